// In a page, a measurement is a header and then its lists.
#include "engine/model/measurement.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "engine/model/measurement_type.h"
#include "storage/invariant.h"

namespace quire {
namespace {

struct PackedMeasurement {
  enum Flag : std::uint8_t { held = 1, second_face = 2, open_sigma = 4, centred = 8 };

  std::uint64_t line;
  std::array<std::uint32_t, kMaxMeasurementObjects> objects;
  std::uint32_t cluster, cluster_row;
  std::uint16_t group;
  std::uint8_t type, file, object_count, rows, constants, flags;
};
static_assert(sizeof(PackedMeasurement) == 40, "it lies in pages; see storage/layout.h");

using OpenSigma = std::array<double, 3>;
OpenSigma open_sigma_of(const Measurement& entry) { return {entry.ppm, entry.station_centring, entry.target_centring}; }

}  // namespace

std::size_t Measurement::packed_bytes() const {
  return sizeof(PackedMeasurement) + (open_sigma_of(*this) != OpenSigma{} ? sizeof(OpenSigma) : 0) +
         sizeof(double) *
             (observed.size() + covariance.size() + constants.size() + correlations.size() + uncentred.size());
}

void Measurement::pack(std::byte* out) const {
  const std::size_t rows = observed.size();
  ensure(objects.size() <= kMaxMeasurementObjects && type <= UINT8_MAX && constants.size() <= UINT8_MAX &&
             covariance.size() == rows * rows && correlations.size() == rows * cluster_row,
         "a measurement is complete before it is paged");
  const OpenSigma open = open_sigma_of(*this);
  const auto byte = [](std::size_t value) { return static_cast<std::uint8_t>(value); };
  PackedMeasurement header{
      line,
      {},
      cluster,
      cluster_row,
      group,
      byte(type),
      file,
      byte(objects.size()),
      byte(rows),
      byte(constants.size()),
      byte((held ? PackedMeasurement::held : 0) | (second_face ? PackedMeasurement::second_face : 0) |
           (open != OpenSigma{} ? PackedMeasurement::open_sigma : 0) |
           (uncentred.empty() ? 0 : PackedMeasurement::centred))};
  std::copy(objects.begin(), objects.end(), header.objects.begin());
  std::memcpy(out, &header, sizeof header);
  auto* next = reinterpret_cast<double*>(out + sizeof header);
  for (const std::vector<double>* list : {&observed, &covariance, &constants, &correlations, &uncentred})
    next = std::copy(list->begin(), list->end(), next);
  if (open != OpenSigma{}) std::copy(open.begin(), open.end(), next);
}

void Measurement::unpack(const std::byte* in) {
  const auto& header = *reinterpret_cast<const PackedMeasurement*>(in);
  type = header.type, group = header.group, line = header.line, file = header.file;
  cluster = header.cluster, cluster_row = header.cluster_row;
  held = (header.flags & PackedMeasurement::held) != 0;
  second_face = (header.flags & PackedMeasurement::second_face) != 0;
  objects.assign(header.objects.begin(), header.objects.begin() + header.object_count);
  const auto* next = reinterpret_cast<const double*>(in + sizeof header);
  const auto take = [&](std::vector<double>& list, std::size_t count) {
    list.assign(next, next + count), next += count;
  };
  const std::size_t rows = header.rows;
  take(observed, rows), take(covariance, rows * rows), take(constants, header.constants);
  take(correlations, rows * cluster_row);
  take(uncentred, (header.flags & PackedMeasurement::centred) != 0 ? rows * rows : 0);
  const bool open = (header.flags & PackedMeasurement::open_sigma) != 0;
  ppm = open ? next[0] : 0, station_centring = open ? next[1] : 0, target_centring = open ? next[2] : 0;
}

}  // namespace quire
