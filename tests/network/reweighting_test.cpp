// Data snooping, robust losses and variance components.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "tests/support/results.h"

namespace quire::test {
namespace {

TEST_CASE("snooping finds planted blunders, spares good rays, and ends as if the rejected had never been measured") {
  const Scratch folder;
  SimulateOptions scene;
  scene.points = 5000;
  scene.blunders = 0.01;
  const Simulation simulation = simulate(scene, folder / "in");
  const Summary summary = run_adjustment(folder / "in", folder / "out", with_snooping());
  CHECK(summary.converged);
  CHECK(summary.self_check_passed);
  CHECK(summary.singularities == 0);
  CHECK(std::abs(summary.sigma0.value() - 1) < 0.03);
  const auto rejected = read_csv_by(folder / "out/rejected.csv", {"image", "point"});
  std::size_t found = 0;
  for (const auto& [name, row] : read_csv_by(folder / "in/truth/blunders.csv", {"image", "point"}))
    found += rejected.contains(name);
  CHECK(simulation.blunders > 150);
  CHECK(found >= 0.99 * simulation.blunders);
  // A ray has two coordinates, so twice alpha of the good ones fail by chance.
  CHECK(rejected.size() - found < 2 * 2 * 0.001 * simulation.rays);

  auto rays = read_csv(folder / "in/observations.csv");
  std::erase_if(rays, [&](const CsvRecord& ray) { return rejected.contains(ray.at("image") + "/" + ray.at("point")); });
  write_file(folder / "in/observations.csv", rays_text(rays));
  const Summary without = run_adjustment(folder / "in", folder / "without");
  CHECK(without.redundancy == summary.redundancy);
  CHECK(without.vtpv == doctest::Approx(summary.vtpv).epsilon(1e-8));
}

TEST_CASE("a blunder in a two-ray point is reported as not localisable, and leaves no singularity") {
  const Scratch folder;
  SimulateOptions scene;
  scene.points = 600;
  scene.rays = 3;
  simulate(scene, folder / "in");
  run_adjustment(folder / "in", folder / "clean");
  const auto points = read_csv_by(folder / "clean/points.csv", {"point"});
  const auto residuals = read_csv(folder / "clean/residuals.csv");
  const CsvRecord& victim = *std::find_if(residuals.begin(), residuals.end(), [&](const CsvRecord& row) {
    return points.at(row.at("point"))("rays") == 2 && points.at(row.at("point")).at("sigma_x").empty() &&
           row("r_x") > 0.2;
  });
  auto rays = read_csv(folder / "in/observations.csv");
  for (CsvRecord& ray : rays) {
    if (ray.at("image") == victim.at("image") && ray.at("point") == victim.at("point")) add_to(ray, "x", 40);
  }
  write_file(folder / "in/observations.csv", rays_text(rays));
  const Summary summary = run_adjustment(folder / "in", folder / "out", with_snooping());
  CHECK(summary.singularities == 0);
  CHECK(summary.self_check_passed);
  int rows = 0;
  for (const CsvRecord& row : read_csv(folder / "out/rejected.csv"))
    rows += row.at("point") == victim.at("point") && row.at("reason") == "not_localisable";
  CHECK(rows == 2);
  CHECK_FALSE(read_csv_by(folder / "out/points.csv", {"point"}).contains(victim.at("point")));
}

TEST_CASE("snooping a levelling loop rejects one line, calls it ambiguous, and keeps the network whole") {
  const Scratch folder;
  std::string lines = "from,to,height_difference,sigma\n";
  for (int i = 0; i < 60; ++i) lines += fmt::format("A,B,{},0.001\n", 1 + 0.001 * (i % 3 - 1));
  lines += "B,C,1,0.001\nC,D,1,0.001\nD,E,1.05,0.001\nE,F,1,0.001\nF,G,1,0.001\nG,B,-5,0.001\n";
  write_file(folder / "in/height_differences.csv", lines);
  const Summary summary = run_adjustment(folder / "in", folder / "out", with_snooping());
  CHECK(summary.datum_defect == 1);
  CHECK(summary.singularities == 0);
  const auto rejected = read_csv(folder / "out/rejected.csv");
  REQUIRE(rejected.size() == 1);
  CHECK(rejected[0].at("reason") == "ambiguous");
  CHECK(std::abs(rejected[0]("v")) == doctest::Approx(0.05));
}

TEST_CASE("a robust loss gives the M-estimate") {
  const Scratch folder;
  write_file(folder / "in/points.csv", "point,z,sigma_z\nA,0,0\n");
  const std::vector<double> measured = {0.9, 1.0, 1.1, 1.3, 9.0};
  std::string lines = "from,to,height_difference,sigma\n";
  for (const double height : measured) lines += fmt::format("A,B,{},0.5\n", height);
  write_file(folder / "in/height_differences.csv", lines);
  for (const Loss::Kind kind : {Loss::Kind::huber, Loss::Kind::cauchy}) {
    Options options = test_options();
    options.loss = {kind, 2};
    const Summary summary = run_adjustment(folder / "in", folder / "out", options);
    CHECK(summary.converged);
    CHECK(summary.self_check_passed);
    const double height = read_csv_by(folder / "out/points.csv", {"point"}).at("B")("z");
    double slope = 0;
    for (const double observed : measured) {
      const double s = (height - observed) / 0.5;
      slope += kind == Loss::Kind::huber ? std::clamp(s, -2.0, 2.0) : s / (1 + s * s / 4);
    }
    CHECK(std::abs(slope) < 1e-4);
    CHECK(height < 1.4);
  }
}

TEST_CASE("variance components find out positions that are far better than declared") {
  const Scratch folder;
  SimulateOptions scene;
  scene.images = 100;
  scene.points = 3000;
  scene.position_sigma = 10;
  scene.true_position_sigma = 0.5;
  simulate(scene, folder / "in");
  Options options = test_options();
  options.variance_components = true;
  const Summary summary = run_adjustment(folder / "in", folder / "out", options);
  CHECK(summary.sigma0.value() == doctest::Approx(1).epsilon(1e-3));
  const auto groups = read_csv_by(folder / "out/variance_components.csv", {"group"});
  CHECK(std::abs(10 * groups.at("position")("sigma_factor") - 0.5) < 3 * 10 * groups.at("position")("sd_sigma_factor"));
  CHECK(std::abs(groups.at("image")("sigma_factor") - 1) < 3 * groups.at("image")("sd_sigma_factor"));
  double redundancy = 0;
  for (const auto& [name, group] : groups) redundancy += group("redundancy");
  CHECK(redundancy == doctest::Approx(summary.redundancy));
}

TEST_CASE("a group whose variance component collapses gets its stated sigmas back") {
  const Scratch folder;
  simulate({}, folder / "in");
  Options options = test_options();
  options.variance_components = true;
  const Summary summary = run_adjustment(folder / "in", folder / "out", options);
  CHECK(read_csv_by(folder / "out/variance_components.csv", {"group"}).at("control")("sigma_factor") == 1);
  CHECK(std::ranges::count(summary.findings, "variance_not_estimated", &Finding::kind) == 1);
}

TEST_CASE("with no iterations the values stay, and a warning says if they are not at the minimum") {
  const Scratch folder;
  SimulateOptions scene = small_block();
  scene.datum = "free";
  simulate(scene, folder / "in");
  const Summary adjusted = run_adjustment(folder / "in", folder / "out");
  Options options = test_options();
  options.max_iterations = 0;
  const Summary start = run_adjustment(folder / "in", folder / "start", options);
  CHECK_FALSE(start.converged);
  CHECK(start.vtpv == start.vtpv_start);
  CHECK(read_csv_by(folder / "start/warnings.csv", {"kind"}).contains("not_at_minimum"));
  CHECK(read_csv(folder / "start/images.csv").at(0)("x") == read_csv(folder / "in/images.csv").at(0)("x"));

  for (const char* table : {"cameras.csv", "images.csv", "points.csv"})
    write_file(folder / "in" / table, read_file(folder / "out" / table));
  const Summary again = run_adjustment(folder / "in", folder / "again", options);
  CHECK(again.converged);
  CHECK(again.warnings == 0);
  CHECK(again.vtpv == doctest::Approx(adjusted.vtpv).epsilon(1e-9));
  CHECK(read_csv(folder / "again/points.csv").at(5)("sd_z") / read_csv(folder / "out/points.csv").at(5)("sd_z") ==
        doctest::Approx(1).epsilon(1e-6));
}

}  // namespace
}  // namespace quire::test
