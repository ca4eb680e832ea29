// What a checkpoint of an adjustment stores, and what its stages work on.
#pragma once

#include "engine/commands/command.h"
#include "engine/network/import/preparation.h"
#include "engine/output/tables/selection_tables.h"
#include "engine/statistics/snooping.h"

namespace quire {

/// The rounds of data snooping and variance components.
struct Reweighting {
  enum class Stage : std::uint8_t {
    approach,   ///< See statistics/approach.h.
    snooping,   ///< By least squares.
    weighting,  ///< Under the user's loss, with nothing but variance components left to change.
    weeding,    ///< Between approach and snooping: a factor counts the singularities before gross errors go.
  };

  Snooper::State snooper;
  std::vector<GroupSums> groups;
  std::uint64_t next_strip = 0;
  std::uint64_t first_solve = 0;  ///< Of this round.
  int rounds = 0;
  bool rough = true;  ///< The round's iteration need not converge fully.
  bool done = false;
  bool settled = true;  ///< False if it ended for want of rounds.
  Stage stage = Stage::weighting;
  int approach_rounds = 0;
  double test_scale = 0;  ///< OutlierTest::scale of the last round.
  bool scale_kept = false;
  double largest_w = 0;
  std::vector<std::uint32_t> abandoned_groups;  ///< See abandon_collapsed.
  VarianceHistory variances;
  bool quick = false;       ///< This round has no factor; see Snooper.
  bool was_undone = false;  ///< Some round has done harm, so each must have its factor.

  void fields(auto& visit) {
    visit(snooper, groups, next_strip, first_solve, rounds, rough, done, settled);
    visit.since(3, stage, approach_rounds, test_scale, scale_kept, largest_w);
    visit.since(4, abandoned_groups);
    visit.since(6, variances, quick, was_undone);
  }
};

/// Everything but the Problem, which is stored once, and the pages.
struct AdjustmentState {
  Preparation preparation;
  Remarks::State remarks;
  Iteration iteration;
  Reweighting reweighting;
  Checks checks;

  void fields(auto& visit) { visit(preparation, remarks, iteration, reweighting), visit.since(3, checks); }
};

struct ResultProgress {
  OuterProgress outer;
  bool outer_done = false;
  std::uint64_t joint_column = 0;
  bool begun = false;
  std::uint64_t next_strip = 0;
  Tallies tallies;

  void fields(auto& visit) { visit(outer, outer_done, joint_column, begun, next_strip, tallies); }
};

struct AdjustmentRun {
  const Options& options;
  const Input& input;
  Job& job;
  Problem& problem;
  bool& problem_stored;  ///< Whoever changes the prepared problem clears this, for the next checkpoint.
  AdjustmentState& state;
  Writing<ResultProgress>& writing;
  Remarks& remarks;
  ReducedSystem& system;

  bool reweights() const { return options.snoop || options.variance_components; }
  /// These two count only what has not been rejected.
  std::uint64_t observations() const { return problem.counts.observations - state.reweighting.snooper.rejected.rows; }
  std::uint64_t unknowns() const { return problem.counts.unknowns - 3 * state.reweighting.snooper.rejected.points; }
  std::int64_t redundancy() const {
    return static_cast<std::int64_t>(observations()) - static_cast<std::int64_t>(unknowns()) +
           static_cast<std::int64_t>(state.iteration.motions.defect() + state.iteration.singularities);
  }
};

}  // namespace quire
