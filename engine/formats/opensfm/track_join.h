// Brings together what the files say of each track. Both list them in any order, so this is an external sort.
#pragma once

#include <array>

#include "kernels/workers.h"
#include "storage/external_sorter.h"

namespace quire::opensfm {

struct TrackEntry {
  enum class Kind : std::uint32_t {
    point,     ///< x y z. The owner is a part.
    ray,       ///< Its pixel and sigma. The owner is an image.
    adjusted,  ///< x y z. The owner is what split_name gives.
    rejected,  ///< A pixel. The owner is an image.
  };
  Kind kind = Kind::point;
  std::uint32_t owner = 0;
  std::array<double, 3> values{};
  std::uint64_t place = 0;  ///< In its file.
};

/// A track's entries of each kind, in the order in which they were added.
struct JoinedTrack {
  std::string id;
  std::array<std::vector<TrackEntry>, 4> entries;

  const std::vector<TrackEntry>& of(TrackEntry::Kind kind) const { return entries[static_cast<int>(kind)]; }
};

/// Tells a caller now and then that a long pass goes on. It may throw to stop it.
class Pulse {
 public:
  explicit Pulse(std::function<void(std::uint64_t count)> report = {}) : report_(std::move(report)) {}

  void operator()() {
    if (++count_ % 65536 == 0 && report_) report_(count_);
  }

 private:
  std::function<void(std::uint64_t)> report_;
  std::uint64_t count_ = 0;
};

class TrackJoin {
 public:
  /// Empties the table, before and after.
  TrackJoin(Pager& pager, const std::string& table);

  void add(std::string_view id, const TrackEntry& entry);
  /// As ExternalSorter::expect.
  void expect(std::size_t bytes) { sorter_.expect(bytes); }
  /// Call it once.
  void for_each(const std::function<void(const JoinedTrack&)>& visit);

  Pulse pulse;                       ///< For each entry, in and out.
  const Workers* workers = nullptr;  ///< They help to sort.

 private:
  Pager& pager_;
  Table& table_;
  ExternalSorter sorter_;
};

/// Parts are adjusted side by side. Where several have the same name for a point, camera or mount, the first keeps it.
std::string name_in_part(std::string_view name, std::uint32_t part);
/// The reverse. The part is 0 for a plain name.
std::pair<std::string_view, std::uint32_t> split_name(std::string_view name);

}  // namespace quire::opensfm
