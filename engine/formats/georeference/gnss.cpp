#include "engine/formats/georeference/gnss.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "engine/network/start/median.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr double kUsualFlightGap = 120;

using Fixes = std::vector<KnownPoint*>;

[[noreturn]] void refuse_fix(const KnownPoints& positions, const KnownPoint& fix, const std::string& cause) {
  throw InputError(positions.file, fix.line, in_quotes(fix.id) + " " + cause);
}

/// Each in the order of time, if there are times.
std::map<std::string, Fixes> group_flights(KnownPoints& positions, bool needs_times, double gap) {
  Fixes fixes;
  for (KnownPoint& point : positions.points) fixes.push_back(&point);
  const auto is_timed = [](const KnownPoint* fix) { return !std::isnan(fix->time); };
  const auto is_named = [](const KnownPoint* fix) { return !fix->flight.empty(); };
  const bool named = std::ranges::any_of(fixes, is_named);
  const bool timed = needs_times || (!named && std::ranges::any_of(fixes, is_timed));
  for (const KnownPoint* fix : fixes) {
    if (named && !is_named(fix)) refuse_fix(positions, *fix, "names no flight, though others do; name one for each");
    if (!timed || is_timed(fix)) continue;
    refuse_fix(positions, *fix,
               "has no time, which --gnss needs to tell flights, drifts and velocities; give each shot a capture_time, "
               "or give --positions a CSV with the column time, in seconds");
  }
  if (timed) std::ranges::stable_sort(fixes, {}, [](const KnownPoint* fix) { return fix->time; });
  std::map<std::string, Fixes> flights;
  for (std::size_t i = 0, number = 1; i < fixes.size(); ++i) {
    number += timed && i > 0 && fixes[i]->time - fixes[i - 1]->time > gap;
    if (!named) fixes[i]->flight = std::to_string(number);
    flights[fixes[i]->flight].push_back(fixes[i]);
  }
  return flights;
}

/// From the fixes before and after. At the end of a strip one of the two legs cuts the turn, and would give a velocity
/// that the aircraft never had. The leg that goes on like its own neighbour is then taken alone.
Vector3 velocity_at(const Fixes& fixes, std::ptrdiff_t at) {
  const auto leg = [&](std::ptrdiff_t from) -> Vector3 {
    if (from < 0 || from + 1 >= std::ssize(fixes) || !(fixes[from + 1]->time > fixes[from]->time))
      return Vector3::Constant(kAbsent);
    const KnownPoint &a = *fixes[from], &b = *fixes[from + 1];
    Vector3 step = fixes[at]->axes * (b.position - a.position);
    if (!a.has_height || !b.has_height) step.z() = 0;
    return step / (b.time - a.time);
  };
  const Vector3 before = leg(at - 1), after = leg(at);
  if (!before.allFinite() || !after.allFinite()) return before.allFinite() ? before : after;
  if ((before - after).norm() <= 0.2 * std::max(before.norm(), after.norm())) return (before + after) / 2;
  const auto bend = [](const Vector3& a, const Vector3& b) { return std::fmin((a - b).norm(), HUGE_VAL); };
  return bend(before, leg(at - 2)) <= bend(after, leg(at + 1)) ? before : after;
}

std::uint32_t add_antenna(const GnssTerms& terms, const std::array<double, 3>& lever_arm, Network& network) {
  std::array<Parameter, 4> values;
  for (int axis = 0; axis < 3; ++axis) values[axis] = {lever_arm[axis], terms.lever[axis] ? kAbsent : 0};
  values[3] = {0, terms.time_offset ? kAbsent : 0};
  return network.add_object(ObjectKind::antenna, "antenna", values);
}

/// The shift starts where most of the flight's positions put it, since two height systems can be 100 m apart.
void start_bias(const GnssTerms& terms, std::uint32_t bias, std::span<const std::size_t> measurements,
                std::span<const double> values, Network& network) {
  std::array<std::vector<double>, 3> offsets;
  MeasurementResidual linear;
  for (const std::size_t index : measurements) {
    evaluate_measurement(network, values, network.measurements[index], linear);
    for (std::size_t row = 0; row < network.measurements[index].observed.size(); ++row) {
      if (std::isfinite(linear.residual[row])) offsets[row].push_back(-linear.residual[row]);
    }
  }
  const std::span<Parameter> parameters = network.parameters_of(bias);
  for (int axis = 0; axis < 3; ++axis) {
    const bool observed = axis < 2 || !offsets[axis].empty();
    parameters[axis].sigma = terms.shift && observed ? kAbsent : 0;
    parameters[3 + axis].sigma = terms.drift && observed ? kAbsent : 0;
    if (terms.shift && !offsets[axis].empty()) parameters[axis].value = upper_median(std::move(offsets[axis]));
  }
}

}  // namespace

GnssTerms::GnssTerms(const ReadOptions& options) {
  for (const std::string& name : split_words(lower_case(join_words(options.gnss)), " \t,")) {
    if (name == "shift") {
      shift = true;
    } else if (name == "drift") {
      drift = true;
    } else if (name == "time-offset") {
      time_offset = true;
    } else if (name == "lever-arm") {
      lever.fill(true);
    } else if (name == "lever-x" || name == "lever-y" || name == "lever-z") {
      lever[name.back() - 'x'] = true;
    } else {
      throw InputError("--gnss: there is no term " + in_quotes(name) +
                       "; choose from shift, drift, lever-arm, lever-x, lever-y, lever-z and time-offset");
    }
  }
}

void find_flights(KnownPoints& positions, const KnownPoints& control, const ReadOptions& options) {
  const GnssTerms terms(options);
  if (!terms.by_flight() && !terms.time_offset) return;
  const auto holds = [](const KnownPoint& point) { return !point.check && !point.marks.empty(); };
  if (terms.shift && std::ranges::none_of(control.points, holds)) {
    throw InputError(
        "--gnss shift lets the positions float, so that only ground control can place the block, and there is none; "
        "add at least one control point, or leave out shift");
  }
  positions.shifted = terms.shift;
  const double gap = options.flight_gap.value_or(kUsualFlightGap);
  for (const auto& [name, fixes] : group_flights(positions, terms.drift || terms.time_offset, gap)) {
    for (std::ptrdiff_t i = 0; i < std::ssize(fixes) && terms.time_offset; ++i) {
      KnownPoint& fix = *fixes[i];
      if (!fix.velocity.allFinite()) fix.velocity = velocity_at(fixes, i);
      if (fix.velocity.allFinite()) continue;
      refuse_fix(positions, fix,
                 "has no neighbour in its flight at another time, so its velocity is unknown; give --positions a CSV "
                 "with velocity_x, velocity_y and velocity_z, or leave out time-offset");
    }
    const double middle = (fixes.front()->time + fixes.back()->time) / 2;
    for (KnownPoint* fix : fixes) fix->time -= middle;
  }
}

void add_positions(const KnownPoints& positions, const ReadOptions& options, Network& network) {
  const GnssTerms terms(options);
  const std::uint32_t antenna = terms.of_antenna() ? add_antenna(terms, options.lever_arm, network) : kNone;
  std::map<std::string, std::pair<std::uint32_t, std::vector<std::size_t>>> flights;
  for (const KnownPoint& point : positions.points) {
    const Image& image = network.images[point.image];
    Measurement& measurement = add_known_position(network, "position", point);
    for (const std::uint32_t object : {image.pose, image.mount, antenna}) {
      if (object != kNone) measurement.objects.push_back(object);
    }
    std::vector<double>& constants = measurement.constants;
    constants.insert(constants.end(), options.lever_arm.begin(), options.lever_arm.end());
    if (antenna == kNone && !terms.by_flight()) continue;
    for (int axis = 0; axis < 3; ++axis) constants.push_back(terms.time_offset ? point.velocity[axis] : 0);
    constants.push_back(terms.drift ? point.time : 0);
    if (!terms.by_flight()) continue;
    auto& [bias, members] = flights[point.flight];
    if (members.empty()) bias = network.add_object(ObjectKind::gnss_bias, point.flight, std::vector(6, Parameter{0}));
    members.push_back(network.measurements.size() - 1);
    measurement.objects.push_back(bias);
  }
  if (flights.empty()) return;
  const std::vector<double> values = values_of(network.parameters);
  for (const auto& [name, flight] : flights) start_bias(terms, flight.first, flight.second, values, network);
}

}  // namespace quire
