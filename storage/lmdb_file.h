// One LMDB environment, used to place values in a file and to say where they lie.
//
// Caveats of LMDB, and what is done about them:
// - Mapped pages count as resident, and a truncated file raises SIGBUS. LMDB only finds a value; its bytes are read
//   with pread, and the few tree pages that were mapped are soon dropped.
// - The whole map counts against `ulimit -v`, so it starts small and grows with the file.
// - Dirty pages stay on the heap until commit, so the caller commits by bytes.
// - The header of a page has 16 bytes in LMDB 0.9 and 24 in 1.0, so it is measured.
//
// Not thread-safe. After any failure the object is of no more use.
#pragma once

#include <lmdb.h>

#include <functional>
#include <memory>
#include <string>

#include "storage/file.h"

namespace quire {

struct Extent {
  static constexpr std::size_t kStoredBytes = 16;

  std::uint64_t offset = 0;
  std::uint64_t size = 0;
};

class LmdbFile {
 public:
  /// Values are at least this long, so that LMDB gives each its own pages, which no later write moves.
  static std::size_t least_value_bytes();

  /// To write, the file must be empty; it is never synced. `table` is for DamagedStore.
  LmdbFile(std::shared_ptr<const File> file, File::Mode mode, std::string table);

  /// Space for a value, to be filled before the next call.
  std::byte* put(std::uint64_t key, std::size_t size);
  void erase(std::uint64_t key);
  void commit();

  /// Visits the committed values by increasing key.
  void for_each_value(std::uint64_t first_key, const std::function<void(std::uint64_t, const Extent&)>& visit);
  /// The pages that hold a value and nothing else.
  Extent pages_of(const Extent& value) const;

  std::uint64_t bytes() const { return bytes_; }

 private:
  void check(int status);
  void begin(unsigned flags);
  void grow_map();
  void find_map();
  void unmap_now_and_then();

  std::shared_ptr<const File> file_;
  std::string table_;
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment_{nullptr, mdb_env_close};
  std::unique_ptr<MDB_txn, void (*)(MDB_txn*)> transaction_{nullptr, mdb_txn_abort};
  MDB_dbi database_ = 0;
  std::byte* map_ = nullptr;
  std::size_t page_bytes_ = 0;
  std::uint64_t map_bytes_ = 0;
  std::uint64_t bytes_ = 0;
  unsigned uses_ = 0;
};

}  // namespace quire
