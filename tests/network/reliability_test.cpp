#include <doctest/doctest.h>
#include <fmt/format.h>

#include <random>
#include <sstream>

#include "tests/support/dense_reference.h"
#include "tests/support/hybrid_network.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

// By "point/17/x".
std::map<std::string, double> column_family(const std::filesystem::path& out, const std::string& prefix) {
  std::map<std::string, double> figures;
  for (const std::string kind : {"point", "image"}) {
    for (const CsvRecord& row : read_csv(out / (kind + "s.csv"))) {
      for (const char* name : {"x", "y", "z", "omega", "phi", "kappa"}) {
        if (row.contains(name)) figures[fmt::format("{}/{}/{}", kind, row.at(kind), name)] = row(prefix + name);
      }
    }
  }
  return figures;
}

TEST_CASE("outer reliability equals brute force: each mdb is added in turn, and the block adjusted again") {
  const Scratch folder(Scratch::Place::memory);
  SimulateOptions scene = small_block();
  scene.images = 4;
  scene.points = 24;
  scene.rays = 3.5;
  scene.cover = 4;
  scene.datum = "free";
  scene.noise_free = true;
  scene.start_error = 0;
  simulate(scene, folder / "in");
  // Tiny sigmas keep the shifts linear.
  auto rays = read_csv(folder / "in/observations.csv");
  for (CsvRecord& ray : rays) ray["sigma"] = "0.0001";
  write_file(folder / "in/observations.csv", rays_text(rays));
  Options options = test_options();
  options.outer = "all";
  run_adjustment(folder / "in", folder / "out", options, finest_paging());
  const auto base = column_family(folder / "out", "");
  const auto residuals = read_csv_by(folder / "out/residuals.csv", {"image", "point"});

  std::map<std::string, double> largest;
  Options plain = test_options();
  plain.quality = Quality::none;
  for (std::size_t i = 0; i < rays.size(); ++i) {
    for (const std::string axis : {"x", "y"}) {
      const std::string name = rays[i].at("image") + "/" + rays[i].at("point");
      if (residuals.at(name).at("mdb_" + axis).empty()) continue;
      auto changed = rays;
      add_to(changed[i], axis, residuals.at(name)("mdb_" + axis));
      write_file(folder / "in/observations.csv", rays_text(changed));
      run_adjustment(folder / "in", folder / "again", plain);
      double own_point = 0;
      for (const auto& [unknown, value] : column_family(folder / "again", "")) {
        const double shift = std::abs(value - base.at(unknown));
        largest[unknown] = worse(largest[unknown], shift);
        if (unknown.starts_with("point/" + rays[i].at("point") + "/")) own_point = std::hypot(own_point, shift);
      }
      CHECK(residuals.at(name)("shift_" + axis) / own_point == doctest::Approx(1).epsilon(5e-3));
    }
  }
  const auto causes = read_csv_by(folder / "out/outer.csv", {"object", "id", "component"});
  for (const auto& [unknown, outer] : column_family(folder / "out", "outer_")) {
    const std::string& which = unknown;
    CAPTURE(which);
    CHECK(outer / largest.at(unknown) == doctest::Approx(1).epsilon(5e-3));
    CHECK(causes.at(unknown)("shift") == outer);
  }
}

void check_outer_and_joint(const Scratch& folder, const std::string& objects) {
  write_file(folder / "list.txt", objects);
  Options options = test_options();
  options.outer = "all";
  options.joint = folder / "list.txt";
  run_adjustment(folder / "in", folder / "out", options);
  const DenseReference dense(folder / "in", folder / "out");
  std::size_t compared = 0;
  for (const auto& [name, row] : read_csv_by(folder / "out/outer.csv", {"object", "id", "component"})) {
    if (name.starts_with("shape") || name.starts_with("model"))
      continue;  // Their parameters depend on the start values.
    const Eigen::ArrayXd mdb = dense.mdb.array().isNaN().select(0, dense.mdb.array());  // Absent where r is 0.
    const Eigen::ArrayXd shifts = dense.gain.row(dense.columns.at(name)).transpose().array().abs() * mdb;
    const std::string& which = name;
    CAPTURE(which);
    CHECK(row("shift") / shifts.maxCoeff<Eigen::PropagateNaN>() == doctest::Approx(1).epsilon(1e-3));
    ++compared;
  }
  CHECK(compared > dense.columns.size() / 2);

  std::vector<int> columns;
  for (const CsvRecord& label : read_csv(folder / "out/joint_labels.csv"))
    columns.push_back(dense.columns.at(label.at("object") + "/" + label.at("id") + "/" + label.at("component")));
  std::istringstream text(read_file(folder / "out/joint.mtx"));
  std::string line;
  while (std::getline(text, line) && line.starts_with("%")) continue;
  CHECK(line == fmt::format("{0} {0} {1}", columns.size(), columns.size() * (columns.size() + 1) / 2));
  CHECK(columns.size() >= 12);
  std::size_t i = 0;
  std::size_t j = 0;
  std::size_t entries = 0;
  for (double covariance = 0; text >> i >> j >> covariance; ++entries) {
    const auto q = [&](std::size_t a, std::size_t b) {
      return dense.sigma0 * dense.sigma0 * dense.cofactors(columns[a - 1], columns[b - 1]);
    };
    CHECK(std::abs(covariance - q(i, j)) < 2e-5 * std::sqrt(q(i, i) * q(j, j)));
  }
  CHECK(entries == columns.size() * (columns.size() + 1) / 2);
}

TEST_CASE("outer reliability and joint covariances equal the dense ones, across islands that share a calibration") {
  for (const bool shared : {false, true}) {
    const Scratch folder;
    SimulateOptions scene = small_block();
    scene.datum = "free";
    scene.islands = 2;
    scene.images = 16;
    scene.points = 90;
    scene.self_calibrate = shared;
    simulate(scene, folder / "in");
    const auto points = read_csv(folder / "in/points.csv");
    const auto images = read_csv(folder / "in/images.csv");
    std::string objects = "object,id\ncamera," + images[0].at("camera") + "\nimage " + images.front().at("image") +
                          "\nimage " + images.back().at("image") + "\n";
    for (int i = 0; i < 6; ++i) objects += "point," + points[i].at("point") + "\n";
    check_outer_and_joint(folder, objects);
  }
}

TEST_CASE("outer reliability and joint covariances equal the dense ones with correlated observations") {
  const Scratch folder;
  write_hybrid_network(folder / "in", {.photographs = true});
  check_outer_and_joint(folder, "S1\nS2\nG0\nT0\nT1\n");
}

TEST_CASE("v, r and w do not depend on the datum, and inner constraints give the least trace") {
  const Scratch folder;
  SimulateOptions scene = small_block();
  scene.datum = "free";
  simulate(scene, folder / "in");
  Options options = test_options();
  run_adjustment(folder / "in", folder / "inner", options);
  options.datum = Datum::minimal;
  CHECK(run_adjustment(folder / "in", folder / "minimal", options).text.find("minimal, holding image") !=
        std::string::npos);
  std::string points = "point,x,y,z,role\n";
  int named = 0;
  for (const CsvRecord& row : read_csv(folder / "in/points.csv"))
    points += fmt::format("{},{},{},{},{}\n", row.at("point"), row.at("x"), row.at("y"), row.at("z"),
                          named++ < 4 ? "datum" : "");
  write_file(folder / "in/points.csv", points);
  CHECK(run_adjustment(folder / "in", folder / "named").text.find("inner constraints on 4 datum points") !=
        std::string::npos);
  CHECK(DenseReference(folder / "in", folder / "named").compare().size < 2e-5);

  const auto trace = [&](const char* out) {
    double sum = 0;
    for (const auto& [name, sd] : column_family(folder / out, "sd_")) sum += name.starts_with("point") ? sd * sd : 0;
    return sum;
  };
  const auto inner = read_csv(folder / "inner/residuals.csv");
  for (const char* out : {"minimal", "named"}) {
    CHECK(trace("inner") < trace(out));
    const auto other = read_csv(folder / out / "residuals.csv");
    for (std::size_t i = 0; i < inner.size(); ++i) {
      for (const char* column : {"v_x", "r_x", "v_y", "r_y", "w_y"})
        CHECK(std::abs(inner[i](column) - other[i](column)) < 1e-5);
    }
  }
}

TEST_CASE(
    "Monte Carlo: scatter matches the covariances, false alarms alpha, and errors of size mdb are found with the "
    "power") {
  constexpr int kTrials = 250;
  const Scratch folder(Scratch::Place::memory);
  SimulateOptions scene = small_block();
  scene.noise_free = true;
  scene.points = 45;
  scene.position_sigma = 0;
  scene.datum = "free";
  simulate(scene, folder / "in");
  const auto exact = read_csv(folder / "in/observations.csv");
  const auto truth = read_csv_by(folder / "in/truth/points.csv", {"point"});
  Options options = test_options();
  options.alpha = 0.05;
  options.threads = 1;
  std::mt19937 random(5);
  std::normal_distribution<double> normal;
  double chi_square = 0;
  int points = 0, tests = 0, alarms = 0, found = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    auto rays = exact;
    for (CsvRecord& ray : rays) {
      for (const char* axis : {"x", "y"}) add_to(ray, axis, ray("sigma") * normal(random));
    }
    write_file(folder / "in/observations.csv", rays_text(rays));
    const double sigma0 = run_adjustment(folder / "in", folder / "out", options).sigma0.value();
    for (const CsvRecord& p : read_csv(folder / "out/points.csv")) {
      // The Mahalanobis distance of the true error, by a Cholesky factor of the written covariance.
      const auto error = [&](const char* axis) { return sigma0 * (p(axis) - truth.at(p.at("point"))(axis)); };
      const double yx = p("cov_xy") / p("sd_x"), zx = p("cov_xz") / p("sd_x");
      const double yy = std::sqrt(p("sd_y") * p("sd_y") - yx * yx), zy = (p("cov_yz") - zx * yx) / yy;
      const double a = error("x") / p("sd_x"), b = (error("y") - yx * a) / yy;
      const double c = (error("z") - zx * a - zy * b) / std::sqrt(p("sd_z") * p("sd_z") - zx * zx - zy * zy);
      chi_square += a * a + b * b + c * c;
      ++points;
    }
    const auto residuals = read_csv_by(folder / "out/residuals.csv", {"image", "point"});
    for (const auto& [name, row] : residuals) {
      if (row.at("w_x").empty() && row("r_x") < 1e-3) continue;  // Nothing checks it.
      REQUIRE(std::isfinite(row("w_x")));
      ++tests;
      alarms += std::abs(row("w_x")) > 1.959964;
    }

    CsvRecord* victim = nullptr;
    std::string name;
    do {
      victim = &rays[random() % rays.size()];
      name = victim->at("image") + "/" + victim->at("point");
    } while (residuals.at(name)("r_y") < 0.05);
    add_to(*victim, "y", residuals.at(name)("mdb_y"));
    write_file(folder / "in/observations.csv", rays_text(rays));
    run_adjustment(folder / "in", folder / "out", options);
    found += std::abs(read_csv_by(folder / "out/residuals.csv", {"image", "point"}).at(name)("w_y")) > 1.959964;
  }
  // Each bound is about three standard errors; the points of one trial share the errors of their images.
  CHECK(std::abs(chi_square / points / 3 - 1) < 0.1);
  CHECK(std::abs(static_cast<double>(alarms) / tests - 0.05) < 0.005);
  CHECK(std::abs(static_cast<double>(found) / kTrials - 0.8) < 0.076);
}

}  // namespace
}  // namespace quire::test
