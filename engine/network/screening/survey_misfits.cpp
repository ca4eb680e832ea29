#include "engine/network/screening/survey_misfits.h"

#include "engine/model/measurements/types.h"
#include "engine/network/start/measurement_start.h"
#include "engine/network/start/median.h"

namespace quire {
namespace {

constexpr double kGrossMisfit = 0.02;  // In radians, or as a share of a usual sight.
constexpr double kGrossClosure = 100;  // For heights, in sigmas and in small closures.

}  // namespace

SurveyMisfits::SurveyMisfits(const Network& network, std::span<const double> values)
    : network_(network),
      heights_only_(
          std::all_of(network.measurements.begin(), network.measurements.end(),
                      [&](const Measurement& measurement) { return axes_of(measurement) == kVerticalAxis; })) {
  constexpr std::size_t kMostSights = 100000;
  const std::size_t stride = network.measurements.size() / kMostSights + 1;
  std::vector<double> sights;
  std::size_t count = 0;
  for (const Measurement& measurement : network.measurements) {
    if (!is_plain(measurement) || measurement.objects.size() < 2 || count++ % stride != 0) continue;
    const Vector3 sight = position(values, measurement.objects[0]) - position(values, measurement.objects[1]);
    if (sight.head<2>().allFinite()) sights.push_back(sight.head<2>().norm());
  }
  if (!heights_only_ && !sights.empty()) gross_length_ = kGrossMisfit * upper_median(std::move(sights));
}

void SurveyMisfits::scale_by_closures(std::span<const double> carried) {
  std::vector<double> closures;
  for (const Measurement& measurement : network_.measurements) {
    const double closure = size_of(measurement, carried);
    if (closure > 1e-3 * std::sqrt(measurement.covariance[0])) closures.push_back(closure);
  }
  std::sort(closures.begin(), closures.end());
  if (!closures.empty()) gross_length_ = kGrossClosure * closures[closures.size() / 8];
}

bool SurveyMisfits::is_plain(const Measurement& measurement) const {
  return std::all_of(measurement.objects.begin(), measurement.objects.end(), [&](std::uint32_t object) {
    return network_.is_point(object) || network_.objects[object].kind == ObjectKind::orientation;
  });
}

Vector3 SurveyMisfits::position(std::span<const double> values, std::uint32_t object) const {
  return network_.is_point(object) ? Vector3(&values[network_.objects[object].first]) : Vector3::Constant(kAbsent);
}

double SurveyMisfits::size_of(const Measurement& measurement, std::span<const double> values) const {
  MeasurementResidual evaluated;
  evaluate_measurement(network_, values, measurement, evaluated);
  return Vector3(evaluated.residual.data()).norm();
}

double SurveyMisfits::limit_of(const Measurement& measurement) const {
  if (heights_only_) return std::max(gross_length_, kGrossClosure * std::sqrt(measurement.covariance[0]));
  if (gross_length_ == 0) return std::numeric_limits<double>::infinity();
  return measurement_types()[measurement.type].angular ? kGrossMisfit : gross_length_;
}

bool SurveyMisfits::is_gross(const Measurement& measurement, std::span<const double> values) const {
  return is_plain(measurement) && !(size_of(measurement, values) <= limit_of(measurement));
}

std::vector<std::uint32_t> SurveyMisfits::find(std::span<const double> values) const {
  std::vector<std::uint32_t> gross;
  std::uint32_t index = 0;
  for (const Measurement& measurement : network_.measurements) {
    if (is_gross(measurement, values)) gross.push_back(index);
    ++index;
  }
  return gross;
}

}  // namespace quire
