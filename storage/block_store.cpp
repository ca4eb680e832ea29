#include "storage/block_store.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <thread>
#include <utility>

#include "storage/archive.h"
#include "storage/codec.h"
#include "storage/error.h"
#include "storage/locking.h"
#include "storage/machine.h"
#include "storage/segment.h"
#include "storage/units.h"

namespace quire {
namespace {

constexpr std::uint64_t kLargestShelf = kGiB;
// An open segment is mapped whole. Under a limit on the address space, segments are closed sooner.
constexpr std::uint64_t kSmallestShelf = 8 * kMiB;
constexpr std::uint64_t kShelvesPerAddressLimit = 64;
// A dozen tables may be open at once, half of them small, and a map is larger than its file.
constexpr std::uint64_t kMappedShelves = 8;
constexpr std::uint64_t kSmallMapsBytes = 96 * kMiB;
constexpr std::size_t kChunksPerPrefetch = 4;
constexpr std::string_view kShelfPrefix = "quire-";
constexpr std::string_view kShelfSuffix = ".mdb";
constexpr const char* kManifest = "quire.checkpoint";

std::uint64_t shelf_bytes_under(std::uint64_t address_limit) {
  return std::clamp(address_limit / kShelvesPerAddressLimit, kSmallestShelf, kLargestShelf);
}

std::uint64_t first_key(std::uint32_t serial) { return std::uint64_t{serial} << 32; }

std::size_t chunk_count(std::size_t bytes) { return std::max<std::size_t>(1, (bytes + kChunkBytes - 1) / kChunkBytes); }

template <typename Byte>
std::span<Byte> chunk_of(std::span<Byte> bytes, std::size_t chunk) {
  return bytes.subspan(chunk * kChunkBytes, std::min(kChunkBytes, bytes.size() - chunk * kChunkBytes));
}

std::uint64_t chunk_seed(const std::string& table, std::uint64_t block, std::size_t chunk) {
  return checksum(table.data(), table.size(), block) + chunk;
}

// The system frees a file's space at its last close, which takes seconds for a factor. Nobody need wait for that.
void remove_without_waiting(const std::filesystem::path& path) {
  std::error_code missing;
  const std::uintmax_t size = std::filesystem::file_size(path, missing);
  auto last = !missing && size >= 256 * kMiB ? std::make_unique<File>(path, File::Mode::read) : nullptr;
  std::filesystem::remove(path);
  try {
    if (last) std::thread([file = std::move(last)] {}).detach();
  } catch (const std::system_error&) {
    return;  // The system allows no further thread, so this one has waited after all.
  }
}

}  // namespace

struct BlockStore::Shelf {
  template <typename... Arguments>
  explicit Shelf(const Arguments&... arguments) : segment(arguments...) {}

  Segment segment;
  std::uint64_t live_blocks = 0;
  std::uint32_t next_serial = 0;  // Every write has new keys, so a failed one leaves the old block whole.
};

BlockStore::BlockStore(std::filesystem::path folder) : folder_(std::move(folder)) {
  const std::optional<AddressLimit> limit = address_limit();
  shelf_bytes_ = shelf_bytes_under(limit ? limit->bytes : UINT64_MAX);
}

std::uint64_t BlockStore::mapped_bytes(std::uint64_t address_limit) {
  return kSmallMapsBytes + kMappedShelves * shelf_bytes_under(address_limit);
}

BlockStore::~BlockStore() = default;

std::filesystem::path BlockStore::path_of(std::uint32_t shelf) const {
  return folder_ / fmt::format("{}{:06}{}", kShelfPrefix, shelf, kShelfSuffix);
}

void BlockStore::remove_files(const std::function<bool(std::uint32_t)>& chosen) const {
  std::error_code missing;
  std::vector<std::filesystem::path> doomed;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, missing)) {
    const std::string name = entry.path().filename().string();
    std::uint32_t shelf = 0;
    if (!name.starts_with(kShelfPrefix)) continue;
    std::from_chars(name.data() + kShelfPrefix.size(), name.data() + name.size(), shelf);
    if (path_of(shelf).filename() == name && chosen(shelf)) doomed.push_back(entry.path());
  }
  for (const auto& path : doomed) remove_without_waiting(path);
}

void BlockStore::destroy() {
  const auto lock = lock_eagerly(mutex_);
  tables_.clear();
  shelves_.clear();
  std::filesystem::remove(folder_ / kManifest);
  std::filesystem::remove(folder_ / (std::string(kManifest) + ".new"));
  remove_files([](std::uint32_t) { return true; });
}

std::optional<std::string> BlockStore::restore() {
  const auto lock = lock_eagerly(mutex_);
  tables_.clear();
  shelves_.clear();
  std::optional<std::string> state;
  if (const auto manifest = read_whole_file(folder_ / kManifest)) {
    std::uint64_t sum = 0;
    from_bytes(*manifest, sum);
    const std::string_view body = std::string_view(*manifest).substr(sizeof sum);
    if (checksum(body.data(), body.size()) != sum) throw DamagedStore("", "its checkpoint fails its checksum");
    std::map<std::uint32_t, Seal> seals;
    from_bytes(body, next_shelf_, seals, tables_, state.emplace());
    for (const auto& [table, places] : tables_) {
      for (const auto& [block, place] : places) {
        auto& shelf = shelves_[place.shelf];
        if (!shelf) shelf = std::make_unique<Shelf>(path_of(place.shelf), table, seals.at(place.shelf));
        ++shelf->live_blocks;
      }
    }
  }
  remove_files([&](std::uint32_t shelf) { return !shelves_.contains(shelf); });
  return state;
}

void BlockStore::commit(std::string_view state) {
  const auto lock = lock_eagerly(mutex_);
  if (before_write) before_write();
  std::map<std::uint32_t, Seal> seals;
  for (auto& [number, shelf] : shelves_) {
    if (shelf->live_blocks > 0) seals[number] = shelf->segment.seal();
  }
  sync_folder(folder_);
  const std::string body = to_bytes(next_shelf_, seals, tables_, std::string(state));
  replace_file(folder_ / kManifest, to_bytes(checksum(body.data(), body.size())) + body, true);
  std::erase_if(shelves_, [](const auto& entry) { return entry.second->live_blocks == 0; });
  remove_files([&](std::uint32_t shelf) { return !shelves_.contains(shelf); });
}

std::size_t BlockStore::commit_bytes() const {
  const auto lock = lock_eagerly(mutex_);
  std::size_t blocks = 0;
  for (const auto& [table, places] : tables_) blocks += places.size();
  // A growing string takes up to three times its size, and a seal lists extents in the same way.
  return 4 * blocks * (sizeof(std::uint64_t) + sizeof(Place));
}

// The block counts as alive from now on, so that its shelf stays while it is written.
BlockStore::Place BlockStore::begin_block(const std::string& table, std::size_t bytes) {
  const auto lock = lock_eagerly(mutex_);
  if (before_write) before_write();
  auto newest = std::find_if(shelves_.rbegin(), shelves_.rend(),
                             [&](const auto& entry) { return entry.second->segment.table() == table; });
  if (newest != shelves_.rend() && newest->second->segment.bytes() + bytes >= shelf_bytes_)
    newest->second->segment.close();
  if (newest == shelves_.rend() || !newest->second->segment.is_open()) {
    const std::uint32_t number = next_shelf_++;
    shelves_.emplace(number, std::make_unique<Shelf>(path_of(number), table));
    newest = shelves_.rbegin();
  }
  ++newest->second->live_blocks;
  return {newest->first, newest->second->next_serial++, bytes};
}

void BlockStore::forget(const Place& place, Space space) {
  Shelf& shelf = *shelves_.at(place.shelf);
  --shelf.live_blocks;
  if (shelf.segment.is_sealed()) return;
  if (shelf.live_blocks == 0) {
    shelves_.erase(place.shelf);
    remove_without_waiting(path_of(place.shelf));
  } else if (space == Space::reuse) {
    shelf.segment.erase(first_key(place.serial), chunk_count(place.size));
  }
}

std::mutex& BlockStore::turn_to_write(const std::string& table) {
  const auto lock = lock_eagerly(mutex_);
  return turns_[table];
}

// Coding holds up no reader, and no writer of another table. Those of one table take turns, which keeps each block in
// one piece on the disk; most blocks have one chunk, and that is coded before the turn.
void BlockStore::write(const std::string& table, std::uint64_t block, std::span<const std::byte> bytes,
                       Packing packing) {
  Codec codec;
  const auto code = [&](std::size_t chunk) {
    const std::uint64_t seed = chunk_seed(table, block, chunk);
    return packing == Packing::raw || never_compress ? Codec::keep_raw(chunk_of(bytes, chunk), seed)
                                                     : codec.compress(chunk_of(bytes, chunk), seed);
  };
  Codec::Coded coded = code(0);
  const auto turn = lock_eagerly(turn_to_write(table));
  const Place place = begin_block(table, bytes.size());
  try {
    for (std::size_t chunk = 0; chunk < chunk_count(bytes.size()); ++chunk) {
      if (chunk > 0) coded = code(chunk);
      auto lock = lock_eagerly(mutex_);
      const std::size_t size = shelves_.at(place.shelf)->segment.put(first_key(place.serial) + chunk, coded);
      lock.unlock();
      bytes_written_ += size;
      bytes_stored_ += sizeof coded.header + coded.bytes.size();
      if (after_transfer) after_transfer(size);
    }
  } catch (...) {
    const auto lock = lock_eagerly(mutex_);
    forget(place, Space::abandon);
    throw;
  }
  bytes_before_compression_ += bytes.size();
  const auto lock = lock_eagerly(mutex_);
  peak_disk_bytes_ = std::max<std::uint64_t>(peak_disk_bytes_, total_bytes());
  const auto [entry, added] = tables_[table].try_emplace(block, place);
  if (!added) forget(std::exchange(entry->second, place), Space::reuse);
}

std::optional<BlockStore::Place> BlockStore::place_of(const std::string& table, std::uint64_t block) const {
  const auto lock = lock_eagerly(mutex_);
  const auto places = tables_.find(table);
  if (places == tables_.end()) return std::nullopt;
  const auto place = places->second.find(block);
  if (place == places->second.end()) return std::nullopt;
  return place->second;
}

std::optional<std::size_t> BlockStore::size(const std::string& table, std::uint64_t block) const {
  const auto place = place_of(table, block);
  return place ? std::optional(place->size) : std::nullopt;
}

std::uint64_t BlockStore::disk_order(const std::string& table, std::uint64_t block) const {
  const Place place = place_of(table, block).value_or(Place{});
  return std::uint64_t{place.shelf} << 32 | place.serial;
}

Location BlockStore::locate(const std::string& table, std::uint64_t block) {
  const auto lock = lock_eagerly(mutex_);
  const Place& place = tables_.at(table).at(block);
  return shelves_.at(place.shelf)->segment.locate(first_key(place.serial), chunk_count(place.size));
}

void BlockStore::read(const std::string& table, std::uint64_t block, std::span<std::byte> bytes, std::size_t from) {
  const Location location = locate(table, block);
  Codec codec;
  for (std::size_t chunk = from / kChunkBytes; chunk < location.chunks.size(); ++chunk) {
    const auto stored_bytes = codec.read(*location.file, location.chunks[chunk].offset, chunk_seed(table, block, chunk),
                                         chunk_of(bytes, chunk));
    if (!stored_bytes)
      throw DamagedStore(table, fmt::format("a block of {} fails its checksum", location.file->path().string()));
    bytes_read_ += *stored_bytes;
    if (after_transfer) after_transfer(*stored_bytes);
  }
}

void BlockStore::prefetch(const std::string& table, std::uint64_t block, std::size_t from) {
  if (!size(table, block)) return;
  const Location location = locate(table, block);
  // Neighbouring chunks go in one request.
  for (std::size_t first = from / kChunkBytes, end = 0; first < location.chunks.size(); first = end) {
    const std::uint64_t start = location.chunks[first].offset;
    std::uint64_t stop = start;
    for (end = first; end < location.chunks.size() && end < first + kChunksPerPrefetch &&
                      location.chunks[end].offset - stop < kChunkBytes / 4;
         ++end) {
      stop = location.chunks[end].offset + location.chunks[end].size;
    }
    location.file->will_need(start, stop - start);
  }
}

void BlockStore::erase(const std::string& table, std::uint64_t block, Space space) {
  const auto lock = lock_eagerly(mutex_);
  const auto places = tables_.find(table);
  if (places == tables_.end()) return;
  const auto entry = places->second.extract(block);
  if (entry) forget(entry.mapped(), space);
}

void BlockStore::drop(const std::string& table) {
  const auto lock = lock_eagerly(mutex_);
  const auto places = tables_.extract(table);
  if (!places) return;
  for (const auto& [block, place] : places.mapped()) forget(place, Space::abandon);
}

std::uint64_t BlockStore::disk_bytes() const {
  const auto lock = lock_eagerly(mutex_);
  return total_bytes();
}

std::uint64_t BlockStore::total_bytes() const {
  std::uint64_t bytes = 0;
  for (const auto& [number, shelf] : shelves_) bytes += shelf->segment.bytes();
  return bytes;
}

std::uint64_t BlockStore::retired_bytes() const {
  const auto lock = lock_eagerly(mutex_);
  std::uint64_t bytes = 0;
  for (const auto& [number, shelf] : shelves_) bytes += shelf->live_blocks == 0 ? shelf->segment.bytes() : 0;
  return bytes;
}

}  // namespace quire
