#include "storage/lmdb_file.h"

#include <sys/mman.h>

#include <cstring>
#include <utility>

#include "storage/error.h"
#include "storage/machine.h"
#include "storage/units.h"

namespace quire {
namespace {

// Every file has this value, by which the map is found.
constexpr std::size_t kAnchorKey = SIZE_MAX;
constexpr unsigned kUsesPerUnmapping = 8;
constexpr std::size_t kValuesPerUse = 64;
// More than any transaction adds to the file.
constexpr std::uint64_t kMapHeadroom = 4 * kMiB;

}  // namespace

// LMDB keeps a value in the tree only if two of them fit a page.
std::size_t LmdbFile::least_value_bytes() { return system_page_bytes() * 3 / 4; }

LmdbFile::LmdbFile(std::shared_ptr<const File> file, File::Mode mode, std::string table)
    : file_(std::move(file)), table_(std::move(table)), bytes_(file_->size()) {
  const unsigned read_only = mode == File::Mode::read ? MDB_RDONLY : 0;
  MDB_env* environment = nullptr;
  check(mdb_env_create(&environment));
  environment_.reset(environment);
  map_bytes_ = read_only != 0 ? bytes_ : 2 * kMapHeadroom;
  check(mdb_env_set_mapsize(environment, map_bytes_));
  check(mdb_env_open(environment, file_->path().c_str(),
                     read_only | MDB_NOSYNC | MDB_NOMEMINIT | MDB_NOSUBDIR | MDB_NOLOCK | MDB_NORDAHEAD, 0666));
  MDB_stat statistics{};
  check(mdb_env_stat(environment, &statistics));
  page_bytes_ = statistics.ms_psize;
  begin(read_only);
  check(mdb_dbi_open(transaction_.get(), nullptr, MDB_INTEGERKEY, &database_));
  if (read_only == 0) std::memset(put(kAnchorKey, least_value_bytes()), 0, least_value_bytes());
  commit();
  find_map();
}

// LMDB does not tell where its map is. But a large value starts in a page of its own, and a page starts with its
// number.
void LmdbFile::find_map() {
  begin(MDB_RDONLY);
  std::size_t anchor = kAnchorKey;
  MDB_val key{sizeof anchor, &anchor};
  MDB_val value{};
  check(mdb_get(transaction_.get(), database_, &key, &value));
  const std::size_t header_bytes = reinterpret_cast<std::uintptr_t>(value.mv_data) % page_bytes_;
  std::byte* page = static_cast<std::byte*>(value.mv_data) - header_bytes;
  std::size_t number = 0;
  std::memcpy(&number, page, sizeof number);
  std::string in_file(header_bytes, '\0');
  if (header_bytes < sizeof number || number >= bytes_ / page_bytes_ ||
      !file_->read(number * page_bytes_, in_file.data(), header_bytes) ||
      std::memcmp(in_file.data(), page, header_bytes) != 0) {
    throw StorageError(std::string(mdb_version(nullptr, nullptr, nullptr)) +
                       " lays out its pages in an unknown way; build quire with LMDB 0.9 or 1.0");
  }
  map_ = page - number * page_bytes_;
  madvise(map_, map_bytes_, MADV_NOHUGEPAGE);
  transaction_.reset();
}

void LmdbFile::grow_map() {
  map_bytes_ = (bytes_ + bytes_ / 4 + 2 * kMapHeadroom) / kMiB * kMiB;
  map_ = nullptr;
  check(mdb_env_set_mapsize(environment_.get(), map_bytes_));
  find_map();
}

void LmdbFile::check(int status) {
  if (status == MDB_SUCCESS) return;
  transaction_.reset();
  if (status == ENOMEM) throw StorageError(memory_failure());
  if (status > 0) throw StorageError(write_failure(file_->path(), status));
  // A file is opened only after its checksum has been verified, so this is no damage.
  if (page_bytes_ == 0 && (status == MDB_VERSION_MISMATCH || status == MDB_INVALID)) {
    throw StorageError(file_->path().string() + " was written by another line of LMDB than " +
                       mdb_version(nullptr, nullptr, nullptr) +
                       "; continue with the quire that began the work, or start afresh with --restart");
  }
  throw DamagedStore(table_, file_->path().string() + ": " + mdb_strerror(status));
}

void LmdbFile::begin(unsigned flags) {
  if (transaction_) return;
  if (file_->size() < bytes_) throw DamagedStore(table_, file_->path().string() + " is truncated");
  if (flags != MDB_RDONLY && bytes_ + kMapHeadroom > map_bytes_) grow_map();
  MDB_txn* transaction = nullptr;
  check(mdb_txn_begin(environment_.get(), nullptr, flags, &transaction));
  transaction_.reset(transaction);
}

// Unmapping costs more than a look-up, and the next look-up mostly wants the same pages.
void LmdbFile::unmap_now_and_then() {
  if (++uses_ % kUsesPerUnmapping == 0) madvise(map_, bytes_, MADV_DONTNEED);
}

std::byte* LmdbFile::put(std::uint64_t key, std::size_t size) {
  begin(0);
  MDB_val name{sizeof key, &key};
  MDB_val value{size, nullptr};
  check(mdb_put(transaction_.get(), database_, &name, &value, MDB_RESERVE));
  return static_cast<std::byte*>(value.mv_data);
}

void LmdbFile::erase(std::uint64_t key) {
  begin(0);
  MDB_val name{sizeof key, &key};
  check(mdb_del(transaction_.get(), database_, &name, nullptr));
  unmap_now_and_then();  // Deleting reads the value's header, and the kernel maps its neighbours.
}

void LmdbFile::commit() {
  if (!transaction_) return;
  check(mdb_txn_commit(transaction_.release()));
  bytes_ = file_->size();
}

void LmdbFile::for_each_value(std::uint64_t first_key, const std::function<void(std::uint64_t, const Extent&)>& visit) {
  commit();
  begin(MDB_RDONLY);
  MDB_cursor* opened = nullptr;
  check(mdb_cursor_open(transaction_.get(), database_, &opened));
  std::unique_ptr<MDB_cursor, void (*)(MDB_cursor*)> cursor(opened, mdb_cursor_close);
  MDB_val name{sizeof first_key, &first_key};
  MDB_val value{};
  int status = mdb_cursor_get(opened, &name, &value, MDB_SET_RANGE);
  for (std::size_t count = 0; status == MDB_SUCCESS; status = mdb_cursor_get(opened, &name, &value, MDB_NEXT)) {
    std::uint64_t key = 0;
    std::memcpy(&key, name.mv_data, sizeof key);
    if (key == kAnchorKey) break;
    visit(key, {static_cast<std::uint64_t>(static_cast<std::byte*>(value.mv_data) - map_), value.mv_size});
    if (count++ % kValuesPerUse == 0) unmap_now_and_then();
  }
  cursor.reset();
  check(status);
  transaction_.reset();
}

Extent LmdbFile::pages_of(const Extent& value) const {
  const std::uint64_t first = value.offset / page_bytes_ * page_bytes_;
  return {first, (value.offset + value.size + page_bytes_ - 1) / page_bytes_ * page_bytes_ - first};
}

}  // namespace quire
