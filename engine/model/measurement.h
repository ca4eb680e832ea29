// An observation other than an image point. Its equation is its MeasurementType's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace quire {

inline constexpr double kAbsent = std::numeric_limits<double>::quiet_NaN();  ///< An empty cell.
inline constexpr std::uint32_t kNone = 0xffffffff;                           ///< No index.

/// One to three scalars.
struct Measurement {
  std::uint16_t type = 0;   ///< See measurement_type().
  std::uint16_t group = 0;  ///< In Network::groups.
  std::uint64_t line = 0;   ///< In the file that it came from.
  std::vector<std::uint32_t> objects;
  std::vector<double> observed;
  std::vector<double> covariance;  ///< Of `observed`, square and whole.
  std::vector<double> constants;   ///< The type's own: instrument heights, a lever arm.

  /// Measurements that are correlated with each other share this number: the index that the first was read under.
  /// Each keeps its own covariance, group and verdict.
  std::uint32_t cluster = kNone;
  std::uint32_t cluster_row = 0;     ///< How many of the cluster's scalars come before its own.
  std::vector<double> correlations;  ///< With those, a row for each of its own.

  /// Parts of the sigma that need the length of the sight, and join `covariance` once there are start values.
  double ppm = 0, station_centring = 0, target_centring = 0;
  std::vector<double> uncentred;  ///< `covariance` without the centring errors, once they have joined it.
  std::uint8_t file = 0;     ///< If not 0, `line` is in SurveySetup::files[file − 1], and not in the type's table.
  bool held = false;         ///< Its stated sigma is 0; see engine/network/start/survey/sigmas.h.
  bool second_face = false;  ///< It was read in face II, and `observed` is reduced to face I.

  /// Its size in a page, which is a multiple of eight.
  std::size_t packed_bytes() const;
  void pack(std::byte* out) const;
  void unpack(const std::byte* in);

  void fields(auto& visit) {
    visit(type, group, line, objects, observed, covariance, constants);
    visit.since(4, cluster, cluster_row, correlations, ppm, station_centring, target_centring, file, held, second_face);
    visit.since(5, uncentred);
  }
};

}  // namespace quire
