// What DNA text and DynaML both say, with angles in radians.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "engine/model/clusters.h"
#include "engine/model/rotation.h"

namespace quire::dna {

struct Frame {
  std::string name, epoch;
};

struct StationEntry {
  std::uint64_t line = 0;
  std::string name, constraints, type, zone;
  std::array<std::string, 3> coordinates;  ///< Text, since only the type says whether they are packed angles.
};

struct MeasurementEntry {
  /// The whole of a simple measurement, a direction of a set, or a baseline or point of a cluster.
  struct Member {
    std::uint64_t line = 0;
    std::vector<std::string> stations;
    Vector3 value = Vector3::Zero();
    double sigma = kAbsent;
    bool ignored = false;
  };

  char type = 0;
  std::uint64_t line = 0;
  bool ignored = false;
  std::vector<Member> members;
  std::array<double, 2> heights{};  ///< Of instrument and target.

  // Of G, X and Y.
  bool geographic = false;                    ///< Latitude, longitude and height, and not X, Y and Z.
  bool ellipsoidal = false;                   ///< That height.
  DenseRows covariance;                       ///< Whole.
  std::array<double, 4> scalars{1, 1, 1, 1};  ///< For all of it, and for north, east and up.
  Frame frame;
};

struct Handlers {
  std::function<void(const Frame&)> frame;  ///< The file's own, before its entries.
  std::function<void(const StationEntry&)> station;
  std::function<void(MeasurementEntry&)> measurement;
};

/// Of the letters: how many stations the type names, or 0 if there is no such type.
int stations_of(char type);
bool is_angular(char type);
bool is_cluster(char type);
/// Of instrument and target.
bool has_heights(char type);
bool needs_geoid(char type);

/// More members than this are taken for a damaged count.
inline constexpr std::size_t kLargestCluster = 3000;

/// From ±d.mmssfff. Nothing if it is no such angle.
std::optional<double> parse_packed(std::string_view text);

void read_dna_text(const std::filesystem::path& file, const Handlers& handlers);
void read_dynaml(const std::filesystem::path& file, const Handlers& handlers);

}  // namespace quire::dna
