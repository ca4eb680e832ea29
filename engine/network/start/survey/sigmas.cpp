#include "engine/network/start/survey/sigmas.h"

#include <fmt/format.h>

#include "engine/model/clusters.h"
#include "engine/model/globe.h"
#include "engine/model/measurements/types.h"
#include "engine/network/unknowns.h"

namespace quire {
namespace {

double sight_length(const Network& network, std::span<const double> values, const Measurement& measurement) {
  if (measurement.objects.size() < 2 || !network.is_point(measurement.objects[1])) return 1;
  Vector3 sight = line_of_sight(network, values, measurement);
  if (network.globe.present())
    return (Vector3(object_values(network, values, measurement.objects[1])) -
            Vector3(object_values(network, values, measurement.objects[0])))
        .norm();
  for (int axis = 0; axis < 3; ++axis) sight[axis] = (axes_of(measurement) >> axis & 1) != 0 ? sight[axis] : 0;
  return sight.norm();
}

// The covariance with the centring errors, which count for more in an angle the shorter its sight is.
Eigen::MatrixXd centred_covariance(const Network& network, std::span<const double> values,
                                   const MeasurementResidual& linear, const Measurement& measurement) {
  const auto rows = static_cast<Eigen::Index>(measurement.observed.size());
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Map(measurement.uncentred.data(), rows, rows);
  for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
    const double centring = i == 0 ? measurement.station_centring : measurement.target_centring;
    if (centring == 0 || !network.is_point(measurement.objects[i])) continue;
    const Vector3 position(object_values(network, values, measurement.objects[i]));
    const Matrix3 axes = network.globe.present() ? compass_at(network.globe, position) : Matrix3::Identity();
    const Eigen::MatrixXd in_plan = linear.derivatives[i].lazyProduct(axes.topRows<2>().transpose());
    covariance += centring * centring * in_plan.lazyProduct(in_plan.transpose());
  }
  return covariance;
}

void add_setup_errors(const Network& network, std::span<const double> values, const MeasurementResidual& linear,
                      Measurement& measurement) {
  const std::size_t rows = measurement.observed.size();
  for (std::size_t row = 0; row < rows && measurement.ppm > 0; ++row) {
    const double sigma =
        sigma_of(measurement, row) + 1e-6 * measurement.ppm * sight_length(network, values, measurement);
    measurement.covariance[row * rows + row] = sigma * sigma;
  }
  measurement.ppm = 0;
  if (measurement.station_centring + measurement.target_centring == 0) return;
  measurement.uncentred = measurement.covariance;
  std::copy_n(centred_covariance(network, values, linear, measurement).data(), rows * rows,
              measurement.covariance.begin());
}

// By the object's parameters as their sigmas go: east, north and up for a station with a compass.
Eigen::MatrixXd in_own_axes(const Network& network, std::span<const double> values, std::uint32_t object,
                            const ObjectDerivatives& by) {
  if (!network.objects[object].compass) return by;
  constexpr double kRounding = 1e-9;  // What the turn leaves of a zero must not pass for a dependence.
  const Eigen::MatrixXd turned =
      by.lazyProduct(compass_at(network.globe, Vector3(object_values(network, values, object))).transpose());
  return (turned.array().abs() > kRounding * turned.norm()).select(turned, 0);
}

// The variance that the other observations would leave a held one through its weakest free object, taken alone.
double weakest_variance(const Network& network, std::span<const double> values, std::span<const double> stiffness,
                        std::span<const std::uint32_t> rays_on_points, const Measurement& measurement) {
  constexpr double kUsualPrecision = 1e-4, kSurveyPrecision = 1e-5;  // Of a sight, where nothing else tells.
  MeasurementResidual linear;
  evaluate_measurement(network, values, measurement, linear);
  double weakest = 0;
  bool acts = false, photographed = false;
  for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
    const std::uint32_t object = measurement.objects[i], first = network.objects[object].first;
    const Eigen::MatrixXd by = in_own_axes(network, values, object, linear.derivatives[i]);
    double slope = 0, others = 0;
    for (Eigen::Index j = 0; j < by.cols(); ++j) {
      if (network.parameters[first + j].fixed() || by(0, j) == 0) continue;
      slope += std::pow(by(0, j), 2), others += stiffness[first + j];
    }
    acts |= slope > 0;
    photographed |= rays_on_points[object] > 0;
    if (others > 0) weakest = std::max(weakest, slope / others);
  }
  if (!acts) return kAbsent;
  const double length =
      measurement_types()[measurement.type].angular ? 1 : std::max(sight_length(network, values, measurement), 1e-3);
  return weakest > 0 ? weakest : std::pow((photographed ? kUsualPrecision : kSurveyPrecision) * length, 2);
}

}  // namespace

std::uint32_t complete_sigmas(Network& network, std::span<const std::uint32_t> rays_on_points) {
  const auto is_open = [](const Measurement& m) {
    return m.held || m.ppm + m.station_centring + m.target_centring > 0;
  };
  if (std::ranges::none_of(network.measurements, is_open)) return kNone;
  const std::vector<double> values = start_values(network);
  std::vector<double> stiffness(values.size());  // The diagonal of the normal equations.
  for (std::size_t i = 0; i < values.size(); ++i)
    stiffness[i] = network.parameters[i].observed() ? std::pow(network.parameters[i].sigma, -2) : 0;
  MeasurementResidual linear;
  bool any_held = false;
  network.measurements.rewrite([&](std::uint32_t /*index*/, Measurement& measurement) {
    any_held |= measurement.held;
    if (measurement.held) return true;
    evaluate_measurement(network, values, measurement, linear);
    add_setup_errors(network, values, linear, measurement);
    network.survey.centred |= !measurement.uncentred.empty();
    for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
      const Eigen::MatrixXd by = in_own_axes(network, values, measurement.objects[i], linear.derivatives[i]);
      for (Eigen::Index k = 0; k < by.size(); ++k) {
        stiffness[network.objects[measurement.objects[i]].first + k / by.rows()] +=
            std::pow(by(k) / sigma_of(measurement, k % by.rows()), 2);
      }
    }
    return true;
  });
  std::uint32_t idle = kNone;
  if (!any_held) return idle;
  network.measurements.rewrite([&](std::uint32_t index, Measurement& measurement) {
    if (!measurement.held) return true;
    measurement.covariance[0] =
        kHeldShare * kHeldShare * weakest_variance(network, values, stiffness, rays_on_points, measurement);
    if (std::isnan(measurement.covariance[0])) idle = std::min(idle, index);
    return true;
  });
  return idle;
}

void follow_centring(Network& network, std::span<const double> values) {
  constexpr double kNoticeable = 1e-3;  // Of a variance.
  if (!network.survey.centred) return;
  MeasurementResidual linear;
  // Empty where the values give none, as when two stations have come to coincide.
  const auto covariance_now = [&](const Measurement& measurement) -> Eigen::MatrixXd {
    if (measurement.uncentred.empty()) return {};
    evaluate_measurement(network, values, measurement, linear);
    Eigen::MatrixXd covariance = centred_covariance(network, values, linear, measurement);
    return covariance.allFinite() ? covariance : Eigen::MatrixXd();
  };
  const auto has_changed = [&](const Measurement& measurement) {
    const Eigen::MatrixXd now = covariance_now(measurement);
    const auto before = Eigen::MatrixXd::Map(measurement.covariance.data(), now.rows(), now.rows());
    return ((now - before).diagonal().array().abs() > kNoticeable * before.diagonal().array()).any();
  };
  if (std::ranges::none_of(network.measurements, has_changed)) return;
  network.measurements.rewrite([&](std::uint32_t /*index*/, Measurement& measurement) {
    const Eigen::MatrixXd now = covariance_now(measurement);
    std::copy_n(now.data(), now.size(), measurement.covariance.begin());
    return true;
  });
  network.measurements.close();
}

std::uint32_t observe_plan(Network& network) {
  for (const Object& object : network.objects) {
    double& first = network.parameters[object.first].value;
    if (object.kind == ObjectKind::orientation && std::isnan(first)) first = network.survey.north();
  }
  const std::vector<double> values = start_values(network);
  MeasurementResidual linear;
  std::uint32_t unplaced = kNone;
  network.measurements.rewrite([&](std::uint32_t index, Measurement& measurement) {
    std::ranges::fill(measurement.observed, 0.0);
    evaluate_measurement(network, values, measurement, linear);
    for (std::size_t row = 0; row < measurement.observed.size(); ++row) {
      if (std::isnan(linear.residual[row])) unplaced = std::min(unplaced, index);
      measurement.observed[row] = linear.residual[row];
    }
    return true;
  });
  return unplaced;
}

std::optional<Warning> warn_of_curvature(const Network& network) {
  if (!std::isnan(network.survey.refraction) || network.globe.present()) return std::nullopt;
  const double bend = SurveySetup{.refraction = SurveySetup::kUsualRefraction}.bend();
  const std::uint16_t zenith = measurement_type("zenith");
  const std::vector<double> values = start_values(network);
  std::optional<Measurement> longest;
  double length = 0;
  for (const Measurement& measurement : network.measurements) {
    if (measurement.type != zenith) continue;
    const double level = line_of_sight(network, values, measurement).head<2>().norm();
    if (bend * level > sigma_of(measurement, 0) && level > length) longest = measurement, length = level;
  }
  if (!longest || network.survey.planned) return std::nullopt;
  return Warning{
      "flat_earth", "", "",
      fmt::format(
          "{}:{}: curvature and refraction are not applied. If lengths are metres, they change {} by {:.1f} sigmas, "
          "or {:.3f} m in height. In a project's project.toml, refraction = 0.13 applies them, and refraction = 1 "
          "says that the angles are reduced already",
          file_of(network, *longest), longest->line, describe_measurement(network, *longest),
          bend * length / sigma_of(*longest, 0), bend * length * length)};
}

}  // namespace quire
