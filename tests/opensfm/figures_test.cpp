// The figures that drone surveyors compare, and the verdict on image points without a stated sigma.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <set>

#include "tests/opensfm/drone_block.h"
#include "tests/report/report_text.h"

namespace quire::test {
namespace {

/// To the digits that it shows.
bool prints_as(const std::string& text, double value) {
  return std::abs(std::stod(text) - value) <= 0.5001 * std::pow(0.1, text.size() - text.find('.') - 1);
}

TEST_CASE("the report's errors in pixels and metres are those of the result tables") {
  const Scratch scratch;
  const DroneBlock block({.type = "perspective", .gps_sigma = 0.05, .control = 4, .check = 3});
  block.write(scratch / "in");
  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  CHECK(concerns(summary) == "");
  std::map<std::string, std::array<double, 3>> sums;  // The count, the lengths and their squares.
  for (const CsvRecord& ray : read_csv(scratch / "out/residuals.csv")) {
    const std::string& point = ray.at("point");
    const double length = std::hypot(ray("v_x"), ray("v_y"));
    for (const std::string& key : {std::string("all"), point,
                                   std::string(point[0] != 'P' ? "tie"
                                               : point < "P4"  ? "control"
                                                               : "check")})
      sums[key][0] += 1, sums[key][1] += length, sums[key][2] += length * length;
  }
  const auto rms = [&](const std::string& key) { return std::sqrt(sums.at(key)[2] / sums.at(key)[0]); };
  CHECK(summary.reprojection_mean.value_or(0) == doctest::Approx(sums["all"][1] / sums["all"][0]).epsilon(1e-6));
  CHECK(summary.reprojection_rms.value_or(0) == doctest::Approx(rms("all")).epsilon(1e-6));
  CHECK(std::abs(summary.image_noise.value_or(0) - 0.5) < 0.02);

  std::vector<double> sizes;
  for (const DroneBlock::Feature& feature : block.features) {
    const Json& shot = block.parts[0]["shots"][feature.shot];
    const Vector3 point = vector_of(block.parts[0]["points"][feature.track]["coordinates"]);
    sizes.push_back((rotation_from_vector(vector_of(shot["rotation"])) * (point - centre_of(shot))).z() / 2480);
  }
  std::ranges::sort(sizes);
  CHECK(std::abs(summary.ground_sample_distance.value_or(0) / sizes[sizes.size() / 2] - 1) < 0.015);

  const std::string text = read_file(scratch / "out/report.txt");
  CHECK(mentions(text, fmt::format("The mean reprojection error is {:.3f} px", sums["all"][1] / sums["all"][0])));
  const auto checks = read_csv_by(scratch / "out/check_points.csv", {"point"});
  const auto control = read_csv_by(scratch / "out/other_residuals.csv", {"id", "component"});
  const auto error_of = [&](const std::string& id) {
    if (checks.contains(id)) return checks.at(id)("distance");
    return std::hypot(control.at(id + "/east")("v"), control.at(id + "/north")("v"), control.at(id + "/up")("v"));
  };
  for (const auto& total : rows_under(text, "RMS errors")) {
    const auto rows = rows_under(text, total[0] == "check" ? "Check points" : "Control points");
    REQUIRE(rows.size() == (total[0] == "check" ? 3 : 4));
    double squares = 0;
    for (const auto& row : rows) {
      CHECK(prints_as(row[4], error_of(row[0])));
      CHECK(prints_as(row[5], rms(row[0])));
      CHECK(std::stod(row[6]) == sums.at(row[0])[0]);
      squares += std::pow(error_of(row[0]), 2);
    }
    CHECK(prints_as(total[6], std::sqrt(squares / rows.size())));
    CHECK(prints_as(total[7], rms(total[0])));
  }
}

TEST_CASE("a model without sigmas has no global test, and its report rests on the estimated noise") {
  const Scratch scratch;
  DroneBlock({.type = "perspective", .noise = 0.3}).write_colmap(scratch / "in", kDroneCamera);
  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  CHECK(summary.verdict == Severity::green);
  CHECK(summary.image_noise.value_or(0) == doctest::Approx(summary.sigma0.value_or(1)).epsilon(1e-5));
  CHECK_FALSE(read_json(scratch / "out/summary.json").contains("global_test"));
  const std::string text = read_file(scratch / "out/report.txt");
  CHECK_FALSE(mentions(text + summary.text, "fails the global test"));

  // With the noise as a stated sigma, the tables have what the report showed.
  Options options = test_options();
  options.read.image_sigma = summary.sigma0;
  run_adjustment(scratch / "in", scratch / "stated", options);
  const auto rays = read_csv_by(scratch / "stated/residuals.csv", {"image", "point"});
  std::set<std::string> points;
  for (const auto& row : rows_under(text, "Worst observations")) {
    const CsvRecord& ray = rays.at(row[1] + " " + row[2] + "/" + row[3]);
    CHECK(prints_as(row[7], std::abs(ray("w_" + row[4]))));
    CHECK(prints_as(row[9], ray("mdb_" + row[4])));
    points.insert(row[3]);
  }
  CHECK(points.size() == 40);
  options.read.image_sigma = 1;
  CHECK(concerns(run_adjustment(scratch / "in", scratch / "out", options)) == "global_test ");
}

TEST_CASE("features whose scales are far from their noise are amber only beside stated sigmas") {
  const Scratch scratch;
  DroneBlock block({.gps_sigma = 0.05, .control = 4});
  for (DroneBlock::Feature& feature : block.features) feature.scale *= 8;
  block.write(scratch / "in");
  Options options = test_options();
  options.snoop = true;
  const Summary summary = run_adjustment(scratch / "in", scratch / "out", options);
  CHECK(concerns(summary) == "image_weight ");
  CHECK_MENTIONS(summary.text, "run again with --image-sigma 0.5");
  CHECK(summary.rejected < 10);
  options.read.no_priors = true;
  CHECK(concerns(run_adjustment(scratch / "in", scratch / "free", options)) == "");
}

}  // namespace
}  // namespace quire::test
