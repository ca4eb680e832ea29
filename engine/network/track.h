// A point with all its rays, as one run of bytes. Pages of tracks are these runs end to end.
#pragma once

#include <algorithm>
#include <span>
#include <string_view>

#include "engine/linear/equations.h"
#include "engine/model/network.h"
#include "storage/pager.h"

namespace quire {

struct Ray {
  std::uint32_t image;
  std::uint16_t group;
  std::uint16_t moment;  ///< Among those of its track, if that has any.
  std::array<double, 2> measured;
  std::array<double, 2> sigma;
};

/// Followed by its rays, by their moments and three sigmas if it has any, and by its id.
struct Track {
  Triple given;  ///< The coordinates in the input, absent where it has none.
  std::uint32_t ray_count;
  std::uint32_t object;  ///< kNone unless the point is tied: then it is an object of the network, and not eliminated.
  std::uint16_t id_length;
  PointRole role;
  bool has_sigma;
  std::uint16_t moment_count = 0;
  bool compass = false;   ///< The sigmas go along east, north and up. Either none or all of them are 0.
  bool surmised = false;  ///< They only hold the point near the ground. Nobody has measured `given`.

  std::span<const Ray> rays() const { return {reinterpret_cast<const Ray*>(this + 1), ray_count}; }
  std::span<const Moment> moments() const {
    return {reinterpret_cast<const Moment*>(rays().data() + ray_count), moment_count};
  }
  const Moment& moment_of(const Ray& ray) const { return moments()[ray.moment]; }
  /// As in Parameter. Those of a check point describe its known coordinates and take no part in the adjustment.
  double sigma(int axis) const {
    return has_sigma ? reinterpret_cast<const double*>(moments().data() + moment_count)[axis] : kAbsent;
  }
  std::string_view id() const { return {reinterpret_cast<const char*>(this) + id_offset(), id_length}; }
  std::size_t bytes() const { return id_offset() + (id_length + 7) / 8 * 8; }

  bool tied() const { return object != kNone; }
  /// Whether the track itself fixes or observes coordinates. A tied point does so as an object.
  bool is_control() const { return has_sigma && !tied() && role != PointRole::check; }
  /// Whether the user vouches for some of its coordinates.
  bool is_known() const { return has_sigma && !surmised && role != PointRole::check; }
  bool observes(int axis) const { return is_control() && sigma(axis) > 0; }
  std::uint8_t free_axes() const {
    if (!is_control()) return tied() ? 0 : 0b111;
    return (sigma(0) != 0 ? 1 : 0) | (sigma(1) != 0 ? 2 : 0) | (sigma(2) != 0 ? 4 : 0);
  }

  /// Writes this header, with its counts set from the rest, and the rest at `out`. Null only asks for the size.
  std::size_t write(std::span<const Ray> new_rays, std::span<const Moment> new_moments, const Triple& sigmas,
                    std::string_view new_id, std::byte* out) const;

 private:
  std::size_t id_offset() const {
    return sizeof(Track) + ray_count * sizeof(Ray) + moment_count * sizeof(Moment) + (has_sigma ? sizeof(Triple) : 0);
  }
};

static_assert(sizeof(Ray) == 40 && sizeof(Track) == 40, "these lie in pages; see storage/layout.h");

class TrackRange {
 public:
  explicit TrackRange(const Page& page) : first_(page.data()), end_(first_ + page.size()) {}

  struct Iterator {
    const std::byte* at;
    const Track& operator*() const { return *reinterpret_cast<const Track*>(at); }
    void operator++() { at += (**this).bytes(); }
    bool operator==(const Iterator&) const = default;
  };
  Iterator begin() const { return {first_}; }
  Iterator end() const { return {end_}; }

 private:
  const std::byte* first_;
  const std::byte* end_;
};

/// What changes about a point from one iteration to the next. A strip has a page of these, one for each track.
struct PointValue {
  static constexpr std::size_t kStoredBytes = 32;
  static constexpr std::uint32_t kNoComponent = (1 << 27) - 1;

  Triple position;  ///< Unused for a tied point.
  float spread;     ///< See Elimination::Local.
  std::uint32_t component : 27;
  std::uint32_t free_axes : 3;
  std::uint32_t datum_role : 1;
  std::uint32_t invented : 1;  ///< It had no start value, and its rays gave none.
};

/// The tables that hold tracks and values.
inline Table& track_table(Pager& pager) { return pager.table("tracks", Packing::compressed); }
inline Table& strip_table(Pager& pager) { return pager.table("strips", Packing::compressed); }
/// Generation 0 holds the start values. The later ones take turns in two tables.
inline Table& value_table(Pager& pager, int generation) {
  return pager.table(generation == 0 ? "start-values" : generation % 2 == 1 ? "odd-values" : "even-values");
}

/// std::stable_sort without its allocation, for the usual handful of rays.
template <typename Before>
void sort_stably(std::span<Ray> rays, Before before) {
  if (rays.size() > 32) return std::stable_sort(rays.begin(), rays.end(), before);
  for (std::size_t i = 1; i < rays.size(); ++i) {
    for (std::size_t j = i; j > 0 && before(rays[j], rays[j - 1]); --j) std::swap(rays[j], rays[j - 1]);
  }
}

/// Stores bytes as a page of their own size.
void store_page(Table& table, std::uint64_t index, std::span<const std::byte> bytes);

}  // namespace quire
