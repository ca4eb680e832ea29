#include "storage/block_store.h"

#include <fmt/format.h>

#include <charconv>
#include <numeric>
#include <thread>
#include <utility>

#include "storage/archive.h"
#include "storage/codec.h"
#include "storage/locking.h"
#include "storage/shelf.h"
#include "storage/units.h"

namespace quire {
namespace {

constexpr std::uint64_t kShelfBytes = kGiB;
constexpr std::size_t kChunksPerCommit = 4;
constexpr std::size_t kMostPendingBytes = 192 * kKiB;
constexpr std::size_t kMaxOpenShelves = 200;
constexpr std::string_view kShelfPrefix = "quire-";
constexpr std::string_view kShelfSuffix = ".mdb";
constexpr const char* kManifest = "quire.checkpoint";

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
  if (last) std::thread([file = std::move(last)] {}).detach();
}

}  // namespace

struct BlockStore::Location {
  std::shared_ptr<const File> file;
  std::vector<Extent> chunks;
  std::uint32_t shelf = 0;
};

BlockStore::BlockStore(std::filesystem::path folder) : folder_(std::move(folder)) {}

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
        if (!shelf) shelf = std::make_unique<Shelf>(Shelf{table, seals.at(place.shelf)});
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
    if (shelf->live_blocks == 0) continue;
    shelf->settle();
    if (!shelf->seal) shelf->seal = shelf->segment->seal();
    seals[number] = *shelf->seal;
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

std::uint32_t BlockStore::writable_shelf(const std::string& table, std::size_t bytes) {
  for (auto entry = shelves_.rbegin(); entry != shelves_.rend(); ++entry) {
    const Shelf& shelf = *entry->second;
    if (shelf.table != table) continue;
    if (!shelf.seal && shelf.bytes() + bytes < kShelfBytes) return entry->first;
    break;
  }
  const std::uint32_t number = next_shelf_++;
  auto shelf = std::make_unique<Shelf>(Shelf{table});
  shelf->segment = std::make_unique<Segment>(path_of(number), table, std::max(kShelfBytes, bytes) * 5 / 4);
  shelves_[number] = std::move(shelf);
  return number;
}

Segment& BlockStore::segment_of(std::uint32_t number) {
  Shelf& shelf = *shelves_.at(number);
  if (shelf.segment) return *shelf.segment;
  std::size_t open = 0;
  for (auto& [other_number, other] : shelves_) {
    if (other->seal && other->segment && ++open > kMaxOpenShelves) other->segment.reset();
  }
  shelf.segment = std::make_unique<Segment>(path_of(number), shelf.table, *shelf.seal);
  return *shelf.segment;
}

void BlockStore::forget(const Place& place, Space space) {
  Shelf& shelf = *shelves_.at(place.shelf);
  --shelf.live_blocks;
  if (shelf.seal) return;
  if (shelf.live_blocks == 0) {
    shelves_.erase(place.shelf);
    remove_without_waiting(path_of(place.shelf));
  } else if (space == Space::reuse) {
    shelf.settle();
    shelf.segment->erase(std::uint64_t{place.serial} << 32, chunk_count(place.size));
  }
}

void BlockStore::write(const std::string& table, std::uint64_t block, std::span<const std::byte> bytes,
                       Packing packing) {
  // Compression and checksums come before the lock, so that threads share that work.
  const std::size_t count = chunk_count(bytes.size());
  std::vector<std::vector<std::byte>> frames(count);
  std::vector<std::span<const std::byte>> stored(count);
  std::vector<ChunkHeader> headers(count);
  for (std::size_t chunk = 0; chunk < count; ++chunk) {
    stored[chunk] = chunk_of(bytes, chunk);
    if (packing == Packing::compressed && count <= kChunksPerCommit) {
      stored[chunk] = compress_chunk(stored[chunk], frames[chunk]);
    }
    headers[chunk] = {checksum(stored[chunk].data(), stored[chunk].size(), chunk_seed(table, block, chunk)),
                      stored[chunk].size()};
  }

  const auto lock = lock_eagerly(mutex_);
  if (before_write) before_write();
  const std::uint32_t number = writable_shelf(table, bytes.size());
  Shelf& shelf = *shelves_.at(number);
  const Place place{number, shelf.next_serial++, bytes.size()};
  for (std::size_t chunk = 0; chunk < count; ++chunk) {
    const std::size_t used = sizeof(ChunkHeader) + stored[chunk].size();
    const std::size_t size = std::max(used, Segment::least_value_bytes());
    std::byte* value = nullptr;
    shelf.change([&] { value = shelf.segment->put((std::uint64_t{place.serial} << 32) + chunk, size); });
    std::memcpy(value, &headers[chunk], sizeof(ChunkHeader));
    std::copy(stored[chunk].begin(), stored[chunk].end(), value + sizeof(ChunkHeader));
    std::fill(value + used, value + size, std::byte{0});
    bytes_written_ += size;
    shelf.pending_bytes += size;
    if ((chunk + 1) % kChunksPerCommit == 0) shelf.settle();
  }
  // Small blocks share a transaction, which costs as much as writing 100 KB.
  if (count == 1) shelf.pending.push_back(std::uint64_t{place.serial} << 32);
  if (count > 1 || shelf.pending_bytes >= kMostPendingBytes) shelf.settle();
  peak_disk_bytes_ = std::max<std::uint64_t>(peak_disk_bytes_, total_bytes());
  ++shelf.live_blocks;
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

BlockStore::Location BlockStore::locate(const std::string& table, std::uint64_t block) {
  const auto lock = lock_eagerly(mutex_);
  const Place& place = tables_.at(table).at(block);
  Segment& segment = segment_of(place.shelf);
  const std::size_t chunks = chunk_count(place.size);
  Shelf& shelf = *shelves_.at(place.shelf);
  const auto known = [&] {
    return chunks == 1 && place.serial < shelf.found.size() && shelf.found[place.serial].size > 0;
  };
  if (!known()) shelf.settle();
  if (known()) return {segment.file(), {shelf.found[place.serial]}, place.shelf};
  std::vector<std::uint64_t> keys(chunks);
  std::iota(keys.begin(), keys.end(), std::uint64_t{place.serial} << 32);
  Location location{segment.file(), segment.locate(keys), place.shelf};
  if (chunks == 1) shelf.remember(place.serial, location.chunks[0]);
  return location;
}

void BlockStore::read(const std::string& table, std::uint64_t block, std::span<std::byte> bytes, std::size_t from) {
  const Location location = locate(table, block);
  for (std::size_t chunk = from / kChunkBytes; chunk < location.chunks.size(); ++chunk) {
    std::uint64_t stored_bytes = 0;
    if (!read_chunk(*location.file, location.chunks[chunk].offset, chunk_seed(table, block, chunk),
                    chunk_of(bytes, chunk), stored_bytes)) {
      throw DamagedStore(table, fmt::format("a block of {} fails its checksum", path_of(location.shelf).string()));
    }
    bytes_read_ += stored_bytes;
  }
}

void BlockStore::prefetch(const std::string& table, std::uint64_t block, std::size_t from) {
  if (!size(table, block)) return;
  const Location location = locate(table, block);
  // Neighbouring chunks go in one request.
  for (std::size_t first = from / kChunkBytes, end = 0; first < location.chunks.size(); first = end) {
    const std::uint64_t start = location.chunks[first].offset;
    std::uint64_t stop = start;
    for (end = first; end < location.chunks.size() && end < first + kChunksPerCommit &&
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
  for (const auto& [number, shelf] : shelves_) bytes += shelf->bytes();
  return bytes;
}

std::uint64_t BlockStore::retired_bytes() const {
  const auto lock = lock_eagerly(mutex_);
  std::uint64_t bytes = 0;
  for (const auto& [number, shelf] : shelves_) bytes += shelf->live_blocks == 0 ? shelf->bytes() : 0;
  return bytes;
}

}  // namespace quire
