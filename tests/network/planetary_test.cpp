// The inertial-frame adjustment, on the test case of Burmeister, Determining rotational elements of planetary bodies.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>

#include "tests/support/results.h"

namespace quire::test {
namespace {

SimulateOptions phobos(std::vector<std::string> estimate) {
  SimulateOptions scene;
  scene.kind = "phobos";
  scene.estimate = std::move(estimate);
  return scene;
}

void set_starts(const std::filesystem::path& project, const std::map<std::string, double>& starts) {
  std::string settings = read_file(project / "project.toml");
  settings = settings.substr(0, settings.find("[body.start]")) + "[body.start]\n";
  for (const auto& [name, value] : starts) settings += fmt::format("\"{}\" = {}\n", name, value);
  write_file(project / "project.toml", settings);
}

// The error of each coefficient, and its sd.
std::map<std::string, std::pair<double, double>> rotation_errors(const Scratch& folder) {
  const auto truth = read_csv_by(folder / "in/truth/rotation.csv", {"parameter"});
  std::map<std::string, std::pair<double, double>> errors;
  for (const auto& [name, row] : read_csv_by(folder / "out/rotation.csv", {"parameter"}))
    errors[name] = {row("value") - truth.at(name)("value"), row("sd")};
  return errors;
}

TEST_CASE("table 3.1: from each false start, the errors and iteration counts are no larger than printed") {
  struct Case {
    std::map<std::string, double> starts;
    double error;  // The least of the row's printed errors.
    int iterations;
  };
  // The kernel's libration is −λ₀, and the cone's radius is p_α·cos δ₀.
  const double cone = std::cos(52.9 * std::numbers::pi / 180);
  const std::vector<Case> cases = {{{{"nut_prec_pm[1]", 1}}, 1.2e-4, 4},
                                   {{{"nut_prec_pm[1]", 0}}, 1.2e-4, 4},
                                   {{{"nut_prec_pm[1]", -5}}, 1.2e-4, 4},
                                   {{{"cone[0]", 0}, {"nut_prec_pm[1]", 0}}, 1e-4, 22},
                                   {{{"cone[0]", cone}, {"nut_prec_pm[1]", 0.1}}, 1e-4, 17},
                                   {{{"pole_ra[0]", 316.8}, {"pole_dec[0]", 51.9}}, 2.4e-4, 4},
                                   {{{"pole_ra[0]", 315}, {"pole_dec[0]", 55}}, 1e-4, 5},
                                   {{{"pole_ra[0]", 300}, {"pole_dec[0]", 40}}, 0.5e-4, 9}};
  for (const Case& row : cases) {
    CAPTURE(row.starts.begin()->first);
    CAPTURE(row.starts.begin()->second);
    const Scratch folder;
    SimulateOptions scene = phobos({});
    for (const auto& [name, value] : row.starts) scene.estimate->push_back(name);
    scene.noise_free = true;
    scene.start_error = 0;
    scene.position_sigma = scene.angle_sigma = 0;
    simulate(scene, folder / "in");
    set_starts(folder / "in", row.starts);
    const Summary summary = run_adjustment(folder / "in", folder / "out");
    CHECK(summary.converged);
    CHECK(summary.iterations <= row.iterations);
    for (const auto& [name, error] : rotation_errors(folder)) CHECK(std::abs(error.first) < row.error);
  }
}

TEST_CASE("with noise, the errors of the rotational elements match their predicted sd, rates far from J2000 too") {
  double chi_square = 0;
  int count = 0;
  for (int seed = 1; seed <= 20; ++seed) {
    const Scratch folder(Scratch::Place::memory);
    SimulateOptions scene = phobos({"pole_ra[0]", "pole_dec[0]", "pole_dec[1]", "nut_prec_pm[1]", "pm[1]"});
    scene.seed = seed;
    simulate(scene, folder / "in");
    const Summary summary = run_adjustment(folder / "in", folder / "out");
    CHECK(summary.converged);
    CHECK(summary.singularities == 0);
    CHECK(summary.self_check_passed);
    for (const auto& [name, error] : rotation_errors(folder))
      chi_square += std::pow(error.first / error.second, 2), ++count;
  }
  CHECK(std::abs(chi_square / count - 1) < 3 * std::sqrt(2.0 / count));
}

TEST_CASE("with all elements fixed, the inertial adjustment equals the body-fixed one") {
  const Scratch folder;
  SimulateOptions scene = phobos({});
  scene.position_sigma = scene.angle_sigma = 0;
  simulate(scene, folder / "inertial");
  scene.inertial = false;
  scene.estimate.reset();
  simulate(scene, folder / "fixed");
  const Summary inertial = run_adjustment(folder / "inertial", folder / "a");
  CHECK(inertial.vtpv == doctest::Approx(run_adjustment(folder / "fixed", folder / "b").vtpv).epsilon(1e-6));
  const auto fixed = read_csv_by(folder / "b/points.csv", {"point"});
  for (const auto& [id, point] : read_csv_by(folder / "a/points.csv", {"point"})) {
    CHECK(std::abs(point("x") - fixed.at(id)("x")) < 1e-4 * point("sd_x"));
    CHECK(point("sd_z") == doctest::Approx(fixed.at(id)("sd_z")).epsilon(1e-6));
    CHECK(point("radius") == doctest::Approx(std::hypot(point("x"), point("y"), point("z"))));
    CHECK(point("sd_radius") <= point("ellipsoid_a") * 1.000001);
    CHECK(point("intersection_error") < 200);
  }
}

TEST_CASE("a free prime meridian is a datum defect, and the output says so") {
  const Scratch folder;
  simulate(phobos({"pole_ra[0]", "pm[0]", "pm[1]"}), folder / "in");
  const Summary summary = run_adjustment(folder / "in", folder / "out");
  CHECK(summary.converged);
  CHECK(summary.datum_defect == 1);
  CHECK(summary.singularities == 0);
  CHECK(summary.self_check_passed);
  CHECK(summary.text.find("prime meridian") != std::string::npos);
  const auto [error, sd] = rotation_errors(folder).at("pm[1]");
  CHECK(std::abs(error) < 4 * sd);
  CHECK(std::filesystem::exists(folder / "out/rotation.tpc"));
}

TEST_CASE("an inertial network with nothing to hold its images is a free network of seven") {
  const Scratch folder;
  SimulateOptions scene = phobos({});
  scene.datum = "free";
  simulate(scene, folder / "in");
  const Summary summary = run_adjustment(folder / "in", folder / "out");
  CHECK(summary.datum_defect == 7);
  CHECK(summary.self_check_passed);
}

}  // namespace
}  // namespace quire::test
