#include <doctest/doctest.h>

#include "engine/model/cameras/colmap_cameras.h"
#include "engine/model/rotation.h"

namespace quire {
namespace {

std::vector<double> plausible_colmap_parameters(const CameraModel& model) {
  std::vector<double> values;
  for (const std::string_view name : model.parameters) {
    const auto index = static_cast<double>(values.size());
    if (name[0] == 'f' || name[0] == 'c' || name == "w" || name == "h") {
      values.push_back(900 - 70 * index);
    } else if (name == "omega" || name == "alpha" || name == "beta") {
      values.push_back(0.15 * index);
    } else {
      values.push_back((values.size() % 2 == 0 ? 0.3 : -0.2) / (index * index));
    }
  }
  return values;
}

Eigen::Vector2d colmap_pixel(const CameraModel& model, const std::vector<double>& parameters, const Vector3& q,
                             ProjectionDerivatives* derivatives = nullptr) {
  const Eigen::Vector2d measured(450, 400);
  Eigen::Vector2d residual;
  model.residual(parameters.data(), {}, q.data(), measured.data(), residual.data(), derivatives);
  return measured + residual;
}

void check_colmap_model_at(const CameraModel& model, const std::vector<double>& parameters, const Vector3& q) {
  constexpr double kStep = 1e-6;
  CAPTURE(model.name);
  ProjectionDerivatives derivatives;
  const Eigen::Vector2d pixel = colmap_pixel(model, parameters, q, &derivatives);
  CHECK((pixel - colmap_pixel(model, parameters, q)).norm() < 1e-10);
  CHECK((Vector3(model.direction(parameters.data(), {}, pixel.data()).data()) - q.normalized()).norm() < 1e-11);
  for (int axis = 0; axis < 3; ++axis) {
    const Vector3 step = kStep * Vector3::Unit(axis);
    const Eigen::Vector2d change =
        colmap_pixel(model, parameters, q + step) - colmap_pixel(model, parameters, q - step);
    CHECK((change / (2 * kStep) - Eigen::Vector2d(derivatives.by_q[axis])).norm() < 1e-5);
  }
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    std::vector<double> above = parameters, below = parameters;
    above[i] += kStep;
    below[i] -= kStep;
    const Eigen::Vector2d change = colmap_pixel(model, above, q) - colmap_pixel(model, below, q);
    CHECK((change / (2 * kStep) - Eigen::Vector2d(derivatives.by_parameters[i])).norm() < 1e-5);
  }
}

TEST_CASE("every COLMAP model has exact derivatives and an inverse, on the axis and far off it") {
  REQUIRE(colmap_camera_models().size() == 18);
  for (const CameraModel& model : colmap_camera_models()) {
    for (const Vector3& q :
         {Vector3(0, 0, -2), Vector3(0.04, -0.04, -2), Vector3(-0.9, 0.5, -2), Vector3(1.7, 1.3, -2)}) {
      check_colmap_model_at(model, plausible_colmap_parameters(model), q);
    }
  }
  for (const double omega : {0.0, 0.009, 0.011}) {
    check_colmap_model_at(colmap_camera_models()[7], {900, 800, 400, 300, omega}, {0.7, -0.4, -1});
  }
  check_colmap_model_at(colmap_camera_models()[15], {300, 310, 500, 500}, {1, 0.5, 0.2});
}

TEST_CASE("the models give the pixels of COLMAP's formulas") {
  // Evaluated apart from this code, at (X, Y, Z) = (0.9, -0.5, 2) in COLMAP's axes.
  const std::vector<Eigen::Vector2d> expected = {
      {1235.00000000, 535.00000000}, {1165.00000000, 482.50000000}, {1232.61500000, 536.32500000},
      {1233.14827109, 536.02873828}, {1162.63609026, 485.04530277}, {1135.48323014, 497.62278950},
      {1162.86450887, 484.92827349}, {1164.28626446, 482.86567932}, {1202.14063676, 553.25520180},
      {1202.49885020, 553.05619433}, {1132.54100326, 500.27066497}, {1137.69860521, 496.93195746},
      {1232.64268315, 536.30962047}, {1167.03259333, 481.45860959}, {1204.01910858, 552.21160634},
      {1134.01910858, 498.37292585}, {1143.18720144, 493.67569309}, {510.56936329, 355.78035745}};
  for (std::size_t id = 0; id < expected.size(); ++id) {
    const CameraModel& model = colmap_camera_models()[id];
    CAPTURE(model.name);
    CHECK((colmap_pixel(model, plausible_colmap_parameters(model), {0.9, 0.5, -2}) - expected[id]).norm() < 1e-7);
  }
}

TEST_CASE("a panorama's residual takes the short way round the seam") {
  const double size[] = {4000, 2000}, behind[] = {1e-9, 0, 1}, measured[] = {2, 1000};
  double residual[2];
  colmap_camera_models()[17].residual(size, {}, behind, measured, residual, nullptr);
  CHECK(residual[0] == doctest::Approx(-2));
}

}  // namespace
}  // namespace quire
