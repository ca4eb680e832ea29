// A stable sort of records of any size by a 64-bit key, in bounded memory.
//
//     ExternalSorter sorter(pager, table);
//     sorter.add(key, record);
//     for (SortedReader reader(table, sorter.finish()); reader.next();) use(reader.key(), reader.as<Record>());
//
// Runs are pages of the table, so a small sort never reaches the disk. A pager of one's own is a BlockStore on a
// scratch folder, a MemoryBudget and a Pager; BlockStore::destroy removes its files.
#pragma once

#include <cstring>
#include <functional>
#include <span>
#include <vector>

#include "storage/pager.h"

namespace quire {

/// What is left to read of each run. A checkpoint can store it.
struct SortedRuns {
  struct Run {
    static constexpr std::size_t kStoredBytes = 24;

    std::uint64_t page = 0;
    std::uint64_t end_page = 0;
    std::uint64_t offset = 0;
  };
  std::vector<Run> runs;
  std::uint64_t next_page = 0;
  std::uint64_t records = 0;

  void fields(auto& visit) { visit(runs, next_page, records); }
};

class ExternalSorter {
 public:
  /// Calls task(index, thread) for each index below the count, on any threads.
  using ForEach = std::function<void(std::size_t count, const std::function<void(std::size_t, int)>& task)>;

  /// Takes up to a quarter of the memory that is available now. `earlier` continues from what `flush` returned.
  ExternalSorter(Pager& pager, Table& table, SortedRuns earlier = {}, ForEach for_each = {});

  /// Space for a record, 8-byte aligned, to be filled before the next call.
  std::byte* add(std::uint64_t key, std::size_t bytes);
  template <typename T>
  requires(std::is_class_v<T>&& std::is_trivially_copyable_v<T>) void add(std::uint64_t key, const T& record) {
    std::memcpy(add(key, sizeof record), &record, sizeof record);
  }

  /// Flushes now if about so many bytes would not fit. The threads are then free to help, as in `add` they may not be.
  void expect(std::size_t bytes);
  /// Turns what has been added into a run.
  const SortedRuns& flush();
  /// Flushes, frees the buffer, and merges runs until few enough are left to read together.
  SortedRuns finish();

 private:
  void start_run(std::size_t span);

  ForEach for_each_;
  Pager& pager_;
  Table& table_;
  SortedRuns state_;
  std::size_t capacity_;
  Buffer buffer_;
  std::size_t used_ = 0;
  std::size_t count_ = 0;
  std::uint64_t varying_ = 0;  // The bits in which the keys in the buffer differ.
  bool in_order_ = true;
};

/// Merges the runs, and erases their pages as it goes.
class SortedReader {
 public:
  SortedReader(Table& table, const SortedRuns& runs);

  bool next();
  std::uint64_t key() const { return heap_.front().key; }
  /// Valid until the next call of `next`.
  std::span<const std::byte> bytes() const;
  template <typename T>
  const T& as() const {
    check_stored_layout<T>();
    return *reinterpret_cast<const T*>(bytes().data());
  }

  /// The current record and all after it.
  SortedRuns remaining() const;

 private:
  struct Cursor {
    SortedRuns::Run run;
    Page page;
  };
  struct Head {
    std::uint64_t key;
    std::size_t cursor;
    bool operator<(const Head& other) const { return key != other.key ? key < other.key : cursor < other.cursor; }
  };
  bool load(Cursor& cursor, std::uint64_t& key);

  Table& table_;
  std::vector<Cursor> cursors_;
  std::vector<Head> heap_;
  std::uint64_t records_;
  bool started_ = false;
};

}  // namespace quire
