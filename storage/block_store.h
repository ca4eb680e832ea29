// Numbered blocks in named tables, on disk.
//
// A block is cut into chunks of one size, each compressed with zstd (codec.h), and checksummed with its own name as the
// seed. Each table has its own segments, so dropping a table frees its disk space at once. `commit` makes the present
// contents the state that survives a crash; what is written or erased after it never touches that state.
// Thread-safe, provided that no two threads use the same block at once.
#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace quire {

struct Location;

enum class Packing : std::uint8_t { raw, compressed };
/// What becomes of an erased block's place. Freeing it for the table's later blocks costs a seek for each chunk.
enum class Space : std::uint8_t { reuse, abandon };

class BlockStore {
 public:
  /// Starts empty, and touches nothing in the folder before the first write.
  explicit BlockStore(std::filesystem::path folder);
  ~BlockStore();

  /// Returns to the last commit and gives its state, or nothing if there is none. Throws DamagedStore.
  std::optional<std::string> restore();
  /// Deletes the store's files, and no others.
  void destroy();
  void commit(std::string_view state);
  /// Address space that the maps of a store take, out of a limit of this size.
  static std::uint64_t mapped_bytes(std::uint64_t address_limit);
  /// Memory that a commit takes for the list of all blocks.
  std::size_t commit_bytes() const;

  void write(const std::string& table, std::uint64_t block, std::span<const std::byte> bytes, Packing packing);
  std::optional<std::size_t> size(const std::string& table, std::uint64_t block) const;
  /// Fills `bytes`, the place of the whole block, from `from` to the end; what lies before may stay as it is.
  void read(const std::string& table, std::uint64_t block, std::span<std::byte> bytes, std::size_t from = 0);
  void prefetch(const std::string& table, std::uint64_t block, std::size_t from = 0);
  /// Grows with the time at which a block was written, and so mostly with its place on the disk.
  std::uint64_t disk_order(const std::string& table, std::uint64_t block) const;
  void erase(const std::string& table, std::uint64_t block, Space space = Space::reuse);
  void drop(const std::string& table);

  std::uint64_t bytes_read() const { return bytes_read_; }
  std::uint64_t bytes_written() const { return bytes_written_; }
  /// Of all blocks written: their own size, and that of their chunks with the headers but without LMDB's padding.
  std::uint64_t bytes_before_compression() const { return bytes_before_compression_; }
  std::uint64_t bytes_stored() const { return bytes_stored_; }
  std::uint64_t disk_bytes() const;
  std::uint64_t peak_disk_bytes() const { return peak_disk_bytes_; }
  /// Disk space that only the last commit still needs.
  std::uint64_t retired_bytes() const;

  /// Called before every write and commit. Tests throw from it.
  std::function<void()> before_write;
  /// Called, outside the store's lock, with the size of each chunk that was read or written. A benchmark waits in it.
  std::function<void(std::size_t)> after_transfer;
  /// Makes every block raw, for comparison.
  bool never_compress = false;

 private:
  struct Shelf;
  struct Place {
    static constexpr std::size_t kStoredBytes = 16;

    std::uint32_t shelf = 0;
    std::uint32_t serial = 0;
    std::uint64_t size = 0;
  };

  std::optional<Place> place_of(const std::string& table, std::uint64_t block) const;
  std::uint64_t total_bytes() const;
  std::filesystem::path path_of(std::uint32_t shelf) const;
  std::mutex& turn_to_write(const std::string& table);
  Place begin_block(const std::string& table, std::size_t bytes);
  Location locate(const std::string& table, std::uint64_t block);
  void forget(const Place& place, Space space);
  void remove_files(const std::function<bool(std::uint32_t)>& chosen) const;

  std::filesystem::path folder_;
  mutable std::mutex mutex_;
  std::map<std::string, std::map<std::uint64_t, Place>> tables_;
  std::map<std::uint32_t, std::unique_ptr<Shelf>> shelves_;
  std::map<std::string, std::mutex> turns_;
  std::uint64_t shelf_bytes_;
  std::uint32_t next_shelf_ = 0;
  std::atomic<std::uint64_t> bytes_read_ = 0;
  std::atomic<std::uint64_t> bytes_written_ = 0;
  std::atomic<std::uint64_t> bytes_before_compression_ = 0;
  std::atomic<std::uint64_t> bytes_stored_ = 0;
  std::atomic<std::uint64_t> peak_disk_bytes_ = 0;
};

}  // namespace quire
