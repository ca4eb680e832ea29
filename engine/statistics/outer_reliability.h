// Outer reliability: for each unknown, the largest shift from one undetected error.
//
// An error e in observation i moves unknown f by a_i·Q·f·e. A batch of unknowns is solved for its columns Q·f, and one
// pass over the strips multiplies them by every a_i and keeps the maxima, so the matrix of all shifts never exists.
#pragma once

#include "engine/statistics/targets.h"

namespace quire {

struct OuterProgress {
  std::uint64_t next_strip = 0;  ///< Of the first pass, which stores every observation's mdb.
  TargetSource::Position position;
  std::uint64_t done = 0;
  std::vector<double> of_parameters;  ///< By Network::parameters; NaN where there is none.

  void fields(auto& visit) { visit(next_strip, position, done, of_parameters); }
};

/// The observation that shifts a target most.
struct OuterCause {
  double shift = 0;
  std::uint64_t strip = 0;
  std::uint32_t group = 0;
  Tag tag{};
  std::uint32_t row = 0;
};

/// Has a page of one Triple for each point of a strip, where any of them is a target.
inline Table& outer_point_table(Pager& pager) { return pager.table("outer-points"); }

/// `found` gets each target that any controlled observation moves. `announce` gets the predicted seconds, which are
/// measured on a small sample before the work starts.
void find_outer_reliability(Runtime& runtime, Assessment& assessment, ReducedSystem& system, const Selection& selection,
                            OuterProgress& progress,
                            const std::function<void(std::uint64_t targets, double seconds)>& announce,
                            const std::function<void(const Target&, const OuterCause&)>& found);

}  // namespace quire
