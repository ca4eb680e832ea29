#include "engine/model/rotation_model.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr double kSecondsPerDay = 86400;
constexpr double kSecondsPerCentury = 36525 * kSecondsPerDay;

/// A number as the sum of two doubles.
struct TwoDoubles {
  double high = 0;
  double low = 0;
};

TwoDoubles exact_quotient(double a, double b) {
  const double high = a / b;
  return {high, std::fma(-high, b, a) / b};
}

/// A polynomial in degrees, as radians within ±π. Its value runs to millions of degrees, so Horner's scheme carries
/// its rounding errors along until the whole turns are gone.
double reduced_polynomial(std::span<const double> coefficients, TwoDoubles x) {
  TwoDoubles sum;
  for (std::size_t k = coefficients.size(); k-- > 0;) {
    const double product = std::fma(sum.high, x.high, 0);  // As an fma, no compiler can fuse it into the sums below.
    const double lost = std::fma(sum.high, x.high, -product) + sum.high * x.low + sum.low * x.high;
    const double high = product + coefficients[k];
    const double taken = high - product;
    sum = {high, lost + ((product - (high - taken)) + (coefficients[k] - taken))};
  }
  return (std::remainder(sum.high, 360) + sum.low) * kDegree;
}

double seconds_past_epoch(const RotationModel& model, double time) {
  return time - (model.epoch_jed - RotationModel().epoch_jed) * kSecondsPerDay;
}

/// The amplitudes in α, δ and W of a cone of radius 1.
std::array<double, 3> unit_cone(Coefficient cone, double declination) {
  return {cone.ra_sign / std::cos(declination), 1.0 * cone.dec_sign, -cone.ra_sign * std::tan(declination)};
}

bool is_amplitude(Series series) { return series >= Series::nut_prec_ra && series <= Series::nut_prec_pm; }

/// A coefficient's place in a polynomial of time.
struct PowerOfTime {
  int polynomial = -1;  ///< Negative for an amplitude.
  int power = 0;
  double unit = kSecondsPerCentury;
};

PowerOfTime power_of_time(Coefficient coefficient, int phase_degree) {
  const int series = static_cast<int>(coefficient.series);
  if (coefficient.series == Series::pm) return {series, coefficient.index, kSecondsPerDay};
  if (coefficient.series < Series::pm) return {series, coefficient.index};
  if (coefficient.series != Series::nut_prec_angles) return {};
  return {series + coefficient.index / (phase_degree + 1), coefficient.index % (phase_degree + 1)};
}

}  // namespace

std::string Coefficient::name() const {
  return fmt::format("{}[{}]", kSeriesNames[static_cast<std::size_t>(series)], index);
}

Coefficient RotationModel::find(std::string_view name) const {
  std::string choices;
  for (std::size_t s = 0; s < kSeriesNames.size(); ++s) {
    const auto series = static_cast<Series>(s);
    const std::size_t size = series == Series::cone ? periodic_terms() : list(series).size();
    for (std::size_t i = 0; i < size; ++i) {
      Coefficient coefficient{static_cast<std::uint16_t>(i), series};
      if (coefficient.name() != name) continue;
      if (series == Series::cone && list(Series::nut_prec_ra)[i] < 0) coefficient.ra_sign = -1;
      if (series == Series::cone && list(Series::nut_prec_dec)[i] > 0) coefficient.dec_sign = 1;
      return coefficient;
    }
    if (size > 0) choices += fmt::format("{}{}[0..{}]", choices.empty() ? "" : ", ", kSeriesNames[s], size - 1);
  }
  throw InputError(fmt::format("the rotation model has no coefficient '{}'; choose from {}", name, choices));
}

double RotationModel::get(Coefficient coefficient) const {
  if (coefficient.series == Series::cone) return coefficient.dec_sign * list(Series::nut_prec_dec)[coefficient.index];
  return list(coefficient.series)[coefficient.index];
}

void RotationModel::set(Coefficient coefficient, double value) {
  if (coefficient.series != Series::cone) {
    list(coefficient.series)[coefficient.index] = value;
    return;
  }
  const auto amplitudes = unit_cone(coefficient, list(Series::pole_dec)[0] * kDegree);
  list(Series::nut_prec_ra)[coefficient.index] = value * amplitudes[0];
  list(Series::nut_prec_dec)[coefficient.index] = value * amplitudes[1];
  list(Series::nut_prec_pm)[coefficient.index] = value * amplitudes[2];
}

void RotationModel::estimate(std::string_view name) {
  const Coefficient added = find(name);
  for (const Coefficient other : estimated) {
    if (other.index != added.index) continue;
    if (other.series == added.series) throw InputError(fmt::format("{} is listed twice; remove one", name));
    if (std::max(other.series, added.series) == Series::cone && is_amplitude(std::min(other.series, added.series))) {
      throw InputError(fmt::format("{} and {} set the same amplitude; estimate only one of them", other.name(), name));
    }
  }
  if (added.series == Series::cone && std::abs(list(Series::pole_dec)[0]) + std::abs(get(added)) >= 90) {
    throw InputError(
        fmt::format("{} would enclose the ICRF pole, where the cone's amplitudes have no simple link; "
                    "estimate the amplitudes one by one",
                    name));
  }
  estimated.push_back(added);
}

std::vector<std::string> RotationModel::parameter_names() const {
  std::vector<std::string> names(estimated.size());
  std::transform(estimated.begin(), estimated.end(), names.begin(), [](Coefficient c) { return c.name(); });
  return names;
}

std::vector<double> RotationModel::parameter_values() const {
  std::vector<double> values(estimated.size());
  std::transform(estimated.begin(), estimated.end(), values.begin(), [this](Coefficient c) { return get(c); });
  return values;
}

RotationModel RotationModel::with(std::span<const double> values) const {
  RotationModel model = *this;
  for (const bool cones : {false, true}) {  // Cones depend on the declination.
    for (std::size_t i = 0; i < estimated.size(); ++i) {
      if ((estimated[i].series == Series::cone) == cones) model.set(estimated[i], values[i]);
    }
  }
  return model;
}

BodyOrientation RotationModel::orientation(std::span<const double> values, double time) const {
  using Angles = std::array<double, 3>;  // α, δ, W.
  const RotationModel model = with(values);
  const double seconds = seconds_past_epoch(model, time);
  const TwoDoubles centuries = exact_quotient(seconds, kSecondsPerCentury);
  Angles angles = {reduced_polynomial(model.list(Series::pole_ra), centuries),
                   reduced_polynomial(model.list(Series::pole_dec), centuries),
                   reduced_polynomial(model.list(Series::pm), exact_quotient(seconds, kSecondsPerDay))};

  const auto amplitude = [&](int angle, std::size_t term) {
    return model.lists[static_cast<int>(Series::nut_prec_ra) + angle][term] * kDegree;
  };
  std::vector<Angles> waves(periodic_terms());
  const std::span<const double> phases = model.list(Series::nut_prec_angles);
  for (std::size_t term = 0; term < waves.size(); ++term) {
    const double phase = reduced_polynomial(phases.subspan(term * (phase_degree + 1), phase_degree + 1), centuries);
    waves[term] = {std::sin(phase), std::cos(phase), std::sin(phase)};
    for (int angle = 0; angle < 3; ++angle) angles[angle] += amplitude(angle, term) * waves[term][angle];
  }

  const double mean_declination = model.list(Series::pole_dec)[0] * kDegree;
  const auto angles_by = [&](Coefficient coefficient) {
    Angles by{};
    const int series = static_cast<int>(coefficient.series);
    const PowerOfTime place = power_of_time(coefficient, phase_degree);
    const double power = std::pow(seconds / place.unit, place.power);
    if (coefficient.series <= Series::pm) {
      by[series] = power;
    } else if (is_amplitude(coefficient.series)) {
      const int angle = series - static_cast<int>(Series::nut_prec_ra);
      by[angle] = waves[coefficient.index][angle];
    } else if (coefficient.series == Series::cone) {
      by = unit_cone(coefficient, mean_declination);
      for (int angle = 0; angle < 3; ++angle) by[angle] *= waves[coefficient.index][angle];
    } else {
      const std::size_t term = place.polynomial - series;
      const Angles slopes = {waves[term][1], -waves[term][0], waves[term][1]};
      for (int angle = 0; angle < 3; ++angle) by[angle] = amplitude(angle, term) * slopes[angle] * power;
    }
    for (const Coefficient cone : estimated) {
      if (cone.series != Series::cone || !coefficient.is(Series::pole_dec, 0)) continue;
      const double swing = amplitude(0, cone.index) * waves[cone.index][0];
      by[0] += swing * std::tan(mean_declination);
      by[2] -= swing / std::cos(mean_declination);
    }
    return by;
  };

  const double sin_a = std::sin(angles[0]), cos_a = std::cos(angles[0]);
  const double sin_d = std::sin(angles[1]), cos_d = std::cos(angles[1]);
  const double sin_w = std::sin(angles[2]), cos_w = std::cos(angles[2]);
  const std::array<double, 3> node = {-sin_a, cos_a, 0};
  const std::array<double, 3> across = {-cos_a * sin_d, -sin_a * sin_d, cos_d};
  const std::array<double, 3> pole = {cos_a * cos_d, sin_a * cos_d, sin_d};
  BodyOrientation result;
  for (int column = 0; column < 3; ++column) {
    result.body_from_icrf[3 * column] = cos_w * node[column] + sin_w * across[column];
    result.body_from_icrf[3 * column + 1] = cos_w * across[column] - sin_w * node[column];
    result.body_from_icrf[3 * column + 2] = pole[column];
  }
  // α turns about the ICRF pole, δ about the node and W about the body's pole; α and W turn B backward.
  for (const Coefficient coefficient : estimated) {
    const Angles by = angles_by(coefficient);
    result.turns.push_back({(by[1] * cos_w - by[0] * sin_w * cos_d) * kDegree,
                            (-by[1] * sin_w - by[0] * cos_w * cos_d) * kDegree, (-by[2] - by[0] * sin_d) * kDegree});
  }
  return result;
}

std::vector<double> RotationModel::response_to_turn_about_z() const {
  std::vector<double> response(estimated.size());
  for (std::size_t i = 0; i < estimated.size(); ++i) {
    if (estimated[i].is(Series::pm, 0)) response[i] = -1 / kDegree;
  }
  return response;
}

std::vector<double> RotationModel::conditioning_basis(double mean_time, double span,
                                                      const std::vector<bool>& varies) const {
  const std::size_t n = estimated.size();
  std::vector<double> basis(n * n);
  for (std::size_t i = 0; i < n; ++i) basis[i * n + i] = 1;
  if (!(span > 0)) return basis;  // At a single time a rate is singular, and should look it.

  // Gram-Schmidt by rising power, on the four Gauss-Legendre nodes, which integrate products of cubics exactly.
  constexpr std::array<double, 4> kNodes = {-0.8611363115940526, -0.3399810435848563, 0.3399810435848563,
                                            0.8611363115940526};
  constexpr std::array<double, 4> kWeights = {0.1739274225687269, 0.3260725774312731, 0.3260725774312731,
                                              0.1739274225687269};
  std::vector<std::array<long double, 4>> samples(n);
  const auto mean_product = [&](std::size_t a, std::size_t b) {
    long double sum = 0;
    for (int k = 0; k < 4; ++k) sum += kWeights[k] * samples[a][k] * samples[b][k];
    return sum;
  };
  std::vector<std::size_t> done;
  const long double centre = seconds_past_epoch(*this, mean_time);
  for (int power = 0; power < 4; ++power) {
    for (std::size_t j = 0; j < n; ++j) {
      const PowerOfTime place = power_of_time(estimated[j], phase_degree);
      if (!varies[j] || place.polynomial < 0 || place.power != power) continue;
      for (int k = 0; k < 4; ++k) samples[j][k] = std::pow((centre + kNodes[k] * span / 2) / place.unit, power);
      for (int pass = 0; pass < 2; ++pass) {
        for (const std::size_t i : done) {
          if (power_of_time(estimated[i], phase_degree).polynomial != place.polynomial) continue;
          const long double share = mean_product(i, j);
          for (int k = 0; k < 4; ++k) samples[j][k] -= share * samples[i][k];
          for (std::size_t row = 0; row < n; ++row) basis[j * n + row] -= share * basis[i * n + row];
        }
      }
      const long double size = power == 0 ? 1 : std::sqrt(mean_product(j, j));
      if (!(size > 0)) continue;
      for (long double& sample : samples[j]) sample /= size;
      for (std::size_t row = 0; row < n; ++row) basis[j * n + row] /= size;
      done.push_back(j);
    }
  }
  return basis;
}

}  // namespace quire
