// Which observations are in use. Screening and data snooping decide; the lineariser obeys.
#pragma once

#include <functional>

#include "engine/network/problem.h"

namespace quire {

/// A strip has a page of these, in the order of its equations, from its first decision on.
struct Verdict {
  static constexpr std::size_t kStoredBytes = 4;

  enum State : std::uint8_t {
    in_use,
    rejected,
    rejected_with_point,  ///< The error could not be pinned to one ray, so the whole point is out.
    indispensable,        ///< It fails the test, but the network would be singular without it.
  };
  State state = in_use;
  std::uint8_t round = 0;         ///< Of the latest decision. Screening is round 0.
  std::uint8_t readmissions = 0;  ///< So that no observation goes out and in for ever.
  bool ambiguous = false;         ///< Another observation of its point explains the error about as well.

  bool out() const { return state == rejected || state == rejected_with_point; }
  /// Screening has left its point out, because the rays diverge.
  bool screened_out() const { return state == rejected_with_point && round == 0; }
};
inline Table& verdict_table(Pager& pager) { return pager.table("verdicts", Packing::compressed); }

struct RejectedCounts {
  std::uint64_t rows = 0;
  std::uint64_t points = 0;
};

/// Changes verdicts, and keeps the counts true.
class VerdictBook {
 public:
  VerdictBook(Pager& pager, const Problem& problem, RejectedCounts& counts)
      : pager_(pager), problem_(problem), counts_(counts) {}

  /// For one observation, or for all of one point.
  void change(std::uint64_t strip, std::uint32_t first, std::uint32_t count,
              const std::function<Verdict(const Verdict& before)>& decide);

 private:
  Pager& pager_;
  const Problem& problem_;
  RejectedCounts& counts_;
  std::vector<std::uint32_t> rows_;  // Of each observation of one strip.
  std::uint64_t rows_strip_ = UINT64_MAX;
};

}  // namespace quire
