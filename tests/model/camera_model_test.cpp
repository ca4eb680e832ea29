#include "engine/model/camera_model.h"

#include <doctest/doctest.h>

#include <random>

#include "engine/model/ray_batch.h"
#include "engine/model/rotation.h"
#include "tests/support/lanes.h"

namespace quire {
namespace {

/// A lens with a few percent of distortion from every term.
double typical_intrinsic(const CameraModel& model, std::size_t index) {
  constexpr double kBrown[] = {24, 0.11, -0.07, 2e-4, -3e-7, 4e-10, 3e-5, -2e-5, 4e-3, -3e-3};
  if (model.name.starts_with("brown")) return kBrown[index];
  if (model.name == "focal_plane") return std::array{900.0, 40.0, -25.0, -850.0}[index];
  const std::string_view name = model.parameters[index];
  const auto place = static_cast<double>(index);
  if (name[0] == 'f' || name[0] == 'c' || name == "w" || name == "h") return 1000 - 90 * place;
  if (name == "omega" || name == "alpha" || name == "beta") return 0.14 * place;
  return (index % 2 == 0 ? 0.2 : -0.1) / (place * place);
}

struct CameraCase {
  const CameraModel* model;
  Sensor sensor;
  std::vector<double> parameters;
  Vector3 q;
  Eigen::Vector2d measured;

  Eigen::Vector2d residual(ProjectionDerivatives* derivatives = nullptr) const {
    Eigen::Vector2d v;
    model->residual(parameters.data(), sensor, q.data(), measured.data(), v.data(), derivatives);
    return v;
  }

  /// `variable` is one of this case's own members.
  void check_derivative(double& variable, const double* analytic) {
    const double at = variable;
    const double step = 1e-5 * std::max(std::abs(at), model->name.starts_with("brown") ? 1e-9 : 0.1);
    variable = at + step;
    const Eigen::Vector2d above = residual();
    variable = at - step;
    const Eigen::Vector2d numeric = (above - residual()) / (2 * step);
    variable = at;
    CHECK((numeric - Eigen::Vector2d(analytic)).norm() < 1e-7 * numeric.norm() + 1e-11 / step);
  }
};

TEST_CASE("every camera model's derivatives and direction agree with its residual") {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> spread(-1.2, 1.2);
  for (const CameraModel& model : camera_models()) {
    CAPTURE(model.name);
    REQUIRE(model.parameters.size() <= kMaxCameraParameters);
    CHECK(find_camera_model(model.name) == &model);
    for (int trial = 0; trial < 8; ++trial) {
      const Sensor sensor = trial % 2 == 0 ? Sensor{6000, 4000, 0.006, 0} : Sensor{kAbsent, kAbsent, kAbsent, 9};
      CameraCase at{&model, sensor, {}, Vector3{spread(random), spread(random), -3}, Eigen::Vector2d(3, 2)};
      if (trial % 2 == 0) at.measured = {700, 600};
      for (std::size_t i = 0; i < model.parameters.size(); ++i) at.parameters.push_back(typical_intrinsic(model, i));

      // Residuals are adjusted minus observed in the measurement's own axes, so adding them leads to the projection.
      for (int i = 0; i < 40; ++i) at.measured += at.residual();
      REQUIRE(at.residual().norm() < 1e-9);
      const auto direction = model.direction(at.parameters.data(), sensor, at.measured.data());
      CHECK((Vector3(direction.data()) - at.q.normalized()).norm() < 1e-10);

      at.measured += Eigen::Vector2d(0.3, -0.2);
      ProjectionDerivatives derivatives;
      CHECK((at.residual(&derivatives) - at.residual()).norm() < 1e-10);
      for (int axis = 0; axis < 3; ++axis) at.check_derivative(at.q[axis], derivatives.by_q[axis]);
      for (std::size_t i = 0; i < at.parameters.size(); ++i) {
        CAPTURE(model.parameters[i]);
        at.check_derivative(at.parameters[i], derivatives.by_parameters[i]);
      }
    }
  }
}

void check_batch(const CameraModel& model, const Sensor& sensor) {
  constexpr int kRays = 16;
  RayBatch batch{kRays};
  std::vector<CameraCase> cases(kRays);
  for (int ray = 0; ray < kRays; ++ray) {
    cases[ray] = {&model, sensor, {}, {0.1 * ray - 1, 0.9 - 0.07 * ray, -3}, {5.0 + ray, 9.0 - ray}};
    for (std::size_t i = 0; i < model.parameters.size(); ++i) {
      cases[ray].parameters.push_back(typical_intrinsic(model, i) * (1 + 0.01 * ray));
    }
    batch.parameters[ray] = cases[ray].parameters.data();
    for (int i = 0; i < 3; ++i) batch.q[i][ray] = cases[ray].q[i];
    for (int r = 0; r < 2; ++r) batch.measured[r][ray] = cases[ray].measured[r];
  }
  model.residuals(batch, sensor, true);
  const auto near = [](double value) { return doctest::Approx(value).epsilon(1e-12); };
  for (int ray = 0; ray < kRays; ++ray) {
    ProjectionDerivatives by;
    const Eigen::Vector2d residual = cases[ray].residual(&by);
    for (int r = 0; r < 2; ++r) {
      CHECK(batch.residual[r][ray] == near(residual[r]));
      for (int i = 0; i < 3; ++i) CHECK(batch.by.by_q[i][r][ray] == near(by.by_q[i][r]));
      for (std::size_t i = 0; i < model.parameters.size(); ++i) {
        CHECK(batch.by.by_parameters[i][r][ray] == near(by.by_parameters[i][r]));
      }
    }
  }
}

TEST_CASE("a batch of rays gives what each gives alone") {
  test::for_each_vector_width([] {
    for (const CameraModel& model : camera_models()) {
      if (model.residuals == nullptr) continue;
      CAPTURE(model.name);
      check_batch(model, {6000, 4000, 0.006, 0});
      check_batch(model, {kAbsent, kAbsent, kAbsent, 9});
    }
  });
}

TEST_CASE("pixels count from the top-left corner, and BAL's from the centre with y up") {
  const Vector3 right_and_up(2, 1, -10);
  for (const char* name : {"brown", "BROWN_forward"}) {
    const CameraCase at{
        find_camera_model(name), {600, 400, 0.01, 0}, {5, 0.1, 0.2, 0, 0, 0, 0, 0, 0, 0}, right_and_up, {0, 0}};
    CHECK((at.residual() - Eigen::Vector2d(300 + 100 + 10, 200 - 50 - 20)).norm() < 1e-10);
  }
  const CameraCase at{find_camera_model("bal"), {}, {500, 2, 40}, right_and_up, {0, 0}};
  CHECK((at.residual() - 1.2 * Eigen::Vector2d(100, 50)).norm() < 1e-10);
  CHECK(find_camera_model("browns") == nullptr);
}

}  // namespace
}  // namespace quire
