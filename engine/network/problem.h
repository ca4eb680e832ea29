// A network made ready for adjustment. It does not change once the analysis is done.
#pragma once

#include "engine/model/measurement_type.h"
#include "engine/model/records.h"
#include "engine/network/track.h"
#include "engine/network/unknowns.h"
#include "storage/page_stream.h"

namespace quire {

/// Names an observation within its strip.
struct Tag {
  enum Kind : std::uint32_t {
    ray,          ///< `index` is among its track's rays.
    coordinate,   ///< An observed coordinate of a tie point; `index` is the axis.
    parameter,    ///< `index` is in Network::parameters.
    measurement,  ///< `index` is in Network::measurements.
  };
  std::uint32_t index : 30;
  Kind kind : 2;

  static Tag of(std::uint32_t packed) { return {packed >> 2, static_cast<Kind>(packed & 3)}; }
  std::uint32_t packed() const { return index << 2 | kind; }
  static constexpr std::size_t kIndexLimit = 1 << 30;
};

/// Its rays, and then its observed coordinates.
inline std::uint32_t observations_in(const Track& track) {
  return track.ray_count + (track.has_sigma ? track.observes(0) + track.observes(1) + track.observes(2) : 0);
}

/// Whether it observes where one point or antenna is, as control does.
inline bool is_known_position(const Measurement& measurement) {
  const std::string_view name = measurement_types()[measurement.type].name;
  return name == "control" || name == "position" || name == "coordinate";
}

/// An observation of resident objects alone.
struct Item {
  Tag tag;
  Measurement measurement;  ///< Empty for a parameter.
};

/// The members of the cluster that starts these items; none if the first stands alone.
inline std::span<const Item> leading_cluster(std::span<const Item> items) {
  const std::uint32_t cluster = items[0].measurement.cluster;
  std::size_t count = 0;
  while (cluster != kNone && count < items.size() && items[count].measurement.cluster == cluster) ++count;
  return items.first(count);
}

struct Counts {
  static constexpr std::size_t kStoredBytes = 72;

  std::uint64_t points = 0;
  std::uint64_t rays = 0;
  std::uint64_t observations = 0;  ///< Scalar.
  std::uint64_t unknowns = 0;
  std::uint64_t track_bytes = 0;
  std::uint64_t id_bytes = 0;  ///< Of the point ids, once for each ray.
  std::uint64_t check_points = 0;
  std::uint64_t single_ray_points = 0;
  std::uint64_t two_ray_points = 0;
};

struct Problem {
  Network network;
  Unknowns unknowns;
  Grid grid;
  Counts counts;
  std::vector<std::uint32_t> rays_per_image;

  /// The strips of tracks come first, then those of the listed items, and last those of the measurements.
  std::uint64_t track_strips = 0;
  std::vector<std::uint32_t>
      listed_items;  ///< Packed tags of the observed parameters. Formats 1 to 3 list measurements too.
  std::uint64_t items_per_strip = 1;
  /// Where each strip of measurements ends. A cluster's members follow each other in one strip.
  std::vector<std::uint32_t> measurement_ends;
  std::vector<std::uint64_t> cluster_workspaces;  ///< The largest of the strips, falling; see ClusterBytes.
  std::vector<std::uint8_t> anchored;             ///< By strip of tracks: something in it bears on the datum.
  std::uint64_t strip_bytes = 0;                  ///< See EquationSource.

  /// In Network::groups, for observed parameters: by the first eight ObjectKinds, and last for the angles of images.
  static constexpr int kAttitude = 8;
  std::array<std::uint16_t, kAttitude + 1> parameter_groups{};

  std::uint64_t listed_strips() const { return (listed_items.size() + items_per_strip - 1) / items_per_strip; }
  std::uint64_t strips() const { return track_strips + listed_strips() + measurement_ends.size(); }
  Item item(Tag tag) const {
    return {tag, tag.kind == Tag::measurement ? network.measurements[tag.index] : Measurement()};
  }
  std::vector<Item> items_of(std::uint64_t strip) const;
  static int parameter_class(ObjectKind kind, int index) {
    if (is_of_image(kind) && is_turning(kind, index)) return kAttitude;
    return static_cast<int>(kind > ObjectKind::body ? ObjectKind::pose : kind);
  }

  void fields(auto& visit) {
    visit(network, unknowns, grid, counts, rays_per_image, track_strips, listed_items, items_per_strip, anchored,
          strip_bytes, parameter_groups);
    visit.since(4, measurement_ends, cluster_workspaces);
  }
};

/// What the user must be told about the input, kept on disk since there may be millions.
class Remarks {
 public:
  struct State {
    PagedList<Warning>::Extent warnings, left_out;
    std::map<std::string, std::uint64_t> kinds;  ///< How many warnings of each.

    void fields(auto& visit) { visit(warnings, left_out, kinds); }
  };

  Remarks(Pager& pager, State& state)
      : warnings(pager.table("warnings"), state.warnings),
        left_out(pager.table("left-out"), state.left_out),
        state_(state) {}

  void warn(const Warning& warning) {
    warnings.add(warning);
    ++state_.kinds[warning.kind];
  }
  /// Before a checkpoint.
  void flush() {
    warnings.flush();
    left_out.flush();
  }

  PagedList<Warning> warnings;
  PagedList<Warning> left_out;  ///< Image points that could not be used at all.

 private:
  State& state_;
};

}  // namespace quire
