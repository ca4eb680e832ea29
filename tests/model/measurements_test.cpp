#include <doctest/doctest.h>

#include <random>
#include <set>

#include "engine/model/measurements/shape.h"
#include "engine/model/motion.h"
#include "engine/model/symmetric_eigen.h"
#include "engine/network/unknowns.h"
#include "tests/support/survey_network.h"

namespace quire {
namespace {

/// Far from the solution and with shapes askew in their frames, so that no term of a derivative vanishes.
std::vector<double> disturbed_values(const Network& network) {
  std::mt19937 random(5);
  std::vector<double> values = start_values(network);
  for (double& value : values) value += std::uniform_real_distribution(-0.3, 0.3)(random);
  return values;
}

/// Moves one parameter, and angles by a turn in the outer axes.
std::vector<double> nudged_values(std::vector<double> values, const Object& object, std::uint32_t parameter,
                                  double step) {
  const bool turns =
      object.kind == ObjectKind::pose || object.kind == ObjectKind::mount || object.kind == ObjectKind::model;
  if (turns && parameter >= 3 && parameter < 6) {
    auto angles = Vector3::Map(&values[object.first + 3]);
    const Matrix3 turn = rotation_from_vector(step * Vector3::Unit(parameter - 3));
    angles = angles_from_rotation(turn * rotation_from_angles(angles, object.order), object.order);
  } else {
    values[object.first + parameter] += step;
  }
  return values;
}

std::vector<double> moved_values(const Network& network, std::vector<double> values, const Similarity& similarity) {
  const Motions motions(network, values);
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    motions.move(object, similarity, {&values[network.objects[object].first], network.objects[object].size});
  }
  return values;
}

int open_motion_count(const Network& network) {
  Motions motions(network, start_values(network));
  const Vector3 centre(3, -2, 10);
  Eigen::Matrix<double, kMotions, 1> unit;
  unit << 1, 1, 1, 0.02, 0.02, 0.02, 0.02;
  MotionMatrix moving = MotionMatrix::Zero(kMotions, kMotions);
  MotionMatrix resisted = moving;
  const auto add = [&](const MotionMatrix& rows, MotionMatrix& sum) {
    const MotionMatrix scaled = rows * unit.asDiagonal();
    sum += scaled.transpose().lazyProduct(scaled);
  };
  for (std::uint32_t object = 0; object < network.objects.size(); ++object)
    add(motions.generators(object, centre), moving);
  for (const Measurement& measurement : network.measurements) add(motions.response(measurement, centre), resisted);
  REQUIRE((moving.allFinite() && resisted.allFinite()));  // A NaN would count as no rank.
  const auto rank = [](const MotionMatrix& matrix) { return (SymmetricEigen(matrix).values.array() > 1e-11).count(); };
  return static_cast<int>(rank(moving) - rank(resisted));
}

void check_derivatives(const Network& network, const std::vector<double>& values, const Measurement& measurement) {
  const MeasurementType& type = measurement_types()[measurement.type];
  INFO(type.name, " on line ", measurement.line);
  MeasurementResidual linear, ahead, behind;
  evaluate_measurement(network, values, measurement, linear);
  for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
    const Object& object = network.objects[measurement.objects[i]];
    for (std::uint32_t parameter = 0; parameter < object.size; ++parameter) {
      constexpr double kStep = 1e-5;
      evaluate_measurement(network, nudged_values(values, object, parameter, kStep), measurement, ahead);
      evaluate_measurement(network, nudged_values(values, object, parameter, -kStep), measurement, behind);
      for (Eigen::Index row = 0; row < linear.derivatives[i].rows(); ++row) {
        const double expected = (ahead.residual[row] - behind.residual[row]) / (2 * kStep);
        REQUIRE(std::abs(linear.derivatives[i](row, parameter) - expected) < 1e-7 * (1 + std::abs(expected)));
        if (object.kind == ObjectKind::point && ((axes_of(measurement) >> parameter) & 1) == 0) REQUIRE(expected == 0);
      }
    }
  }
}

/// A control point, and an antenna on an image and on a rig's sensor, each with and without a height.
void add_known_positions(Network& network) {
  const std::array<Parameter, 6> six = {{{4}, {-9}, {3}, {0.3}, {-0.5}, {2}}};
  const std::uint32_t point = network.add_object(ObjectKind::point, "", std::span(six).first(3));
  const std::uint32_t pose = network.add_object(ObjectKind::pose, "", six);
  const std::uint32_t mount = network.add_object(ObjectKind::mount, "", six);
  network.objects[pose].order = RotationOrder::zxy;
  const Matrix3 axes = rotation_from_vector({0.2, -0.1, 0.4});
  std::vector<double> constants(axes.data(), axes.data() + 9);
  for (const double lever : {0.3, -0.2, 0.7}) constants.push_back(lever);
  for (const std::vector<double>& observed : {std::vector<double>{1, 2}, std::vector<double>{1, 2, 3}}) {
    network.measurements.add({measurement_type("control"), 0, 0, {point}, observed, {}, constants});
    network.measurements.add({measurement_type("position"), 0, 0, {pose}, observed, {}, constants});
    network.measurements.add({measurement_type("position"), 0, 0, {pose, mount}, observed, {}, constants});
  }
}

/// Between the first three stations, and to an azimuth mark.
void add_field_observations(Network& network) {
  const auto station = [&](const char* id) { return test::find_object(network, ObjectKind::point, id); };
  const std::uint32_t a = station("S0"), b = station("S1"), c = station("S2");
  const std::uint32_t mark = network.add_object(ObjectKind::orientation, "", std::array{Parameter{2.0}});
  const auto add = [&](const char* type, std::vector<std::uint32_t> objects, std::vector<double> observed,
                       std::vector<double> constants) {
    network.measurements.add(
        {measurement_type(type), 0, 0, std::move(objects), std::move(observed), {}, std::move(constants)});
  };
  for (const std::uint32_t target : {b, mark}) {
    add("angle", {a, target, c}, {0.4}, {});
    add("angle", {a, c, target}, {0.4}, {});
    add("azimuth", {a, target}, {0.4}, {});
  }
  add("plumb", {a, b}, {0, 0}, {1.5, 0.2, 1});
  add("plumb", {b, a}, {0, 0}, {1.5, 0.2, -1});
  for (const double axis : {0, 1, 2}) add("coordinate", {b}, {7}, {axis});
}

TEST_CASE("every observation type has the derivatives of finite differences") {
  Network network = test::started_hybrid_network({});
  add_known_positions(network);
  add_field_observations(network);
  SUBCASE("on a flat Earth") {}
  SUBCASE("on a small, curved one with x as north") {
    network.survey = {.axes = "ne", .refraction = 0.13, .earth_radius = 1000};
  }
  const std::vector<double> values = disturbed_values(network);
  std::set<std::uint16_t> seen;
  for (const Measurement& measurement : network.measurements) {
    seen.insert(measurement.type);
    check_derivatives(network, values, measurement);
  }
  // Those that only an ellipsoid has come last, and are in tests/geodetic.
  CHECK(seen.size() == measurement_type("astronomic_azimuth"));
}

TEST_CASE("residuals on a plane and on a line are perpendicular distances") {
  const Network network = test::started_hybrid_network({});
  const std::vector<double> values = disturbed_values(network);
  MeasurementResidual linear;
  for (const Measurement& measurement : network.measurements) {
    const Object& shape = network.objects[measurement.objects[1]];
    if (shape.id != "wall" && shape.id != "cable") continue;
    const ShapeFigures figures =
        shape_type(measurement).describe({&values[shape.first], shape.size}, ShapeFrame(measurement.constants));
    const Vector3 arm = Vector3(object_values(network, values, measurement.objects[0])) -
                        Vector3(figures[0].second, figures[1].second, figures[2].second);
    const Vector3 axis(figures[3].second, figures[4].second, figures[5].second);
    evaluate_measurement(network, values, measurement, linear);
    const double found = shape.id == "wall" ? linear.residual[0] : std::hypot(linear.residual[0], linear.residual[1]);
    CHECK(std::abs(found - (shape.id == "wall" ? axis.dot(arm) : (cross_matrix(axis) * arm).norm())) < 1e-12);
  }
}

TEST_CASE("J·G has the textbook null space") {
  using namespace test;
  const std::pair<unsigned, int> cases[] = {{kDistances, 6},
                                            {kPolar, 4},
                                            {kHeightDifferences, 1},
                                            {kBaselines, 3},
                                            {kModelPoints, 7},
                                            {kModelPoints | kPlane | kLine, 7},
                                            {kModelPoints | kPolynomial, 5},
                                            {kModelPoints | kDistances | kLine, 6},
                                            {kDistances | kHeightDifferences, 4},
                                            {kAllHybridTypes & ~kBaselines, 4},
                                            {kAllHybridTypes, 3}};
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    CHECK(open_motion_count(started_hybrid_network({.types = entry.first, .controlled = false})) == entry.second);
  }
}

TEST_CASE("a levelled spur closes no motion") {
  Network network = test::started_hybrid_network({.types = test::kModelPoints});
  for (const std::uint32_t mark : {1U, 4U}) {
    const std::array<Parameter, 3> height = {{{}, {}, {7, kAbsent}}};
    const std::uint32_t near = network.add_object(ObjectKind::point, "near", height);
    const std::uint32_t far = network.add_object(ObjectKind::point, "far", height);
    network.measurements.add({measurement_type("height_difference"), 0, 0, {mark, near}, {1}, {1}, {}});
    network.measurements.add({measurement_type("height_difference"), 0, 0, {far, near}, {1}, {1}, {}});
  }
  CHECK(open_motion_count(network) == 7);
}

TEST_CASE("a small similarity moves every object along its generators") {
  Network network = test::started_hybrid_network({});
  const std::array<Parameter, 6> six = {{{4}, {-9}, {30}, {0.3}, {-0.5}, {2}}};
  for (const ObjectKind kind : {ObjectKind::pose, ObjectKind::mount, ObjectKind::camera})
    network.add_object(kind, "", six);
  network.objects[network.objects.size() - 3].order = RotationOrder::zxy;
  const std::vector<double> values = disturbed_values(network);
  const Motions motions(network, values);
  const Vector3 centre(5, 6, -7);
  for (int motion = 0; motion < kMotions; ++motion) {
    constexpr double kStep = 1e-5;
    const auto moved = [&](double step) {
      const Eigen::Matrix<double, kMotions, 1> by = step * Eigen::Matrix<double, kMotions, 1>::Unit(motion);
      return moved_values(network, values, {centre, by.head<3>(), rotation_from_vector(by.segment<3>(3)), 1 + by[6]});
    };
    const std::vector<double> ahead = moved(kStep);
    const std::vector<double> behind = moved(-kStep);
    for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
      const Object& object = network.objects[index];
      Eigen::VectorXd rate(object.size);
      for (std::uint32_t i = 0; i < object.size; ++i) {
        rate[i] = std::isnan(values[object.first + i])
                      ? 0
                      : (ahead[object.first + i] - behind[object.first + i]) / (2 * kStep);
      }
      if (object.kind == ObjectKind::pose || object.kind == ObjectKind::model) {
        rate.segment<3>(3) = angle_axes(Vector3(&values[object.first + 3]), object.order) * Vector3(rate.segment<3>(3));
      }
      INFO(object.id, " in motion ", motion);
      REQUIRE((rate - motions.generators(index, centre).col(motion)).norm() < 1e-6);
    }
  }
}

TEST_CASE("a large open motion keeps exact observations exact") {
  using namespace test;
  const Vector3 centre(20, -10, 5);
  const Vector3 shift(30, -40, 9);
  const std::pair<unsigned, Similarity> cases[] = {
      {kModelPoints | kPlane | kLine, {centre, shift, rotation_from_vector({0.3, -0.4, 0.5}), 1.7}},
      {kModelPoints | kPolynomial, {centre, shift, rotation_from_vector({0, 0, 2.5}), 0.6}},
      {kAllHybridTypes & ~kBaselines, {centre, shift, rotation_from_vector({0, 0, -0.9}), 1}}};
  for (const auto& entry : cases) {
    Network network = started_hybrid_network({.types = entry.first, .start_values = false, .noise = 0});
    const std::vector<double> moved = moved_values(network, start_values(network), entry.second);
    CHECK((Vector3(moved.data()) - entry.second(Vector3(start_values(network).data()))).norm() < 1e-12);
    for (std::size_t i = 0; i < moved.size(); ++i) network.parameters[i].value = moved[i];
    CHECK(worst_misfit(network) < 1e-6);
  }
}

}  // namespace
}  // namespace quire
