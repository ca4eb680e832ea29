#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>
#include <random>

#include "engine/model/rotation.h"
#include "engine/network/start/measurement_start.h"
#include "tests/support/files.h"
#include "tests/support/survey_network.h"
#include "tests/support/worst.h"

namespace quire {
namespace {

Vector3 started_point(const Network& network, std::string_view id) {
  const auto position = network.parameters_of(test::find_object(network, ObjectKind::point, id));
  return {position[0].value, position[1].value, position[2].value};
}

/// A horizontal network between numbered points, exact unless it is given noise.
struct PlanNetwork {
  std::vector<Vector3> points;
  double noise = 0;
  std::string polar = "from,to,direction,sigma_direction,horizontal_distance,sigma_horizontal_distance\n";
  std::mt19937 random{3};

  void sight(int from, int to, bool direction, bool distance) {
    std::normal_distribution normal;
    const Vector3 d = points[to] - points[from];
    const double angle =
        wrap_angle(std::atan2(d.x(), d.y()) - from) * 180 / std::numbers::pi + noise * 0.001 * normal(random);
    polar += fmt::format("{},{},{},0.001,{},0.002\n", from, to, direction ? fmt::format("{}", angle) : "",
                         distance ? fmt::format("{}", d.norm() + noise * 0.002 * normal(random)) : "");
  }
  void both_ways(int a, int b, bool distance) {
    sight(a, b, true, distance);
    sight(b, a, true, false);
  }
  Network read(const std::vector<int>& known) const {
    const test::Scratch folder;
    std::string text = "point,x,y\n";
    for (const int point : known) text += fmt::format("{},{},{}\n", point, points[point].x(), points[point].y());
    test::write_file(folder / "points.csv", text);
    test::write_file(folder / "polar.csv", polar);
    return test::read_survey_network(folder.path());
  }
  /// Starts it, and gives the largest error of a point.
  double error(const std::vector<int>& known) const {
    Network network = read(known);
    REQUIRE(start_measurements(network, Seeding::none).empty());
    double worst = 0;
    for (const Object& object : network.objects) {
      if (object.kind != ObjectKind::point) continue;
      const Parameter* found = &network.parameters[object.first];
      const Vector3& truth = points[std::stoul(object.id)];
      worst = test::worse(worst, std::hypot(found[0].value - truth.x(), found[1].value - truth.y()));
      REQUIRE(std::isnan(found[2].value));
    }
    return worst;
  }
};

PlanNetwork five_plan_points() { return {{{0, 0, 0}, {100, 10, 0}, {120, 130, 0}, {-20, 90, 0}, {40, 55, 0}}}; }

TEST_CASE("each type starts a network with and without control") {
  using namespace test;
  for (const unsigned types : std::vector<unsigned>{kDistances, kPolar, kHeightDifferences, kBaselines, kModelPoints,
                                                    kModelPoints | kDistances, kModelPoints | kHeightDifferences,
                                                    kDistances | kHeightDifferences, kAllHybridTypes}) {
    for (const bool controlled : {true, false}) {
      INFO("types ", types, ", controlled ", controlled);
      const Scratch folder;
      HybridOptions options{
          .types = types, .controlled = controlled, .start_values = false, .noise = 0, .origin = {5e5, 5e6, 300}};
      const HybridTruth truth = write_hybrid_network(folder.path(), options);
      Network network = read_survey_network(folder.path());
      CHECK(start_measurements(network, Seeding::none).empty() == controlled);
      CHECK(start_measurements(network, Seeding::free).empty());
      CHECK(worst_misfit(network) < 0.01);
      if (controlled) CHECK(std::abs(started_point(network, "W3").z() - truth.points.at("W3")[2]) < 1e-6);
      if (types == kHeightDifferences) CHECK(std::isnan(started_point(network, "W3").x()));
      options.noise = 1;
      CHECK(worst_misfit(started_hybrid_network(options)) < 100);
    }
  }
}

TEST_CASE("the classic constructions in plan") {
  PlanNetwork plan = five_plan_points();
  SUBCASE("free stationing") {
    for (const int target : {0, 1}) plan.sight(4, target, true, true);
    plan.sight(4, 2, true, true);
    CHECK(plan.error({0, 1}) < 1e-9);
  }
  SUBCASE("resection") {
    for (const int target : {0, 1, 2}) plan.sight(4, target, true, false);
    CHECK(plan.error({0, 1, 2}) < 1e-9);
  }
  SUBCASE("intersection") {
    plan.both_ways(0, 1, false);
    for (const int station : {0, 1}) plan.sight(station, 2, true, false);
    CHECK(plan.error({0, 1}) < 1e-9);
  }
  SUBCASE("trilateration") {
    for (const int station : {0, 1, 2}) plan.sight(station, 3, false, true);
    CHECK(plan.error({0, 1, 2}) < 1e-9);
  }
  SUBCASE("a traverse without a backsight") {
    for (int leg = 0; leg < 4; ++leg) plan.both_ways(leg, leg + 1, true);
    CHECK(plan.error({0, 4}) < 1e-9);
  }
  SUBCASE("Hansen's problem") {
    plan.both_ways(2, 3, false);
    for (const int target : {0, 1}) {
      for (const int station : {2, 3}) plan.sight(station, target, true, false);
    }
    CHECK(plan.error({0, 1}) < 1e-9);
  }
}

TEST_CASE("what the observations leave open is reported, not guessed") {
  PlanNetwork plan = five_plan_points();
  std::vector<int> known = {0, 1};
  std::string cause = "do not lead from known points to x and y of point '4'";
  SUBCASE("two distances") {
    for (const int station : {0, 1}) plan.sight(station, 4, false, true);
    cause = "point '4' fit two mirror positions";
  }
  SUBCASE("one ray") {
    plan.both_ways(0, 1, true);
    plan.sight(0, 4, true, false);
  }
  SUBCASE("the dangerous circle") {
    plan.points = {{50, 0, 0}, {0, 50, 0}, {-50, 0, 0}, {0, 0, 0}, {30, -40, 0}};
    for (const int target : {0, 1, 2}) plan.sight(4, target, true, false);
    known.push_back(2);
  }
  Network network = plan.read(known);
  const auto unstarted = start_measurements(network, Seeding::free);
  REQUIRE(!unstarted.empty());
  CAPTURE(unstarted[0].cause);
  CHECK(unstarted[0].cause.find(cause) != std::string::npos);
  CHECK(std::isnan(started_point(network, "4").x()));
}

TEST_CASE("errors stay small across a large grid with two known corners") {
  constexpr int kSide = 30;
  for (const bool distances : {true, false}) {
    PlanNetwork plan{.points = {}, .noise = 1};
    std::uniform_real_distribution<double> jitter(-20, 20);
    for (int row = 0; row < kSide; ++row) {
      for (int column = 0; column < kSide; ++column) {
        const double x = 100 * column + jitter(plan.random);
        plan.points.emplace_back(x, 100 * row + jitter(plan.random), 0);
        const int point = kSide * row + column;
        if (column > 0) plan.both_ways(point - 1, point, distances);
        if (row > 0) plan.both_ways(point - kSide, point, distances);
        if (row > 0 && column > 0) plan.both_ways(point - kSide - 1, point, false);
        if (row > 0 && column + 1 < kSide) plan.both_ways(point - kSide + 1, point, false);
      }
    }
    CAPTURE(distances);
    CHECK(plan.error({0, kSide * kSide - 1}) < 1);
  }
}

TEST_CASE("a model starts from two points in plan and three heights, and a surface gives a height") {
  const test::Scratch folder;
  const auto truth =
      test::write_hybrid_network(folder.path(), {.types = test::kModelPoints | test::kPolynomial, .noise = 0});
  test::write_file(folder / "points.csv", "point,x,y,z\nS0,-60,-50,2\nS1,62,-48,\nS2,,,-4\nS3,,,26\n");
  test::write_file(folder / "shape_points.csv", test::read_file(folder / "shape_points.csv") + "ground,new,0.01\n");
  Network network = test::read_survey_network(folder.path());
  CHECK(start_measurements(network, Seeding::none).size() == 1);
  CHECK((started_point(network, "G5") - Vector3(truth.points.at("G5").data())).norm() < 1e-5);
  const auto added = network.parameters_of(test::find_object(network, ObjectKind::point, "new"));
  added[0].value = 10;
  added[1].value = 0;
  CHECK(start_measurements(network, Seeding::none).empty());
  CHECK(std::abs(added[2].value - 3.9) < 1e-5);
}

}  // namespace
}  // namespace quire
