#include "engine/output/figures/survey/misclosures.h"

#include <complex>
#include <numbers>

#include "engine/linear/memory_estimates.h"
#include "engine/model/excerpt.h"
#include "engine/model/globe.h"
#include "engine/model/measurements/types.h"
#include "engine/network/start/survey/fans.h"
#include "engine/output/figures/survey/loops.h"

namespace quire {
namespace {

/// The weighted mean of repeats. Correlated ones leave it without a variance.
class RepeatMean {
 public:
  explicit RepeatMean(bool angular = false) : angular_(angular) {}

  void add(double value, double variance, bool correlated) {
    if (empty()) first_ = value;
    sum_ += (angular_ ? wrap_angle(value - first_) : value - first_) / variance;
    weight_ += 1 / variance;
    correlated_ |= correlated;
  }
  /// `to` less `from`.
  void add_difference(const RepeatMean& from, const RepeatMean& to) {
    if (!from.empty() && !to.empty())
      add(to.value() - from.value(), 1 / from.weight_ + 1 / to.weight_, from.correlated_ || to.correlated_);
  }
  bool empty() const { return weight_ == 0; }
  double value() const { return empty() ? kAbsent : first_ + sum_ / weight_; }
  double variance() const { return correlated_ || empty() ? kAbsent : 1 / weight_; }

 private:
  double first_ = 0, sum_ = 0, weight_ = 0;
  bool angular_, correlated_ = false;
};

class MisclosureFinder {
 public:
  MisclosureFinder(const Network& network, std::span<const double> values,
                   const std::function<void(const Misclosure&)>& visit)
      : network_(network), values_(values), visit_(visit), known_(network.objects.size(), Vector3::Constant(kAbsent)) {
    variances_ = known_;
    for (std::uint32_t object = 0; object < known_.size(); ++object) {
      for (int axis = 0; axis < 3 && network.is_point(object); ++axis) {
        const Parameter given = network.parameters_of(object)[axis];
        if (given.sigma >= 0) known_[object][axis] = given.value, variances_[object][axis] = given.sigma * given.sigma;
      }
    }
    const std::uint16_t coordinate = measurement_type("coordinate");
    for (const Measurement& entry : network.measurements) {
      if (entry.type != coordinate) continue;
      const auto axis = static_cast<int>(entry.constants[0]);
      if (!std::isnan(known_[entry.objects[0]][axis])) continue;
      known_[entry.objects[0]][axis] = entry.observed[0];
      variances_[entry.objects[0]][axis] = entry.cluster == kNone ? entry.covariance[0] : kAbsent;
    }
  }

  void close_differences(Misclosure::Kind kind, std::string_view type_name, int first_axis) {
    if (network_.globe.is_ellipsoid()) know_on_ellipsoid(kind);
    const std::uint16_t type = measurement_type(type_name);
    std::map<PointPairIds, std::array<RepeatMean, 3>> lines;
    for (const Measurement& entry : network_.measurements) {
      if (entry.type != type) continue;
      const double sign = entry.objects[0] < entry.objects[1] ? 1 : -1;
      for (std::size_t row = 0; row < entry.observed.size(); ++row) {
        lines[line_of(entry.objects[0], entry.objects[1])][first_axis + row].add(
            sign * entry.observed[row], entry.covariance[row * (entry.observed.size() + 1)], entry.cluster != kNone);
      }
    }
    for_each_route(lines, first_axis, 3 - first_axis, [&](std::span<const std::uint32_t> route) {
      Misclosure found{kind, {route.begin(), route.end()}, 0};
      found.gap =
          route.front() == route.back() ? Vector3::Zero() : Vector3(known_[route.front()] - known_[route.back()]);
      double variance =
          route.front() == route.back() ? 0 : variances_[route.front()].z() + variances_[route.back()].z();
      for (std::size_t i = 0; i + 1 < route.size(); ++i) {
        const auto& means = lines.at(line_of(route[i], route[i + 1]));
        const Vector3 step(means[0].value(), means[1].value(), means[2].value());
        found.gap += (route[i] < route[i + 1] ? 1 : -1) * step;
        found.length += step.norm();
        variance += means[2].variance();
      }
      if (kind == Misclosure::levelling) found.sigma = std::sqrt(variance);
      visit_(found);
    });
  }

  void close_traverses() {
    fans_ = fans_of(network_);
    for (const Measurement& entry : network_.measurements) {
      if (!measurement_types()[entry.type].name.ends_with("distance")) continue;
      const std::uint32_t a = entry.objects[0], b = entry.objects[1];
      if (!(can_leave(a, b) && can_leave(b, a))) continue;
      const double rise = axes_of(entry) == kHorizontalAxes ? 0 : line_of_sight(network_, values_, entry).z();
      const double level = std::sqrt(entry.observed[0] * entry.observed[0] - rise * rise);
      if (level > 0) legs_[line_of(a, b)].add(level, entry.covariance[0], false);
    }
    for_each_route(legs_, 0, 2, [&](std::span<const std::uint32_t> route) { close_traverse(route); });
  }

 private:
  // Levels close on heights above the geoid, and baselines on stations that are known as a whole.
  void know_on_ellipsoid(Misclosure::Kind kind) {
    for (std::uint32_t object = 0; object < known_.size(); ++object) {
      if (!network_.is_point(object)) continue;
      const auto p = network_.parameters_of(object);
      const Vector3 given(p[0].value, p[1].value, p[2].value);
      const bool whole = p[0].sigma >= 0 && p[1].sigma >= 0 && p[2].sigma >= 0;
      known_[object] = kind == Misclosure::baselines && whole ? given : Vector3::Constant(kAbsent);
      if (kind != Misclosure::levelling || !(whole || (network_.objects[object].compass && p[2].sigma >= 0))) continue;
      known_[object].z() = plumb_ellipsoid(network_.globe).geodetic(given).height -
                           (network_.geoid.empty() ? 0 : network_.geoid[object].height);
    }
  }

  using Plan = std::complex<double>;  ///< y + ix, whose argument is a bearing.

  static PointPairIds line_of(std::uint32_t a, std::uint32_t b) { return {std::min(a, b), std::max(a, b)}; }
  Plan known_plan(std::uint32_t point) const { return {known_[point].y(), known_[point].x()}; }
  bool is_known(std::uint32_t point) const { return known_[point].head<2>().allFinite(); }

  void for_each_route(const auto& lines, int first_axis, int axes,
                      const std::function<void(std::span<const std::uint32_t>)>& visit) const {
    std::vector<PointPairIds> pairs;
    pairs.reserve(lines.size());
    for (const auto& line : lines) pairs.push_back(line.first);
    std::vector<bool> known(known_.size());
    for (std::size_t point = 0; point < known.size(); ++point)
      known[point] = known_[point].segment(first_axis, axes).allFinite();
    for_each_loop(pairs, known, visit);
  }

  std::span<const Fan> fans_at(std::uint32_t station) const {
    const auto found = fans_.find(station);
    return found != fans_.end() ? found->second : std::span<const Fan>();
  }

  RepeatMean reading(const Fan& fan, std::uint32_t target) const {
    RepeatMean mean(true);
    for (const Fan::Reading& entry : fan.readings) {
      if (entry.target == target) mean.add(entry.turn, entry.variance, entry.correlated);
    }
    return mean;
  }

  bool can_leave(std::uint32_t station, std::uint32_t target) const {
    return is_known(station) ||
           std::ranges::any_of(fans_at(station), [&](const Fan& fan) { return !reading(fan, target).empty(); });
  }

  RepeatMean turn(std::uint32_t station, std::uint32_t from, std::uint32_t to) const {
    RepeatMean mean(true);
    for (const Fan& fan : fans_at(station)) mean.add_difference(reading(fan, from), reading(fan, to));
    return mean;
  }

  // The bearing of a leg from a known station, and its variance: by an azimuth, or by the farthest other known point.
  std::pair<double, double> known_bearing(std::uint32_t station, std::uint32_t target) const {
    std::pair best(kAbsent, kAbsent);
    double farthest = 0;
    for (const Fan& fan : fans_at(station)) {
      for (const Fan::Reading& entry : fan.readings) {
        if (fan.from_north) {
          const RepeatMean azimuth = reading(fan, entry.target), rest = turn(station, entry.target, target);
          if (entry.target == target) return {fan.zero + azimuth.value(), azimuth.variance()};
          if (rest.empty() || !reading(fan, target).empty()) continue;
          return {fan.zero + azimuth.value() + rest.value(), azimuth.variance() + rest.variance()};
        }
        const Plan sight = known_plan(entry.target) - known_plan(station);
        if (entry.target == target || !(std::abs(sight) > farthest)) continue;
        const bool exact = (variances_[station] + variances_[entry.target]).head<2>().sum() == 0;
        if (const RepeatMean rest = turn(station, entry.target, target); !rest.empty())
          best = {std::arg(sight) + rest.value(), exact ? rest.variance() : kAbsent}, farthest = std::abs(sight);
      }
    }
    return best;
  }

  void close_traverse(std::span<const std::uint32_t> route) const {
    const std::size_t legs = route.size() - 1;
    const bool closed = route.front() == route.back();
    std::vector<double> bearings = {0};  // From that of the first leg.
    double variance = 0;
    for (std::size_t i = 1; i < legs + closed; ++i) {
      const RepeatMean angle = turn(route[i], route[i - 1], route[i < legs ? i + 1 : 1]);
      if (angle.empty()) return;
      bearings.push_back(bearings.back() + std::numbers::pi + angle.value());
      variance += angle.variance();
    }
    Misclosure found{Misclosure::traverse, {route.begin(), route.end()}, 0};
    double first = 0, share = 0;
    if (closed) {
      const double *from = object_values(network_, values_, route[0]), *to = object_values(network_, values_, route[1]);
      first = std::atan2(to[0] - from[0], to[1] - from[1]);
      found.angular = wrap_angle(bearings.back());
      share = found.angular / static_cast<double>(legs);
    } else {
      const auto [start, start_variance] = known_bearing(route[0], route[1]);
      const auto [back, end_variance] = known_bearing(route[legs], route[legs - 1]);
      const double start_by_end = back + std::numbers::pi - bearings.back();
      found.angular = wrap_angle(start - start_by_end);
      variance += start_variance + end_variance;
      share = std::isnan(found.angular) ? 0 : found.angular / static_cast<double>(legs + 1);
      first = std::isnan(start) ? start_by_end : start - share;
    }
    Plan run = 0;
    for (std::size_t i = 0; i < legs; ++i) {
      const double length = legs_.at(line_of(route[i], route[i + 1])).value();
      run += std::polar(length, bearings[i] - share * static_cast<double>(i));
      found.length += length;
    }
    const Plan due = closed ? Plan(0) : known_plan(route[legs]) - known_plan(route[0]);
    // Without a known bearing at either end, only the length can be checked.
    const Plan gap = run * std::polar(1.0, std::isnan(first) ? std::arg(due) - std::arg(run) : first) - due;
    found.gap = {gap.imag(), gap.real(), kAbsent};
    found.angular *= network_.survey.sense();
    found.angular_sigma = std::sqrt(variance);
    visit_(found);
  }

  const Network& network_;
  std::span<const double> values_;
  const std::function<void(const Misclosure&)>& visit_;
  std::vector<Vector3> known_, variances_;  ///< By object.
  std::map<std::uint32_t, std::vector<Fan>> fans_;
  std::map<PointPairIds, RepeatMean> legs_;
};

void find_misclosures(const Network& network, std::span<const double> values,
                      const std::function<void(const Misclosure&)>& visit) {
  MisclosureFinder finder(network, values, visit);
  if (!network.globe.present()) finder.close_traverses();
  finder.close_differences(Misclosure::levelling, "height_difference", 2);
  finder.close_differences(Misclosure::baselines, "baseline", 0);
}

}  // namespace

void for_each_misclosure(Runtime& runtime, const Network& network, std::span<const double> values,
                         const std::function<void(const Misclosure&)>& visit) {
  using estimate::kMeasurementsPerRegion;
  const std::uint32_t count = network.measurements.size();
  runtime.budget().make_room(estimate::region_bytes(count), "for the results");
  if (count <= kMeasurementsPerRegion) return find_misclosures(network, values, visit);
  // They are in the order of the elimination, in which neighbours on the ground mostly follow each other.
  for (std::uint32_t first = 0; first < count; first += kMeasurementsPerRegion) {
    runtime.abandon_if_stopped();
    Excerpt region(network);
    for (const Measurement& entry : network.measurements.range(first, std::min(first + kMeasurementsPerRegion, count)))
      region.add(entry);
    std::vector<double> own_values;
    for (const std::uint32_t object : region.source) {
      const auto own = values.subspan(network.objects[object].first, network.objects[object].size);
      own_values.insert(own_values.end(), own.begin(), own.end());
    }
    find_misclosures(region.network, own_values, [&](Misclosure found) {
      for (std::uint32_t& point : found.route) point = region.source[point];
      visit(found);
    });
  }
}

}  // namespace quire
