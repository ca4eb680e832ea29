// Distant cameras with a narrow field, each with a focal length of its own.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <random>

#include "engine/model/rotation.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

// Exact image points of a cloud 3° wide. Each camera starts too far away or too near, with f to match. The first
// one's perspective is `first_perspective` times what it should be; below 0 no camera could have taken the image.
Summary adjust_zooms(const Scratch& folder, double first_perspective) {
  constexpr int kCameras = 9, kPoints = 60;
  constexpr double kDistance = 40, kFocal = 20000;
  std::mt19937 random(11);
  const auto spread = [&] { return static_cast<double>(random() % 2001) / 1000 - 1; };
  std::vector<Vector3> points(kPoints);
  for (Vector3& point : points) {
    for (double& coordinate : point) coordinate = spread();
  }
  std::string rays = fmt::format("{} {} {}\n", kCameras, kPoints, kCameras * kPoints);
  std::string values;
  for (int camera = 0; camera < kCameras; ++camera) {
    const Vector3 turn(0.5 * std::cos(camera), 0.5 * std::sin(camera), 0.3 * camera - 1);
    for (int point = 0; point < kPoints; ++point) {
      const Vector3 q = rotation_from_vector(turn) * points[point];
      const double scale = kFocal / (kDistance - (camera == 0 ? first_perspective : 1) * q.z());
      rays += fmt::format("{} {} {} {}\n", camera, point, scale * q.x(), scale * q.y());
    }
    const double zoom = camera % 2 == 0 ? 1.4 : 0.75;
    values += fmt::format("{} {} {} 0 0 {} {} 0 0\n", turn.x() + 0.02, turn.y() - 0.02, turn.z(), -zoom * kDistance,
                          zoom * kFocal);
  }
  for (const Vector3& point : points) values += fmt::format("{} {} {}\n", point.x(), point.y(), point.z());
  write_file(folder / "problem.txt", rays + values);
  return run_adjustment(folder / "problem.txt", folder / "out");
}

TEST_CASE("long steps between focal length and distance reach the minimum in a few iterations") {
  const Scratch folder;
  const Summary summary = adjust_zooms(folder, 1);
  CHECK(summary.converged);
  CHECK(summary.iterations <= 4);
  CHECK(summary.vtpv < 1e-10);
  for (const CsvRecord& camera : read_csv(folder / "out/cameras.csv")) CHECK(camera("f") == doctest::Approx(20000));
}

TEST_CASE("a focal length whose best value lies beyond infinity is held and named") {
  const Scratch folder;
  const Summary summary = adjust_zooms(folder, -0.1);
  CHECK(summary.converged);
  CHECK(summary.self_check_passed);
  const auto singular = read_csv(folder / "out/singularities.csv");
  REQUIRE(singular.size() == 1);
  CHECK(singular[0].at("id") == "0");
  CHECK(singular[0].at("component") == "f");
}

}  // namespace
}  // namespace quire::test
