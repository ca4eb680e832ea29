// Whole adjustments of COLMAP models, and of blocks far from the origin.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>
#include <random>

#include "engine/formats/georeference/user_frame.h"
#include "tests/colmap/scene.h"
#include "tests/support/dense_reference.h"

namespace quire::test {
namespace {

ColmapScene noisy_scene(int points, std::mt19937& random) {
  ColmapScene scene(points);
  std::normal_distribution<double> noise;
  for (auto& keypoints : scene.keypoints) {
    for (colmap::Keypoint& keypoint : keypoints) {
      for (double& coordinate : keypoint.pixel) coordinate += noise(random);
    }
  }
  return scene;
}

TEST_CASE("a rig is adjusted as a rig, and equals the dense solution") {
  std::mt19937 random(2);
  const Scratch folder;
  noisy_scene(25, random).write(folder / "model", true);
  const Summary summary = run_adjustment(folder / "model", folder / "out");
  CHECK(summary.converged);
  CHECK(summary.datum_defect == 7);
  CHECK(summary.self_check_passed);
  CHECK(read_csv(folder / "out/mounts.csv").size() == 1);
  const DenseReference::Difference difference = DenseReference(folder / "model", folder / "out").compare();
  INFO(difference.where);
  CHECK(difference.size < 1e-4);
}

TEST_CASE("a model with a gcp_list.txt lands on its truth within the predicted sd") {
  const UserFrame utm({"EPSG:25832", {4157222.5, 664789.3, 4774952.1}});
  std::mt19937 random(3);
  std::normal_distribution<double> noise;
  double squares = 0;
  int count = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const Scratch folder(Scratch::Place::memory);
    ColmapScene scene = noisy_scene(30, random);
    scene.model_from_truth = {{0, 0, 0}, {3, -2, 1}, rotation_from_vector({2, -1, 0.5}), 0.04};
    scene.write(folder / "model", true);
    std::string control = "EPSG:25832\n";
    for (int i = 0; i < 6; ++i) {
      const Vector3 ground(90 * std::cos(1.1 * i), 90 * std::sin(1.1 * i), 2.0 * (i % 3));
      Vector3 known = utm.to_user(ground).coordinates;
      for (double& coordinate : known) coordinate += 0.02 * noise(random);
      for (std::size_t image = 0; image < 12; image += 3) {
        const auto [u, v] = scene.pixel(image, ground);
        control += fmt::format("{} {} {} {} {} {} P{}\n", known.x(), known.y(), known.z(), u + noise(random),
                               v + noise(random), scene.images[image].name, i);
      }
    }
    Options options = test_options();
    write_file(options.read.control = folder / "gcp_list.txt", control);
    options.read.control_sigma = {{0.02, 0.02}};
    options.read.check_points = {"P5"};
    const Summary summary = run_adjustment(folder / "model", folder / "out", options);
    REQUIRE(summary.datum_defect == 0);
    CHECK(summary.self_check_passed);
    CHECK(std::abs(read_csv(folder / "out/check_points.csv").at(0)("test_z")) < 4.5);
    const auto points = read_csv_by(folder / "out/points.csv", {"point"});
    for (const colmap::PointEntry& point : scene.points) {
      const CsvRecord& row = points.at(std::to_string(point.id));
      const Vector3 truth = utm.to_user(Vector3(point.position.data())).coordinates;
      for (const std::string axis : {"x", "y", "z"})
        squares += std::pow((row(axis) - truth[axis[0] - 'x']) / row("sd_" + axis), 2), ++count;
    }
  }
  CHECK(std::abs(std::sqrt(squares / count) - 1) < 0.12);
}

TEST_CASE("a block at the origin, in UTM and in geocentric coordinates has the same residuals") {
  const Scratch folder;
  simulate(small_block(), folder / "in");
  const auto images = read_csv(folder / "in/images.csv");
  const auto points = read_csv(folder / "in/points.csv");
  const auto residuals_at = [&](const Vector3& origin, const Matrix3& turn) {
    const auto place = [&](const CsvRecord& row) {
      const Vector3 moved = origin + turn * Vector3(row("x") - 500000, row("y") - 5400000, row("z"));
      return fmt::format("{},{},{}", moved.x(), moved.y(), moved.z());
    };
    const double degree = radians_per(AngleUnit::degrees);
    std::string text = "image,camera,x,y,z,omega,phi,kappa\n";
    for (const CsvRecord& row : images) {
      const Vector3 angles =
          angles_from_rotation(turn * rotation_from_angles(degree * Vector3(row("omega"), row("phi"), row("kappa")))) /
          degree;
      text += fmt::format("{},{},{},{},{},{}\n", row.at("image"), row.at("camera"), place(row), angles[0], angles[1],
                          angles[2]);
    }
    write_file(folder / "in/images.csv", text);
    text = "point,x,y,z,sigma_x,sigma_y,sigma_z\n";
    for (const CsvRecord& row : points)
      text += fmt::format("{0},{1},{2},{2},{2}\n", row.at("point"), place(row), row.at("sigma_x"));
    write_file(folder / "in/points.csv", text);
    CHECK(run_adjustment(folder / "in", folder / "out").converged);
    return read_csv(folder / "out/residuals.csv");
  };
  const auto local = residuals_at(Vector3::Zero(), Matrix3::Identity());
  // The second turn puts the images at phi = 90°.
  for (const auto& other : {residuals_at({500000, 5400000, 0}, Matrix3::Identity()),
                            residuals_at({6378137, 0, 0}, rotation_from_vector({0, std::numbers::pi / 2, 0}))}) {
    for (std::size_t i = 0; i < local.size(); ++i) {
      for (const char* column : {"v_x", "v_y", "r_x", "r_y"})
        CHECK(std::abs(other.at(i)(column) - local[i](column)) < 1e-6);
    }
  }
}

}  // namespace
}  // namespace quire::test
