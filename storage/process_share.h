// How much of the resident set counts against one of several budgets in a process.
//
// Each budget answers for its own buffers. What belongs to none (libraries, vectors, the host's data) is divided among
// those at work, in proportion to their ceilings. So a lone run keeps the whole process under its ceiling, and runs at
// the same time keep it under the sum of theirs, and no cache of one takes anything from another.
// A guest does not answer for what belonged to none when it came.
#pragma once

#include <cstddef>

namespace quire {

/// Different shares may be used by different threads.
class ProcessShare {
 public:
  explicit ProcessShare(std::size_t limit, bool guest = false);
  ~ProcessShare();
  ProcessShare(const ProcessShare&) = delete;
  ProcessShare& operator=(const ProcessShare&) = delete;

  /// Buffers that have become resident, and that are so no more.
  void add(std::size_t bytes);
  void remove(std::size_t bytes);
  /// From now on it takes no part of what belongs to none off the others.
  void retire();

  std::size_t resident();
  /// Of the process, or for a guest of what it has added.
  std::size_t peak();

  /// Notes the present part of what belongs to none.
  void promise();
  /// By how much that part has grown since, if other budgets have been at work meanwhile.
  std::size_t growth_in_company();

 private:
  std::size_t common_part();

  std::size_t limit_;
  std::size_t host_ = 0;       // What a guest found.
  std::size_t host_peak_ = 0;  // The process's peak until then.
  std::size_t most_seen_ = 0;
  std::size_t buffers_ = 0;
  std::size_t promised_ = 0;
  bool at_work_ = true;
  bool had_company_ = false;
};

}  // namespace quire
