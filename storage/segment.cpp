#include "storage/segment.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "storage/error.h"
#include "storage/machine.h"
#include "storage/units.h"

namespace quire {
namespace {

constexpr std::size_t kAnchorKey = SIZE_MAX;
constexpr unsigned kUsesPerUnmapping = 8;

}  // namespace

std::size_t Segment::least_value_bytes() { return system_page_bytes() - kPageHeaderBytes; }

Segment::Segment(std::filesystem::path path, std::string table, std::uint64_t capacity)
    : path_(std::move(path)), table_(std::move(table)) {
  std::filesystem::remove(path_);
  file_ = std::make_shared<File>(path_, File::Mode::write);
  open(MDB_NOSYNC | MDB_NOMEMINIT, capacity);
}

Segment::Segment(std::filesystem::path path, std::string table, const Seal& seal)
    : path_(std::move(path)), table_(std::move(table)), bytes_(seal.file_bytes) {
  if (!std::filesystem::is_regular_file(path_)) throw DamagedStore(table_, path_.string() + " is missing");
  file_ = std::make_shared<File>(path_, File::Mode::read);
  if (file_->size() != bytes_) throw DamagedStore(table_, path_.string() + " has changed its size");
  if (structure_checksum(seal.structure) != seal.checksum) {
    throw DamagedStore(table_, path_.string() + " fails its checksum");
  }
  open(MDB_RDONLY, bytes_);
}

Segment::~Segment() = default;

void Segment::open(unsigned flags, std::uint64_t capacity) {
  MDB_env* environment = nullptr;
  check(mdb_env_create(&environment));
  environment_.reset(environment);
  check(mdb_env_set_mapsize(environment, capacity));
  check(mdb_env_open(environment, path_.c_str(), flags | MDB_NOSUBDIR | MDB_NOLOCK | MDB_NORDAHEAD, 0666));
  begin(flags & MDB_RDONLY);
  check(mdb_dbi_open(transaction_.get(), nullptr, MDB_INTEGERKEY, &database_));
  if ((flags & MDB_RDONLY) == 0) {
    std::memset(put(kAnchorKey, least_value_bytes()), 0, least_value_bytes());
    commit();
    begin(MDB_RDONLY);
  }
  // LMDB does not tell where its map is, but the header before a large value starts with its page number.
  std::size_t anchor = kAnchorKey;
  MDB_val key{sizeof anchor, &anchor};
  MDB_val value{};
  check(mdb_get(transaction_.get(), database_, &key, &value));
  std::byte* header = static_cast<std::byte*>(value.mv_data) - kPageHeaderBytes;
  std::size_t page_number = 0;
  std::memcpy(&page_number, header, sizeof page_number);
  MDB_stat statistics{};
  check(mdb_env_stat(environment, &statistics));
  if (page_number * statistics.ms_psize >= bytes_)
    throw StorageError("this version of LMDB has an unknown page layout");
  map_ = header - page_number * statistics.ms_psize;
  madvise(map_, capacity, MADV_NOHUGEPAGE);
  end_reading();
}

void Segment::check(int status) {
  if (status == MDB_SUCCESS) return;
  transaction_.reset();
  if (status > 0) throw StorageError(write_failure(path_, status));
  throw DamagedStore(table_, path_.string() + ": " + mdb_strerror(status));
}

void Segment::begin(unsigned flags) {
  if (transaction_) return;
  if (file_->size() < bytes_) throw DamagedStore(table_, path_.string() + " is truncated");
  MDB_txn* transaction = nullptr;
  check(mdb_txn_begin(environment_.get(), nullptr, flags, &transaction));
  transaction_.reset(transaction);
}

void Segment::end_reading() {
  transaction_.reset();
  // Unmapping costs more than a look-up, and the next look-up mostly wants the same pages.
  if (map_ != nullptr && ++uses_ % kUsesPerUnmapping == 0) unmap();
}

void Segment::unmap() { madvise(map_, bytes_, MADV_DONTNEED); }

std::byte* Segment::put(std::uint64_t key, std::size_t size) {
  begin(0);
  MDB_val name{sizeof key, &key};
  MDB_val value{size, nullptr};
  check(mdb_put(transaction_.get(), database_, &name, &value, MDB_RESERVE));
  return static_cast<std::byte*>(value.mv_data);
}

void Segment::erase(std::uint64_t first_key, std::size_t count) {
  for (std::uint64_t key = first_key; key < first_key + count; ++key) {
    begin(0);
    MDB_val name{sizeof key, &key};
    check(mdb_del(transaction_.get(), database_, &name, nullptr));
    if (++uses_ % kUsesPerUnmapping == 0)
      unmap();  // Deleting reads the value's header, and the kernel maps its neighbours.
  }
  commit();
}

void Segment::commit() {
  if (!transaction_) return;
  check(mdb_txn_commit(transaction_.release()));
  bytes_ = file_->size();
  end_reading();
}

std::vector<Extent> Segment::locate(std::span<const std::uint64_t> keys) {
  if (keys.empty()) return {};
  begin(MDB_RDONLY);
  std::vector<Extent> extents;
  for (std::uint64_t key : keys) {
    MDB_val name{sizeof key, &key};
    MDB_val value{};
    check(mdb_get(transaction_.get(), database_, &name, &value));
    extents.push_back({static_cast<std::uint64_t>(static_cast<std::byte*>(value.mv_data) - map_), value.mv_size});
  }
  end_reading();
  return extents;
}

Seal Segment::seal() {
  commit();
  check(mdb_env_sync(environment_.get(), 1));

  begin(MDB_RDONLY);
  MDB_cursor* cursor = nullptr;
  check(mdb_cursor_open(transaction_.get(), database_, &cursor));
  std::vector<Extent> values;
  MDB_val name{};
  for (MDB_val value{}; mdb_cursor_get(cursor, &name, &value, MDB_NEXT) == MDB_SUCCESS;) {
    std::size_t key = 0;
    std::memcpy(&key, name.mv_data, sizeof key);
    const std::uint64_t offset = static_cast<std::byte*>(value.mv_data) - map_;
    if (key != kAnchorKey) values.push_back({offset - kPageHeaderBytes, value.mv_size + kPageHeaderBytes});
    if (values.size() % 512 == 0) unmap();
  }
  mdb_cursor_close(cursor);
  end_reading();
  unmap();

  std::sort(values.begin(), values.end(), [](const Extent& a, const Extent& b) { return a.offset < b.offset; });
  values.push_back({bytes_, 0});
  Seal seal{bytes_};
  const std::size_t page = system_page_bytes();
  std::uint64_t covered = 0;
  for (const Extent& value : values) {
    if (value.offset > covered) seal.structure.push_back({covered, value.offset - covered});
    covered = (value.offset + value.size + page - 1) / page * page;
  }
  seal.checksum = structure_checksum(seal.structure);
  return seal;
}

std::uint64_t Segment::structure_checksum(const std::vector<Extent>& structure) const {
  std::uint64_t sum = 0;
  for (const Extent& extent : structure) {
    const auto next = file_->checksum(extent.offset, extent.offset + extent.size, sum);
    if (!next) throw DamagedStore(table_, path_.string() + " is truncated");
    sum = *next;
  }
  return sum;
}

}  // namespace quire
