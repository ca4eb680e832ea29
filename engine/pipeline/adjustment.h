// The stages of an adjustment in order: prepare, iterate, reweight, assess and write.
#pragma once

#include <deque>

#include "engine/adjust/import/preparation.h"
#include "engine/formats/georeference/user_frame.h"
#include "engine/job/job.h"
#include "engine/quality/snooping.h"
#include "engine/results/selection_tables.h"

namespace quire {

/// Everything that a checkpoint stores, beside the Problem and the pages.
struct AdjustmentState {
  struct Reweighting {
    Snooper::State snooper;
    std::vector<GroupSums> groups;
    std::uint64_t next_strip = 0;
    std::uint64_t first_solve = 0;  ///< Of this round.
    int rounds = 0;
    bool rough = true;  ///< The round's iteration need not converge fully.
    bool done = false;
    bool settled = true;  ///< False if it ended for want of rounds.

    void fields(auto& visit) { visit(snooper, groups, next_strip, first_solve, rounds, rough, done, settled); }
  };
  struct Output {
    std::string settings;  ///< Those that change only the output. If they differ, it starts again.
    Drafts::State drafts;
    OuterProgress outer;
    bool outer_done = false;
    std::uint64_t joint_column = 0;
    bool begun = false;
    std::uint64_t next_strip = 0;
    Tallies tallies;

    void fields(auto& visit) { visit(settings, drafts, outer, outer_done, joint_column, begun, next_strip, tallies); }
  };

  Preparation preparation;
  Remarks::State remarks;
  Iteration iteration;
  Reweighting reweighting;
  Output output;

  void fields(auto& visit) { visit(preparation, remarks, iteration, reweighting, output); }
};

class Adjustment {
 public:
  /// An empty `out` is for a plan.
  Adjustment(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options,
             const TestHooks& hooks = {});

  Summary run();
  /// Prepares the problem, hands it to `use`, and cleans up.
  void prepare_only(const std::function<void(Job&, const Problem&, const Remarks::State&)>& use);

 private:
  void run_job(const std::function<void()>& body);
  Fingerprint fingerprint() const;
  bool do_without(const std::string& table);
  void prepare();
  void check_resources();
  void solve();
  void iterate_round();
  bool reweight();
  void restore_factor();
  Summary write_results();
  void assess_and_write(Outcome& outcome, Assessment& assessment, const std::deque<UserFrame>& frames);
  bool needs_factor_to_write() const;
  Outcome begin_outcome();
  void add_alerts(Outcome& outcome);
  std::int64_t redundancy() const;
  bool reweights() const { return options_.snoop || options_.variance_components; }

  const Options& options_;
  Input input_;
  Job job_;
  Problem problem_;
  AdjustmentState state_;
  bool problem_stored_ = false;
  std::optional<Remarks> remarks_;
  std::optional<ReducedSystem> system_;
  Selection outer_, joint_;
};

}  // namespace quire
