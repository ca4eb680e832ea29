#include "engine/output/figures/survey/plan_ellipse.h"

#include <numbers>

#include "engine/model/ellipsoid.h"
#include "engine/model/globe.h"
#include "engine/output/figures/point_geometry.h"

namespace quire {

Matrix3 level_axes(const Network& network, const Vector3& position) {
  if (network.globe.present()) return compass_at(network.globe, position);
  if (looks_geocentric(position)) return compass_at({Globe::Verticals::normal, kGrs80.major, kGrs80.minor}, position);
  const auto east = network.survey.towards('e'), north = network.survey.towards('n');
  return Matrix3{{east[0], east[1], 0}, {north[0], north[1], 0}, {0, 0, 1}};
}

PlanEllipse::PlanEllipse(const Network& network, const Vector3& position, const Matrix3& covariance) {
  const Matrix3 axes = level_axes(network, position);
  const Matrix3 known = zero_if_absent(covariance);
  const Matrix3 level = axes * known * axes.transpose();
  const Vector3 lacking = axes.cwiseAbs() * covariance.diagonal().array().isNaN().cast<double>().matrix();
  if (lacking.z() == 0) sd_up = sd_from(level(2, 2));
  if (lacking.x() + lacking.y() > 0) return;
  const double mean = (level(0, 0) + level(1, 1)) / 2, half_gap = (level(1, 1) - level(0, 0)) / 2;
  a = sd_from(mean + std::hypot(half_gap, level(0, 1)));
  b = sd_from(mean - std::hypot(half_gap, level(0, 1)));
  if (a == 0) return;
  azimuth = (network.survey.clockwise ? 0.5 : -0.5) * std::atan2(level(0, 1), half_gap);
  azimuth += azimuth < 0 ? std::numbers::pi : 0;
}

PlanEllipse PlanEllipse::without(const Vector3& idle) const {
  PlanEllipse rest = *this;
  for (double* figure : {&rest.a, &rest.b, &rest.azimuth}) *figure += idle.x() + idle.y();
  rest.sd_up += idle.z();
  return rest;
}

double PlanEllipse::horizontal_95() const {
  const double c = a > 0 ? b / a : 0;
  return a * (1.960790 + c * (0.004071 + c * (0.114276 + c * 0.371625)));
}

}  // namespace quire
