// Which observations of a survey are grossly at odds with some values.
#pragma once

#include "engine/model/globe.h"
#include "engine/model/network.h"

namespace quire {

class SurveyMisfits {
 public:
  /// The values give the length of a usual sight.
  SurveyMisfits(const Network& network, std::span<const double> values);

  bool heights_only() const { return heights_only_; }
  /// A smaller error is within reach of the linear model.
  double gross_length() const { return gross_length_; }
  /// Heights have no length of sight to measure a misfit by. The smaller closures of the loops serve instead, as they
  /// show in values that were carried along single lines.
  void scale_by_closures(std::span<const double> carried);

  /// Only observations of points and orientations are looked at.
  bool is_plain(const Measurement& measurement) const;
  /// Absent for an object that is no point.
  Vector3 position(std::span<const double> values, std::uint32_t object) const;
  double size_of(const Measurement& measurement, std::span<const double> values) const;
  bool is_gross(const Measurement& measurement, std::span<const double> values) const;
  /// The indices of the gross ones.
  std::vector<std::uint32_t> find(std::span<const double> values) const;

 private:
  double limit_of(const Measurement& measurement) const;

  const Network& network_;
  bool heights_only_;
  double gross_length_ = 0;
};

}  // namespace quire
