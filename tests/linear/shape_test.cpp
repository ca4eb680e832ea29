#include "engine/commands/shape/shape.h"

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>

#include "engine/commands/shape/harmonics.h"
#include "engine/simulate/random.h"
#include "tests/linear/linear_cases.h"

namespace quire::test {
namespace {

// From the standard library's functions, which share nothing with ours.
double textbook_harmonic(int n, int m, bool sine, const Vector3& u) {
  const double angle = m * std::atan2(u.y(), u.x());
  const double scale = std::sqrt((m > 0 ? 8 : 4) * std::numbers::pi) * (m % 2 == 0 ? 1 : -1);
  return scale * std::sph_legendre(n, m, std::acos(u.z())) * (sine ? std::sin(angle) : std::cos(angle));
}

std::vector<Vector3> spiral_directions(int count, double highest_z = 1) {
  std::vector<Vector3> directions(count);
  for (int i = 0; i < count; ++i)
    directions[i] = shape::direction_at(std::asin((highest_z + 1) * (i + 0.5) / count - 1), 2.399963229728653 * i);
  return directions;
}

void write_cloud(const std::filesystem::path& path, const std::vector<Vector3>& points) {
  std::string text = "x,y,z\n";
  for (const Vector3& point : points) text += fmt::format("{},{},{}\n", point.x(), point.y(), point.z());
  write_file(path, text);
}

std::map<std::string, CsvRecord> shape_of(const Scratch& scratch, int degree) {
  fit_shape(scratch / "points.csv", scratch / "out", {test_options(), degree});
  return read_csv_by(scratch / "out/shape.csv", {"parameter"});
}

TEST_CASE("the harmonics are stable up to the highest degree") {
  constexpr int kTop = shape::kHighestDegree;
  const shape::Harmonics harmonics(kTop);
  for (const double latitude : {0.0, 0.7, -1.3, 1.5707}) {
    const Vector3 u = shape::direction_at(latitude, 2);
    const std::vector<double> values = harmonics.at(u);
    double squares = 0;
    for (std::size_t k = shape::cosine_index(kTop, 0); k < values.size(); ++k) squares += values[k] * values[k];
    CHECK(squares == doctest::Approx(2 * kTop + 1).epsilon(1e-10));
    for (const int m : {1, 2, 77, 150})
      CHECK(values[shape::cosine_index(150, m) + 1] ==
            doctest::Approx(textbook_harmonic(150, m, true, u)).epsilon(1e-9));
  }
}

TEST_CASE("weighted harmonics equal a dense answer, and a polar gap is reported") {
  constexpr int kDegree = 5, kPoints = 300;
  const Scratch scratch;
  simulation::Random random(2, simulation::Stream::noise);
  Eigen::MatrixXd a(kPoints, 36);
  Eigen::VectorXd b(kPoints);
  std::string text = "point,x,y,z,sd_x,sd_y,sd_z,cov_xy,cov_xz,cov_yz\nlost,,,,,,,,,\n";
  int row = 0;
  for (const Vector3& u : spiral_directions(kPoints, 0.75)) {
    const Vector3 point = (100 + 3 * textbook_harmonic(3, 2, true, u) + random.within(0.3)) * u;
    const double sd = 0.1 + 0.2 * random.uniform();
    text += fmt::format("p{},{},{},{},{},0.2,0.3,0.01,0,-0.02\n", row, point.x(), point.y(), point.z(), sd);
    const double sigma =
        std::sqrt(u.cwiseProduct(Vector3(sd, 0.2, 0.3)).squaredNorm() + 0.02 * u.x() * u.y() - 0.04 * u.y() * u.z());
    for (int n = 0; n <= kDegree; ++n) {
      for (int k = 0; k <= 2 * n; ++k)
        a(row, n * n + k) = textbook_harmonic(n, (k + 1) / 2, k > 0 && k % 2 == 0, u) / sigma;
    }
    b[row++] = point.norm() / sigma;
  }
  write_file(scratch / "points.csv", text);
  const DenseAnswer dense(a, b);
  const double sigma0 = std::sqrt(dense.vtpv / (kPoints - 36));
  TestHooks hooks = finest_paging();
  hooks.tuning.panel_width = 10;
  for (const Method method : {Method::cholesky, Method::qr}) {
    ShapeOptions options{test_options(), kDegree};
    options.method = method;
    Summary summary;
    CHECK(stop_in_every_task(options, [&] {
            summary = fit_shape(scratch / "points.csv", scratch / "out", options, hooks);
          }).size() >= 5);
    CHECK(summary.sigma0.value() == doctest::Approx(sigma0).epsilon(1e-10));
    const auto coefficients = read_csv(scratch / "out/coefficients.csv");
    CHECK(coefficients.size() == (kDegree + 1) * (kDegree + 2) / 2);
    for (const CsvRecord& record : coefficients) {
      const auto k = static_cast<int>(shape::cosine_index(record("degree"), record("order")));
      CHECK(record("c") == doctest::Approx(dense.x[k]).epsilon(1e-10));
      CHECK(record("sd_c") == doctest::Approx(sigma0 * dense.inverse_root.row(k).norm()).epsilon(1e-9));
      if (record("order") > 0) CHECK(record("s") == doctest::Approx(dense.x[k + 1]).epsilon(1e-10));
    }
  }
  const auto gaps = read_csv(scratch / "out/gaps.csv");
  REQUIRE(gaps.size() == 1);
  CHECK(gaps[0]("latitude") > 60);
  CHECK(gaps[0]("sd_radius") > 0.2);
  const auto warnings = read_csv_by(scratch / "out/warnings.csv", {"kind"});
  CHECK(warnings.contains("coverage_gap"));
  CHECK(warnings.contains("points_left_out"));
}

TEST_CASE("a turned and shifted ellipsoid is recovered, with its centre of figure and a closed mesh") {
  const Scratch scratch;
  const Matrix3 axes = rotation_from_angles({0.3, -0.2, 0.5});
  const Vector3 lengths(13, 11.4, 9.1), centre(0.4, -0.3, 0.6);
  std::vector<Vector3> points = spiral_directions(900);
  for (Vector3& point : points) point = centre + axes * lengths.cwiseProduct(point);
  write_cloud(scratch / "points.csv", points);
  auto figures = shape_of(scratch, 14);
  for (int i = 0; i < 3; ++i) {
    CHECK(figures[fmt::format("ellipsoid_{}", "abc"[i])]("value") == doctest::Approx(lengths[i]).epsilon(1e-10));
    CHECK(figures[fmt::format("ellipsoid_{}", "xyz"[i])]("value") == doctest::Approx(centre[i]).epsilon(1e-10));
    CHECK(figures[fmt::format("centre_{}", "xyz"[i])]("value") == doctest::Approx(centre[i]).epsilon(1e-6));
    CHECK(figures[fmt::format("ellipsoid_{}_latitude", "abc"[i])]("value") ==
          doctest::Approx(std::asin(axes(2, i)) * 180 / std::numbers::pi));
  }
  const double volume = 4 * std::numbers::pi / 3 * lengths.prod();
  CHECK(figures["volume"]("value") == doctest::Approx(volume).epsilon(1e-6));
  CHECK(read_csv(scratch / "out/gaps.csv").empty());

  const std::string ply = read_file(scratch / "out/shape.ply");
  const std::size_t vertices = ply.find("end_header\n") + 11;
  double enclosed = 0;
  for (std::size_t face = vertices + 24 * std::stoul(ply.substr(ply.find("vertex ") + 7, 9)); face < ply.size();
       face += 13) {
    std::int32_t corners[3];
    double p[3][3];
    std::memcpy(corners, &ply[face + 1], sizeof corners);
    for (int i = 0; i < 3; ++i) std::memcpy(p[i], &ply[vertices + 24 * corners[i]], sizeof p[i]);
    for (int i = 0; i < 3; ++i)
      enclosed += p[0][i] * (p[1][(i + 1) % 3] * p[2][(i + 2) % 3] - p[1][(i + 2) % 3] * p[2][(i + 1) % 3]) / 6;
  }
  CHECK(enclosed == doctest::Approx(volume).epsilon(0.002));
}

// With equal weights, sd / sigma0 is the length of a figure's derivative by all the points' distances.
TEST_CASE("the sd of the ellipsoid and of the solid follow from moving each point") {
  const Scratch scratch;
  const Matrix3 axes = rotation_from_angles({0.3, -0.2, 0.5});
  const Vector3 lengths(13, 11.4, 9.1);
  const std::vector<Vector3> directions = spiral_directions(14);
  constexpr double kStep = 1e-5;
  for (const bool radial : {false, true}) {
    const auto cloud = [&](std::size_t moved, double step) {
      std::vector<Vector3> points;
      for (const Vector3& u : directions) {
        const Vector3 point = radial ? Vector3((10 + u.x() + 2 * u.z()) * u) : Vector3(axes * lengths.cwiseProduct(u));
        const Vector3 along = radial ? u : Vector3(axes * u.cwiseQuotient(lengths).normalized());
        points.emplace_back(point + (points.size() == moved ? step : 0) * along);
      }
      write_cloud(scratch / "points.csv", points);
      return shape_of(scratch, 1);
    };
    const auto exact = cloud(0, 0);
    std::map<std::string, double> squares;
    std::map<std::string, CsvRecord> moved;
    for (std::size_t i = 0; i < directions.size(); ++i) {
      moved = cloud(i, kStep);
      for (const auto& [name, figure] : exact)
        squares[name] += std::pow((moved[name]("value") - figure("value")) / kStep, 2);
    }
    const double sigma0 = radial ? moved["residual_rms"]("value") * std::sqrt(1.4) : moved["ellipsoid_sigma0"]("value");
    int compared = 0;
    for (const auto& [name, figure] : moved) {
      const std::string& parameter = figure.at("parameter");
      if (std::isnan(figure("sd")) || name.starts_with("ellipsoid") == radial) continue;
      CHECK_MESSAGE(figure("sd") / sigma0 / std::sqrt(squares[name]) == doctest::Approx(1).epsilon(1e-4), parameter);
      ++compared;
    }
    CHECK(compared == (radial ? 5 : 12));  // Centre, volume and mean radius; or centre, semi-axes and their angles.
  }
}

TEST_CASE("a fit to half a globe is called ill-conditioned at every quality") {
  const Scratch scratch;
  write_cloud(scratch / "points.csv", spiral_directions(2000, 0));
  for (const Quality quality : {Quality::none, Quality::reliability}) {
    RunOptions options = test_options();
    options.quality = quality;
    fit_shape(scratch / "points.csv", scratch / "out", {options, 10});
    CHECK(read_csv_by(scratch / "out/warnings.csv", {"kind"}).contains("ill_conditioned"));
  }
}

TEST_CASE("shape takes the points of a rotating body as adjust writes them") {
  const Scratch scratch;
  const Finished finished = run_shell(
      "quire simulate phobos -o in && quire adjust in -o out && quire shape out/points.csv -o shape --degree 4",
      scratch.path());
  REQUIRE_MESSAGE(finished.status == 0, finished.output);
  CHECK(read_csv(scratch / "shape/residuals.csv").size() == read_csv(scratch / "out/points.csv").size());
}

TEST_CASE("shape refuses what it cannot fit, and says when there is no ellipsoid") {
  const Scratch scratch;
  std::vector<Vector3> ring(30);
  for (int i = 0; i < 30; ++i) ring[i] = shape::direction_at(0, i);
  write_cloud(scratch / "points.csv", ring);
  const auto figures = shape_of(scratch, 1);
  CHECK(!figures.contains("ellipsoid_a"));
  CHECK(figures.at("mean_radius").at("sd").empty());
  CHECK(read_csv(scratch / "out/singularities.csv").at(0).at("id") == "C(1, 0)");
  CHECK_THROWS_AS(shape_of(scratch, -1), InputError);
  const Finished finished = run_shell("quire shape points.csv -o out --degree 5", scratch.path());
  CHECK(finished.status == 2);
  CHECK(finished.output.find("choose --degree 4 or less") != std::string::npos);
  write_file(scratch / "points.csv", "x,y,z\n0,0,0\n");
  CHECK_THROWS_AS(shape_of(scratch, 0), InputError);
}

TEST_CASE("sigmas that cannot be used are named, and nine points give the ellipsoid its a-priori sd") {
  const Scratch scratch;
  std::string text = "x,y,z,sigma_z\n";
  for (const Vector3& u : spiral_directions(9))
    text += fmt::format("{},{},{},0.1\n", 30 * u.x(), 20 * u.y(), 10 * u.z());
  write_file(scratch / "points.csv", text);
  ShapeOptions options{test_options(), 0};
  options.sd = SdScale::apriori;
  CHECK(has_finding(fit_shape(scratch / "points.csv", scratch / "out", options), "missing_sigma"));
  CHECK(read_csv_by(scratch / "out/shape.csv", {"parameter"}).at("ellipsoid_a")("sd") > 0.3);
}

}  // namespace
}  // namespace quire::test
