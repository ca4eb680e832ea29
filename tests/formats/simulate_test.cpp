// Simulations are judged as users get them: through the readers and the camera models.
#include "engine/simulate/simulate.h"

#include <doctest/doctest.h>

#include <set>

#include "engine/formats/text/csv_reader.h"
#include "engine/simulate/points.h"
#include "quire/error.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire {
namespace {

Vector3 values_from(const Parameter* first) { return {first[0].value, first[1].value, first[2].value}; }

/// Turns an inertial network's poses into the body's frame, by the kernel's own coefficients.
test::WholeInput body_fixed(test::WholeInput input) {
  Network& network = input.network;
  if (network.body == kNone) return input;
  for (const Image& image : network.images) {
    const Matrix3 turn(
        network.rotation.orientation(network.rotation.parameter_values(), image.time).body_from_icrf.data());
    Parameter* pose = network.parameters_of(image.pose).data();
    const Vector3 centre = turn * values_from(pose);
    const Vector3 angles = angles_from_rotation(turn * rotation_from_angles(values_from(pose + 3)));
    for (int i = 0; i < 6; ++i) pose[i].value = i < 3 ? centre[i] : angles[i - 3];
  }
  return input;
}

/// A simulated project, and its observations with the true tables.
struct SimulatedPair {
  explicit SimulatedPair(const SimulateOptions& options)
      : counts(simulate(options, scratch.path())), given(counts.input), truth(complete_truth()) {}

  std::filesystem::path complete_truth() const {
    for (const char* name : {"observations.csv", "project.toml", "body.tpc"}) {
      if (exists(scratch / name)) copy_file(scratch / name, scratch / "truth" / name);
    }
    return scratch / "truth";
  }

  /// The rms of (given − true)/sigma over the observed coordinates of points and poses, and how many there are.
  std::pair<double, int> observation_errors() const {
    double sum = 0;
    int count = 0;
    const auto add = [&](const Parameter& observed, const Parameter& exact) {
      if (!observed.observed()) return;
      sum += std::pow((observed.value - exact.value) / observed.sigma, 2);
      ++count;
    };
    for (std::size_t i = 0; i < given.network.parameters.size(); ++i)
      add(given.network.parameters[i], truth.network.parameters[i]);
    for (const auto& point : given.points) {
      for (int axis = 0; axis < 3; ++axis)
        add(point.second.position[axis], truth.points.at(point.first).position[axis]);
    }
    return {std::sqrt(sum / count), count};
  }

  test::Scratch scratch;
  Simulation counts;
  test::WholeInput given;
  test::WholeInput truth;
};

/// An rms of `count` standard normal values lies within four of its standard deviations of 1.
bool is_unit_rms(double rms, double count) { return std::abs(rms - 1) < 4 / std::sqrt(2 * count); }

TEST_CASE("simulated noise matches the declared sigmas, and start values are some pixels off") {
  for (const SimulateOptions& options :
       {SimulateOptions{.kind = "block", .images = 100, .self_calibrate = true},
        SimulateOptions{.kind = "globe", .polar_cap = 20},
        SimulateOptions{.kind = "globe", .images = 40, .datum = "control"},
        SimulateOptions{.kind = "vesta", .images = 150, .inertial = true}, SimulateOptions{.kind = "phobos"}}) {
    INFO(options.kind);
    const SimulatedPair made(options);
    CHECK(made.given.warnings.empty());
    CHECK(made.given.network.images.size() == made.counts.images);
    CHECK(made.given.points.size() == made.counts.points);
    REQUIRE(made.given.rays.size() == made.counts.rays);
    const double coordinates = 2.0 * made.counts.rays;
    CHECK(is_unit_rms(std::sqrt(body_fixed(made.truth).vtpv() / coordinates), coordinates));
    CHECK(std::sqrt(body_fixed(made.given).vtpv() / coordinates) > 5);
    const auto errors = made.observation_errors();
    CHECK(errors.second >= 18);
    CHECK(is_unit_rms(errors.first, errors.second));
  }
}

TEST_CASE("without noise and start errors a simulation is exact, in every form") {
  for (SimulateOptions options : {SimulateOptions{.kind = "block"}, SimulateOptions{.kind = "block", .format = "bal"},
                                  SimulateOptions{.kind = "phobos", .estimate = {{"cone[0]", "pm[1]"}}}}) {
    options.noise_free = true;
    options.start_error = 0;
    const test::Scratch scratch;
    const Simulation made = simulate(options, scratch.path());
    const test::WholeInput input(made.input);
    REQUIRE(input.rays.size() == made.rays);
    CHECK(std::sqrt(body_fixed(input).vtpv() / made.rays) < 1e-6);
  }
}

TEST_CASE("simulated positions can be better than declared") {
  const SimulatedPair made(
      {.images = 100, .points = 500, .datum = "free", .position_sigma = 10, .true_position_sigma = 0.5});
  CHECK(made.observation_errors().second == 300);
  CHECK(is_unit_rms(20 * made.observation_errors().first, 300));
}

TEST_CASE("simulated blunders are those that the truth lists") {
  SimulatedPair made({.noise_free = true, .blunders = 0.005});
  CHECK(std::abs(made.counts.blunders - 0.005 * made.counts.rays) <= 2);
  CsvReader table(made.scratch / "truth/blunders.csv", {"image", "point", "error_x", "error_y"});
  while (table.next()) {
    const double x = table.number(table.column("error_x")), y = table.number(table.column("error_y"));
    CHECK(std::hypot(x, y) > 2 * 4.132 * 0.5);
    CHECK(std::hypot(x, y) <= 2 * 4.132 * 0.5 / std::sqrt(0.4));
    for (auto& ray : made.truth.rays) {
      if (ray.first != table.id(table.column("point"))) continue;
      if (made.truth.network.images[ray.second.image].id != table.id(table.column("image"))) continue;
      ray.second.measured = {ray.second.measured[0] - x, ray.second.measured[1] - y};
    }
  }
  CHECK(made.truth.vtpv() < 1e-8);
}

TEST_CASE("a scene has the cover and rays asked for, and its index misses no image") {
  for (const SimulateOptions& options :
       {SimulateOptions{.kind = "survey", .images = 900, .points = 3000, .cover = 10},
        SimulateOptions{.kind = "vesta", .images = 600, .points = 3000, .cover = 16}}) {
    const simulation::Scene scene(simulation::make_design(options));
    double rays = 0, cover = 0;
    std::vector<simulation::Sighting> found;
    for_each_point(scene, [&](std::uint64_t, const simulation::Point& point) {
      std::set<std::uint32_t> images;
      for (const simulation::Sighting& ray : point.rays) images.insert(ray.image);
      REQUIRE((images.size() == point.rays.size() && images.size() >= 2));
      rays += point.rays.size();
      scene.find_sightings(point.truth, found);
      std::size_t seen = 0;
      for (std::uint32_t image = 0; image < scene.views().size(); ++image)
        seen += scene.project(image, point.truth).has_value();
      REQUIRE(found.size() == seen);
      cover += seen / 3000.0;
    });
    CHECK(std::abs(rays - 3000 * scene.design().rays) < 1);
    CHECK(std::abs(cover / scene.design().cover - 1) < 0.1);
  }
}

TEST_CASE("simulated islands share no point and each has control; a hub has all its rays") {
  const simulation::Scene scene(simulation::make_design({.images = 50, .points = 600, .islands = 10, .hub = 30}));
  std::vector<int> control(10);
  std::size_t last_rays = 0;
  for_each_point(scene, [&](std::uint64_t, const simulation::Point& point) {
    const std::uint32_t island = scene.views()[point.rays[0].image].island;
    for (const simulation::Sighting& ray : point.rays) REQUIRE(scene.views()[ray.image].island == island);
    control[island] += point.sigma > 0;
    last_rays = point.rays.size();
  });
  CHECK(control == std::vector<int>(10, 4));
  CHECK(last_rays == 30);
}

TEST_CASE("a seed means one simulation, which replaces only another simulation") {
  const test::Scratch scratch;
  const auto observations = [&](std::uint64_t seed) {
    simulate({.seed = seed, .images = 9}, scratch.path());
    return test::read_file(scratch / "observations.csv");
  };
  simulate({.kind = "phobos"}, scratch.path());
  const std::string first = observations(1);
  CHECK(!exists(scratch / "project.toml"));
  CHECK(observations(2) != first);
  CHECK(observations(1) == first);

  test::write_file(scratch / "notes.txt", "mine");
  CHECK_THROWS_WITH_AS(observations(2), doctest::Contains("notes.txt"), InputError);
  remove(scratch / "notes.txt");
  remove_all(scratch / "truth");  // What is left looks like a real project.
  CHECK_THROWS_AS(observations(2), InputError);
  CHECK(test::read_file(scratch / "observations.csv") == first);
}

TEST_CASE("options that describe no network are refused before anything is written") {
  const test::Scratch scratch;
  const auto refused = [&](const SimulateOptions& options, const char* cause) {
    CHECK_THROWS_WITH_AS(simulate(options, scratch / "new"), doctest::Contains(cause), InputError);
  };
  refused({.kind = "mars"}, "choose from block, globe");
  refused({.images = 0}, "--images must lie between");
  refused({.points = 10}, "raise --points");
  refused({.rays = 9}, "raise --cover");
  refused({.rays = kAbsent}, "--rays must lie between");
  refused({.kind = "globe", .images = 30, .cover = 20}, "lower --cover");
  refused({.kind = "globe", .islands = 2}, "flat");
  refused({.format = "bal", .datum = "control"}, "BAL");
  refused({.true_position_sigma = 1}, "--position-sigma");
  refused({.inertial = true}, "vesta or phobos");
  refused({.kind = "phobos", .estimate = {{"spin"}}}, "choose from pole_ra");
  CHECK(!exists(scratch / "new"));
}

}  // namespace
}  // namespace quire
