#include "engine/model/rotation_model.h"

#include <doctest/doctest.h>

#include <numbers>

#include "engine/model/rotation.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr double kFarFromEpoch = -7.2e8;  // 1977

RotationModel wobbling_moon(const std::vector<std::string>& estimated) {
  RotationModel model;
  model.phase_degree = 2;
  model.lists = {{317.68, -0.108, 0.3},
                 {52.9, -0.061, 0.2},
                 {35.06, 1128.844585, 6.6e-9},
                 {1.79, -0.2},
                 {-1.08, 0.1},
                 {-1.42, -0.78},
                 {169.51, -15916.2801, 0, 192.93, 41215163.19675, 8.864}};
  for (const std::string& name : estimated) model.estimate(name);
  return model;
}

Matrix3 body_from_icrf_at(const RotationModel& model, const std::vector<double>& values, double time) {
  return Matrix3(model.orientation(values, time).body_from_icrf.data());
}

Vector3 body_turn_between(const RotationModel& model, const std::vector<double>& from, const std::vector<double>& to) {
  return vector_from_rotation(body_from_icrf_at(model, to, kFarFromEpoch) *
                              body_from_icrf_at(model, from, kFarFromEpoch).transpose());
}

void check_body_turns(const RotationModel& model) {
  const std::vector<double> values = model.parameter_values();
  const BodyOrientation at = model.orientation(values, kFarFromEpoch);
  for (std::size_t i = 0; i < values.size(); ++i) {
    INFO(model.estimated[i].name());
    const Vector3 turn(at.turns[i].data());
    const double step = std::min(1e-3, 1e-6 / turn.norm());
    std::vector<double> below = values, above = values;
    below[i] -= step;
    above[i] += step;
    CHECK((body_turn_between(model, below, above) / (above[i] - below[i]) - turn).norm() < 1e-6 * turn.norm());
  }
}

TEST_CASE("the turn by every coefficient of a rotation model matches finite differences") {
  RotationModel model = wobbling_moon({});
  for (std::size_t series = 0; series < model.lists.size(); ++series) {
    for (std::size_t i = 0; i < model.lists[series].size(); ++i) {
      model.estimate(Coefficient{static_cast<std::uint16_t>(i), static_cast<Series>(series)}.name());
    }
  }
  REQUIRE(model.estimated.size() == 21);
  check_body_turns(model);
  check_body_turns(wobbling_moon({"cone[0]", "pole_dec[0]", "cone[1]", "nut_prec_angles[1]"}));
}

TEST_CASE("a cone gives the published amplitudes of Phobos and keeps its sense") {
  const RotationModel model = wobbling_moon({"cone[0]", "cone[1]"});
  CHECK(model.parameter_values() == std::vector<double>{1.08, 0.1});
  const RotationModel linked = model.with(model.parameter_values());
  CHECK(std::abs(linked.list(Series::nut_prec_ra)[0] - 1.79) < 0.01);
  CHECK(std::abs(linked.list(Series::nut_prec_pm)[0] + 1.42) < 0.01);
  CHECK(linked.list(Series::nut_prec_ra)[1] < 0);
  CHECK(linked.list(Series::nut_prec_dec)[1] == 0.1);
}

TEST_CASE("the last bit of a spin rate turns the body by just its share") {
  const RotationModel model = wobbling_moon({"pm[1]"});
  std::vector<double> rate = model.parameter_values();
  const double turn = model.orientation(rate, kFarFromEpoch).turns[0][2];
  for (int i = 0; i < 20; ++i) {
    const std::vector<double> next = {std::nextafter(rate[0], 2000.0)};
    CHECK(std::abs(body_turn_between(model, rate, next).z() / (turn * (next[0] - rate[0])) - 1) < 1e-3);
    rate = next;
  }
}

TEST_CASE("the prime meridian follows a turn of the points about z") {
  const RotationModel model = wobbling_moon({"pole_ra[0]", "pm[0]", "pm[1]"});
  std::vector<double> turned = model.parameter_values();
  for (std::size_t i = 0; i < turned.size(); ++i) turned[i] += 0.3 * model.response_to_turn_about_z()[i];
  CHECK((body_turn_between(model, model.parameter_values(), turned) - Vector3(0, 0, 0.3)).norm() < 1e-14);
}

TEST_CASE("the conditioning basis makes a polynomial's terms orthonormal over a short span") {
  const RotationModel model = wobbling_moon({"pm[2]", "nut_prec_pm[1]", "pm[0]", "pm[1]"});
  constexpr double kSpan = 2 * 86400;
  constexpr int kTimes = 400;
  for (const bool meridian_varies : {true, false}) {
    const std::vector<bool> varies = {true, true, meridian_varies, true};
    const Eigen::Matrix4d basis(model.conditioning_basis(kFarFromEpoch, kSpan, varies).data());
    Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
    for (int k = 0; k < kTimes; ++k) {
      const auto at = model.orientation(model.parameter_values(), kFarFromEpoch + kSpan * ((k + 0.5) / kTimes - 0.5));
      Eigen::Vector4d row(at.turns[0][2], 0, meridian_varies ? at.turns[2][2] : 0, at.turns[3][2]);
      row = basis.transpose() * row * 180 / std::numbers::pi;
      normal += row * row.transpose() / kTimes;
    }
    CHECK((normal - Eigen::Matrix4d(Eigen::Vector4d(1, 0, meridian_varies, 1).asDiagonal())).norm() < 1e-3);
    CHECK(basis.col(1) == Eigen::Vector4d::Unit(1));
    CHECK(basis.col(2) == Eigen::Vector4d::Unit(2));
    CHECK((meridian_varies || basis.row(2) == Eigen::RowVector4d::Unit(2)));
  }
  CHECK(Eigen::Matrix4d(model.conditioning_basis(kFarFromEpoch, 0, std::vector<bool>(4, true)).data()).isIdentity(0));
}

TEST_CASE("unknown, repeated and overlapping coefficients are refused") {
  CHECK_THROWS_WITH_AS(wobbling_moon({"nut_prec_pm[2]"}), doctest::Contains("nut_prec_pm[0..1]"), InputError);
  CHECK_THROWS_WITH_AS(wobbling_moon({"pm[1]", "pm[1]"}), doctest::Contains("twice"), InputError);
  CHECK_THROWS_WITH_AS(wobbling_moon({"cone[0]", "nut_prec_ra[0]"}), doctest::Contains("same amplitude"), InputError);
}

}  // namespace
}  // namespace quire
