// The two ways in which a step reads its input so that it can be interrupted. A step flushes what it writes from a
// BeforeCheckpoint hook of its own.
#pragma once

#include "engine/linear/runtime.h"
#include "storage/external_sorter.h"
#include "storage/page_stream.h"

namespace quire {

/// Records between two looks at the clock.
inline constexpr std::uint64_t kRecordsPerCommit = 1024;

/// Visits the records of a list from `next` on, and leaves `next` at 0 for the following pass.
template <typename T>
void scan_list(Runtime& runtime, Table& table, typename PagedList<T>::Extent extent, std::uint64_t& next,
               std::string_view task, const auto& visit) {
  std::uint64_t index = 0;
  PagedList<T>(table, extent).for_each([&](const T& record) {
    if (index++ < next) return;
    visit(record);
    if (++next % kRecordsPerCommit != 0) return;
    runtime.progress(task, static_cast<double>(next), static_cast<double>(extent.records), "records");
    runtime.commit_point();
  });
  next = 0;
}

/// Reads sorted runs, and keeps what is left of them in the state.
class SortedPass : public SortedReader {
 public:
  SortedPass(Runtime& runtime, Table& table, SortedRuns& runs, std::string_view task)
      : SortedReader(table, runs), runtime_(runtime), runs_(runs), task_(task), total_(runs.records) {}

  /// Says that all records before the current one are dealt with, and that this one is not.
  void settle() {
    runs_ = remaining();
    runtime_.progress(task_, static_cast<double>(total_ - runs_.records), static_cast<double>(total_), "records");
    runtime_.commit_point();
  }
  /// The same, for callers that can say so very often.
  void settle_now_and_then() {
    if (++calls_ % kRecordsPerCommit == 0) settle();
  }

 private:
  Runtime& runtime_;
  SortedRuns& runs_;
  std::string_view task_;
  std::uint64_t total_;
  std::uint64_t calls_ = 0;
};

/// Adds to sorted runs, and keeps them in the state.
class StateSorter : public ExternalSorter {
 public:
  StateSorter(Runtime& runtime, const std::string& table, SortedRuns& runs)
      : ExternalSorter(runtime.pager(), runtime.pager().table(table), runs),
        runs_(runs),
        hook_(runtime, [this] { runs_ = flush(); }) {}

  void add_bytes(std::uint64_t key, std::span<const std::byte> bytes) {
    std::memcpy(add(key, bytes.size()), bytes.data(), bytes.size());
  }
  /// Leaves the runs ready to be read.
  void close() { runs_ = finish(); }

 private:
  SortedRuns& runs_;
  BeforeCheckpoint hook_;
};

}  // namespace quire
