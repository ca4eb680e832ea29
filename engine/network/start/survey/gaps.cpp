#include "engine/network/start/survey/gaps.h"

#include <algorithm>
#include <complex>

#include "engine/model/measurement_type.h"
#include "engine/network/unknowns.h"
#include "storage/announce.h"

namespace quire {
namespace {

// For an object or a measurement of the excerpt, with what the search for start values then makes of it.
constexpr std::size_t kBytesPerGapObject = 450, kBytesPerGapMeasurement = 100;

void announce_start_values(std::size_t bytes) {
  announce_memory(bytes, "for the start values of so many points; with approximate coordinates it takes less");
}

// A shape is fitted anew each time.
std::vector<bool> find_gaps(const Network& network) {
  const std::vector<std::uint8_t> axes = measured_axes(network);
  std::vector<bool> lacks(network.objects.size());
  for (std::uint32_t object = 0; object < lacks.size(); ++object) {
    const ObjectKind kind = network.objects[object].kind;
    const auto parameters = network.parameters_of(object);
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      const bool used = kind == ObjectKind::point ? (axes[object] >> i & 1) != 0 : kind == ObjectKind::model;
      if (kind == ObjectKind::shape || (used && std::isnan(parameters[i].value))) lacks[object] = true;
    }
  }
  return lacks;
}

// The latest sights of each station, as hashes.
class SeenSights {
 public:
  explicit SeenSights(std::size_t objects) : slots_(objects) {}

  bool repeats(const Measurement& measurement) {
    std::uint64_t key = measurement.type * 8 + axes_of(measurement) + 1;
    for (const std::uint32_t object : measurement.objects) key = (key ^ key >> 29 ^ object) * 0x9e3779b97f4a7c15;
    std::vector<std::uint64_t>& seen = slots_[measurement.objects[0]];
    if (std::ranges::find(seen, key) != seen.end()) return true;
    if (seen.size() < kMostSeen) seen.push_back(key);
    return false;
  }

 private:
  static constexpr std::size_t kMostSeen = 64;
  std::vector<std::vector<std::uint64_t>> slots_;
};

}  // namespace

bool is_small_survey(const Network& network) {
  constexpr std::uint32_t kMostWhole = 10000;
  return network.measurements.size() <= kMostWhole;
}

std::vector<std::uint32_t> take_gaps(const Network& network, Excerpt& part) {
  const bool whole = is_small_survey(network);
  const auto touches = [](const Measurement& measurement, const std::vector<bool>& marks) {
    return std::ranges::any_of(measurement.objects, [&](std::uint32_t object) { return marks[object]; });
  };
  const std::vector<bool> lacks = whole ? std::vector(network.objects.size(), true) : find_gaps(network);
  std::vector<std::uint32_t> taken;
  if (std::ranges::count(lacks, true) == 0) return taken;
  std::vector<bool> near = lacks;
  for (const Measurement& measurement : network.measurements) {
    if (!touches(measurement, lacks)) continue;
    for (const std::uint32_t object : measurement.objects) near[object] = true;
  }
  const auto objects = static_cast<std::size_t>(std::ranges::count(near, true));
  announce_start_values(kBytesPerGapObject * objects + sizeof(std::vector<std::uint64_t>) * near.size());
  for (std::uint32_t object = 0; object < near.size(); ++object) {
    if (near[object]) part.add_object(object);
  }
  SeenSights seen(near.size());
  std::uint32_t next = 0;
  for (const Measurement& measurement : network.measurements) {
    const std::uint32_t index = next++;
    if (!touches(measurement, near) || (!whole && seen.repeats(measurement))) continue;
    part.add(measurement);
    taken.push_back(index);
  }
  announce_start_values(kBytesPerGapObject * part.source.size() + kBytesPerGapMeasurement * taken.size());
  return taken;
}

void start_orientations(Network& network) {
  announce_start_values(sizeof(double) * network.parameters.size() +
                        sizeof(std::complex<double>) * network.objects.size());
  std::vector<double> values = start_values(network);
  const auto value_of = [&](std::uint32_t object) -> double& { return values[network.objects[object].first]; };
  const auto is_open = [&](std::uint32_t object) { return std::isnan(value_of(object)); };
  MeasurementResidual linear;
  for (bool gained = true; std::exchange(gained, false);) {
    std::vector<std::complex<double>> sums(network.objects.size());
    for (const Measurement& measurement : network.measurements) {
      const auto open = std::ranges::find_if(measurement.objects, is_open);
      if (std::ranges::count_if(measurement.objects, is_open) != 1 ||
          network.objects[*open].kind != ObjectKind::orientation)
        continue;
      value_of(*open) = 0;
      evaluate_measurement(network, values, measurement, linear);
      value_of(*open) = kAbsent;
      const double angle = -linear.residual[0] / linear.derivatives[open - measurement.objects.begin()](0, 0);
      if (std::isfinite(angle)) sums[*open] += std::polar(1.0, angle);
    }
    for (std::uint32_t object = 0; object < sums.size(); ++object) {
      if (sums[object] == 0.0) continue;
      network.parameters_of(object)[0].value = value_of(object) = std::arg(sums[object]);
      gained = true;
    }
  }
}

}  // namespace quire
