#include "engine/network/start/resection.h"

#include <doctest/doctest.h>

#include <random>

namespace quire {
namespace {

struct ResectionScene {
  int points = 30;
  double half_field = 0.5;  ///< A tangent.
  bool coplanar = false;
  double noise = 0;
  int outliers = 0;
  double focal_error = 1;
  double distortion = 0;

  CameraPose truth;
  std::vector<Sighting> sightings;

  /// Points about 100 m from a camera at UTM coordinates.
  Resection run(unsigned seed) {
    std::mt19937 random(seed);
    const auto draw = [&] { return std::uniform_real_distribution<double>(-1, 1)(random); };
    truth = {rotation_from_vector({2 * draw(), 2 * draw(), 2 * draw()}), {512345, 5412345, 400}};
    const Vector3 normal = {0.5 * draw(), 0.5 * draw(), -1};
    sightings.clear();
    for (int i = 0; i < points; ++i) {
      Vector3 ray = {half_field * draw(), half_field * draw(), -1};
      const double depth = coplanar ? 100 / normal.dot(ray) : 100 + 60 * half_field * draw();
      const Vector3 point = truth.centre + truth.rotation * ray * depth;
      ray.head<2>() *= focal_error * (1 + distortion * ray.head<2>().squaredNorm());
      ray += Vector3{noise * draw(), noise * draw(), 0};
      if (i < outliers) ray = {half_field * draw(), half_field * draw(), -1};
      sightings.push_back({ray.normalized(), point});
    }
    return resect(sightings);
  }

  double miss(const CameraPose& pose) const { return (pose.centre - truth.centre).norm(); }

  void expect_found(double within) {
    for (unsigned seed = 0; seed < 40; ++seed) {
      CAPTURE(seed);
      const Resection result = run(seed);
      CHECK(result.status == Resection::Status::found);
      CHECK(miss(result.pose) < within);
      CHECK((result.pose.rotation - truth.rotation).norm() < within / 50);
    }
  }
};

TEST_CASE("resection is exact on exact data, in depth or on a plane, wide or narrow") {
  ResectionScene{.points = 5}.expect_found(1e-5);
  ResectionScene{.points = 5, .coplanar = true}.expect_found(1e-5);
  ResectionScene{.half_field = 0.005}.expect_found(1e-4);
}

TEST_CASE("resection withstands noise, outliers and poor intrinsics") {
  ResectionScene{.points = 100, .noise = 5e-4, .outliers = 50}.expect_found(0.3);
  ResectionScene{.points = 100, .coplanar = true, .noise = 5e-4, .outliers = 30}.expect_found(0.5);
  ResectionScene{.points = 60, .outliers = 6, .focal_error = 1.1, .distortion = -0.1}.expect_found(20);
}

TEST_CASE("with three or four points a pose is true, or said to be ambiguous") {
  int ambiguous[2] = {};
  for (const int points : {3, 4}) {
    for (unsigned seed = 0; seed < 100; ++seed) {
      ResectionScene scene{.points = points, .coplanar = true};
      const Resection result = scene.run(seed);
      const auto side = [&](int i) { return (scene.sightings[i].point - scene.sightings[0].point).normalized(); };
      if (points == 3 && std::abs(side(1).dot(side(2))) > 0.999) continue;  // As good as a line.
      CAPTURE(seed);
      REQUIRE(result.status != Resection::Status::failed);
      REQUIRE(std::isfinite(scene.miss(result.pose)));
      if (result.status == Resection::Status::ambiguous) {
        ++ambiguous[points - 3];
        continue;
      }
      // Solutions within a tenth of the distance count as one.
      CHECK(scene.miss(result.pose) < (points == 3 ? 10 : 1e-3));
    }
  }
  CHECK(ambiguous[0] > 80);
  CHECK(ambiguous[1] < 10);
}

TEST_CASE("a square seen from straight above has one pose") {
  std::vector<Sighting> sightings;
  for (const double x : {-1, 1}) {
    for (const double y : {-1, 1}) sightings.push_back({Vector3(x, y, -3).normalized(), {x, y, 0}});
  }
  const Resection result = resect(sightings);
  CHECK(result.status == Resection::Status::found);
  CHECK((result.pose.centre - Vector3(0, 0, 3)).norm() < 1e-8);
}

TEST_CASE("resection says why it fails") {
  CHECK(ResectionScene{.points = 2}.run(1).cause == "it sees fewer than three known points");
  CHECK(ResectionScene{.points = 40, .outliers = 40}.run(1).cause == "too few of its known points agree on a pose");
  std::vector<Sighting> line;
  for (const double x : {-2, -1, 0, 1, 3}) line.push_back({Vector3(x, 1, -5).normalized(), {x, 0, 0}});
  CHECK(resect(line).status == Resection::Status::failed);
  CHECK(resect(line).cause.find("on a line") != std::string_view::npos);
}

}  // namespace
}  // namespace quire
