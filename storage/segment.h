// A single file of the block store. It is open for writing, then closed, and then sealed by a checkpoint.
//
// - MDB_NOSYNC endangers the whole environment at a power cut. So a segment is written without syncing, is never
//   written again once it is closed, and is part of a checkpoint only when sealed.
// - LMDB trusts its own pages. The seal has a checksum of all pages but the values, which carry their own, and it is
//   verified before LMDB sees the file again.
// - A long run closes thousands of segments. A closed one keeps only a list of where its values lie: no environment, no
//   map, and a descriptor only while it is among the few that the process has read last.
//
// Not thread-safe, except for reading the file of a Location.
#pragma once

#include <exception>
#include <optional>
#include <vector>

#include "storage/codec.h"
#include "storage/lmdb_file.h"

namespace quire {

struct Seal {
  std::uint64_t file_bytes = 0;
  std::vector<Extent> structure;
  std::uint64_t checksum = 0;

  void fields(auto& visit) { visit(file_bytes, structure, checksum); }
};

struct Location {
  std::shared_ptr<const File> file;
  std::vector<Extent> chunks;
};

class Segment {
 public:
  /// Creates the file.
  Segment(std::filesystem::path path, std::string table);
  /// A sealed file. Its first use throws DamagedStore unless it is as it was sealed.
  Segment(std::filesystem::path path, std::string table, Seal seal);
  ~Segment();

  /// Keys must increase. Returns the size of the value.
  std::size_t put(std::uint64_t key, const Codec::Coded& chunk);
  /// Lets later values have the place of these, if the segment is still open.
  void erase(std::uint64_t first_key, std::size_t count);
  Location locate(std::uint64_t first_key, std::size_t count);

  void close();
  const Seal& seal();

  const std::string& table() const { return table_; }
  bool is_open() const { return !seal_; }
  bool is_sealed() const { return sealed_; }
  std::uint64_t bytes() const { return seal_ ? seal_->file_bytes : lmdb_->bytes() + pending_bytes_; }

 private:
  struct Value {
    std::uint64_t key;
    Extent extent;  // Empty once it is erased.
  };

  void change(const std::function<void()>& action);
  void settle();
  void list_values(LmdbFile& lmdb, std::uint64_t first_key);
  std::vector<Value>::iterator find(std::uint64_t first_key, std::size_t count);
  std::shared_ptr<const File> file();
  std::uint64_t structure_checksum(const std::vector<Extent>& structure);

  std::filesystem::path path_;
  std::string table_;
  std::weak_ptr<const File> file_;
  std::optional<LmdbFile> lmdb_;  // While it is open.
  std::optional<Seal> seal_;      // Once it is closed.
  bool sealed_ = false;
  std::vector<Value> values_;  // By key, without those of the open transaction.
  std::size_t erased_ = 0;
  std::uint64_t first_pending_ = 0;
  std::size_t pending_bytes_ = 0;
  std::exception_ptr failure_;  // A failed transaction takes values with it whose writes had already returned.
};

}  // namespace quire
