#include "engine/formats/opensfm/track_join.h"

#include <fmt/format.h>

#include "engine/formats/adjusted_points.h"
#include "storage/file.h"

namespace quire::opensfm {
namespace {

constexpr std::string_view kPartMark = " (part ";

}  // namespace

TrackJoin::TrackJoin(Pager& pager, const std::string& table)
    : pager_(pager),
      table_(pager.table(table)),
      sorter_(pager, table_, {}, [this](std::size_t count, const auto& task) {
        workers != nullptr ? workers->run(count, task) : Workers(1).run(count, task);
      }) {}

void TrackJoin::add(std::string_view id, const TrackEntry& entry) {
  pulse();
  const auto number = numeric_id(id);
  std::byte* bytes = sorter_.add(number ? *number : checksum(id.data(), id.size()), sizeof entry + id.size());
  std::memcpy(bytes, &entry, sizeof entry);
  std::memcpy(bytes + sizeof entry, id.data(), id.size());
}

void TrackJoin::for_each(const std::function<void(const JoinedTrack&)>& visit) {
  constexpr std::size_t kEntriesPerCheck = 4096;
  std::vector<JoinedTrack> tracks;  // More than one only where keys collide.
  SortedReader in(table_, sorter_.finish());
  for (bool more = in.next(); more;) {
    std::size_t used = 0;
    for (const std::uint64_t key = in.key(); more && in.key() == key; more = in.next()) {
      pulse();
      TrackEntry entry;
      std::memcpy(&entry, in.bytes().data(), sizeof entry);
      const std::string_view id(reinterpret_cast<const char*>(in.bytes().data()) + sizeof entry,
                                in.bytes().size() - sizeof entry);
      std::size_t at = 0;
      while (at < used && tracks[at].id != id) ++at;
      if (at == used) {
        if (used++ == tracks.size()) tracks.emplace_back();
        tracks[at].id = id;
        for (std::vector<TrackEntry>& list : tracks[at].entries) list.clear();
      }
      std::vector<TrackEntry>& list = tracks[at].entries[static_cast<int>(entry.kind)];
      list.push_back(entry);
      if (list.size() % kEntriesPerCheck == 0)
        pager_.budget().make_room(2 * sizeof entry * list.size(), "for a track with so many features");
    }
    for (std::size_t at = 0; at < used; ++at) visit(tracks[at]);
  }
  table_.clear();
}

std::string name_in_part(std::string_view name, std::uint32_t part) {
  return fmt::format("{}{}{})", name, kPartMark, part + 1);
}

std::pair<std::string_view, std::uint32_t> split_name(std::string_view name) {
  const std::size_t mark = name.ends_with(')') ? name.rfind(kPartMark) : std::string_view::npos;
  if (mark == std::string_view::npos) return {name, 0};
  const std::size_t digits = mark + kPartMark.size();
  const std::uint64_t number = numeric_id(name.substr(digits, name.size() - digits - 1)).value_or(0);
  if (number < 2 || number > UINT32_MAX) return {name, 0};
  return {name.substr(0, mark), static_cast<std::uint32_t>(number - 1)};
}

}  // namespace quire::opensfm
