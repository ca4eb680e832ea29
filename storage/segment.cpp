#include "storage/segment.h"

#include <algorithm>
#include <cstring>
#include <deque>
#include <mutex>

#include "storage/error.h"
#include "storage/units.h"

namespace quire {
namespace {

// Values share a transaction, which costs as much as writing 100 KB. Each open segment may hold this much.
constexpr std::size_t kMostPendingBytes = 384 * kKiB;

// Keeps the files open that were opened last, by any store of the process. Opening one again takes microseconds.
class RecentFiles {
 public:
  static RecentFiles& of_process() {
    static auto* const files = new RecentFiles;  // Never destroyed, since a run on another thread may outlive main.
    return *files;
  }

  void keep(std::shared_ptr<const File> file) {
    const std::lock_guard lock(mutex_);
    if (files_.size() == kMostFiles) files_.pop_front();
    files_.push_back(std::move(file));
  }

  void drop(const std::shared_ptr<const File>& file) {
    const std::lock_guard lock(mutex_);
    std::erase(files_, file);
  }

 private:
  static constexpr std::size_t kMostFiles = 24;

  std::mutex mutex_;
  std::deque<std::shared_ptr<const File>> files_;
};

}  // namespace

Segment::Segment(std::filesystem::path path, std::string table) : path_(std::move(path)), table_(std::move(table)) {
  std::filesystem::remove(path_);
  auto created = std::make_shared<const File>(path_, File::Mode::write);
  file_ = created;
  lmdb_.emplace(std::move(created), File::Mode::write, table_);
}

Segment::Segment(std::filesystem::path path, std::string table, Seal seal)
    : path_(std::move(path)), table_(std::move(table)), seal_(std::move(seal)), sealed_(true) {}

Segment::~Segment() { RecentFiles::of_process().drop(file_.lock()); }

std::shared_ptr<const File> Segment::file() {
  if (auto open = file_.lock()) return open;
  if (!std::filesystem::is_regular_file(path_)) throw DamagedStore(table_, path_.string() + " is missing");
  auto opened = std::make_shared<const File>(path_, File::Mode::read);
  if (opened->size() != bytes()) throw DamagedStore(table_, path_.string() + " has changed its size");
  file_ = opened;
  RecentFiles::of_process().keep(opened);
  return opened;
}

void Segment::change(const std::function<void()>& action) {
  if (failure_) std::rethrow_exception(failure_);
  try {
    action();
  } catch (...) {
    failure_ = std::current_exception();
    throw;
  }
}

void Segment::list_values(LmdbFile& lmdb, std::uint64_t first_key) {
  lmdb.for_each_value(first_key, [&](std::uint64_t key, const Extent& extent) { values_.push_back({key, extent}); });
}

// Commits the open transaction.
void Segment::settle() {
  if (pending_bytes_ == 0) return;
  change([&] { list_values(*lmdb_, first_pending_); });
  pending_bytes_ = 0;
}

std::size_t Segment::put(std::uint64_t key, const Codec::Coded& chunk) {
  const std::size_t used = sizeof chunk.header + chunk.bytes.size();
  const std::size_t size = std::max(used, LmdbFile::least_value_bytes());
  change([&] {
    std::byte* value = lmdb_->put(key, size);
    std::memcpy(value, &chunk.header, sizeof chunk.header);
    std::fill(std::copy(chunk.bytes.begin(), chunk.bytes.end(), value + sizeof chunk.header), value + size,
              std::byte{});
  });
  if (pending_bytes_ == 0) first_pending_ = key;
  pending_bytes_ += size;
  if (pending_bytes_ >= kMostPendingBytes) settle();
  return size;
}

std::vector<Segment::Value>::iterator Segment::find(std::uint64_t first_key, std::size_t count) {
  const std::uint64_t last_key = first_key + count - 1;
  if (last_key >= first_pending_) settle();
  const auto first =
      std::partition_point(values_.begin(), values_.end(), [&](const Value& value) { return value.key < first_key; });
  if (static_cast<std::size_t>(values_.end() - first) < count || first[count - 1].key != last_key)
    throw DamagedStore(table_, path_.string() + " lacks a block");
  return first;
}

void Segment::erase(std::uint64_t first_key, std::size_t count) {
  if (!is_open()) return;
  settle();
  std::for_each_n(find(first_key, count), count, [&](Value& value) {
    change([&] { lmdb_->erase(value.key); });
    value.extent = {};
  });
  change([&] { lmdb_->commit(); });
  erased_ += count;
  if (2 * erased_ < values_.size()) return;
  std::erase_if(values_, [](const Value& value) { return value.extent.size == 0; });
  erased_ = 0;
}

Location Segment::locate(std::uint64_t first_key, std::size_t count) {
  Location location{file()};
  if (sealed_ && values_.empty()) {
    if (structure_checksum(seal_->structure) != seal_->checksum)
      throw DamagedStore(table_, path_.string() + " fails its checksum");
    LmdbFile lmdb(location.file, File::Mode::read, table_);
    change([&] { list_values(lmdb, 0); });
  }
  std::for_each_n(find(first_key, count), count, [&](const Value& value) { location.chunks.push_back(value.extent); });
  return location;
}

void Segment::close() {
  if (!is_open()) return;
  settle();
  change([&] { lmdb_->commit(); });
  std::vector<Extent> taken;
  for (const Value& value : values_) {
    if (value.extent.size > 0) taken.push_back(lmdb_->pages_of(value.extent));
  }
  std::sort(taken.begin(), taken.end(), [](const Extent& a, const Extent& b) { return a.offset < b.offset; });
  Seal seal{lmdb_->bytes()};
  taken.push_back({seal.file_bytes, 0});
  std::uint64_t covered = 0;
  for (const Extent& pages : taken) {
    if (pages.offset > covered) seal.structure.push_back({covered, pages.offset - covered});
    covered = pages.offset + pages.size;
  }
  seal.checksum = structure_checksum(seal.structure);
  values_.shrink_to_fit();
  RecentFiles::of_process().keep(file());
  seal_ = std::move(seal);
  lmdb_.reset();
}

const Seal& Segment::seal() {
  close();
  if (!sealed_) file()->sync();
  sealed_ = true;
  return *seal_;
}

std::uint64_t Segment::structure_checksum(const std::vector<Extent>& structure) {
  const std::shared_ptr<const File> open = file();
  std::uint64_t sum = 0;
  for (const Extent& extent : structure) {
    const auto next = open->checksum(extent.offset, extent.offset + extent.size, sum);
    if (!next) throw DamagedStore(table_, path_.string() + " is truncated");
    sum = *next;
  }
  return sum;
}

}  // namespace quire
