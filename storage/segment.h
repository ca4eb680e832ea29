// One LMDB environment: a single file of the block store.
//
// Caveats of LMDB, and what is done about them:
// - MDB_NOSYNC endangers the whole environment at a power cut. A segment is written without syncing until it is sealed,
//   and never again after. Only sealed segments are part of a checkpoint.
// - Mapped pages count as resident, and a truncated file raises SIGBUS. LMDB only finds a value; its bytes are read
//   with pread, and the few tree pages that were mapped are soon dropped.
// - LMDB trusts its own pages. Sealing takes a checksum of all pages but the values, which carry their own, and it is
//   verified before LMDB sees the file again.
// - Dirty pages stay on the heap until commit, so the caller commits by bytes.
//
// Not thread-safe, except for file().
#pragma once

#include <lmdb.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "storage/file.h"

namespace quire {

struct Extent {
  static constexpr std::size_t kStoredBytes = 16;

  std::uint64_t offset = 0;
  std::uint64_t size = 0;
};

struct Seal {
  std::uint64_t file_bytes = 0;
  std::vector<Extent> structure;
  std::uint64_t checksum = 0;

  void fields(auto& visit) { visit(file_bytes, structure, checksum); }
};

class Segment {
 public:
  /// Values are at least this long, so that LMDB gives each its own pages, which no later write moves.
  static std::size_t least_value_bytes();
  static constexpr std::size_t kPageHeaderBytes = 16;

  /// Creates a file that may grow to `capacity`.
  Segment(std::filesystem::path path, std::string table, std::uint64_t capacity);
  /// Opens a sealed file for reading. Throws DamagedStore unless it is as it was sealed.
  Segment(std::filesystem::path path, std::string table, const Seal& seal);
  ~Segment();

  /// Space for a value, to be filled before the next call.
  std::byte* put(std::uint64_t key, std::size_t size);
  void erase(std::uint64_t first_key, std::size_t count);
  void commit();
  std::vector<Extent> locate(std::span<const std::uint64_t> keys);
  Seal seal();

  std::uint64_t bytes() const { return bytes_; }
  std::shared_ptr<const File> file() const { return file_; }

 private:
  void open(unsigned flags, std::uint64_t capacity);
  void check(int status);
  void begin(unsigned flags);
  void end_reading();
  void unmap();
  std::uint64_t structure_checksum(const std::vector<Extent>& structure) const;

  std::filesystem::path path_;
  std::string table_;
  std::shared_ptr<const File> file_;
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment_{nullptr, mdb_env_close};
  std::unique_ptr<MDB_txn, void (*)(MDB_txn*)> transaction_{nullptr, mdb_txn_abort};
  MDB_dbi database_ = 0;
  std::byte* map_ = nullptr;
  std::uint64_t bytes_ = 0;
  unsigned uses_ = 0;
};

}  // namespace quire
