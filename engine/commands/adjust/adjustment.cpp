// The stages of an adjustment in their order.
#include "engine/commands/adjust/adjustment.h"

#include "engine/commands/adjust/foresight.h"
#include "engine/commands/adjust/migration.h"
#include "engine/commands/adjust/settings.h"
#include "engine/commands/adjust/stages.h"
#include "engine/formats/cells/table_wording.h"
#include "engine/network/cluster_equations.h"
#include "quire/adjust.h"

namespace quire {
namespace {

constexpr const char* kProblemTable = "problem";

class Adjustment : public CommandJob<AdjustmentState, ResultProgress> {
 public:
  Adjustment(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options,
             const TestHooks& hooks)
      : Adjustment(find_input(input, checked(options).read), out, options, hooks) {}

  /// If set, it takes the place of all stages after the first.
  std::function<void(const AdjustmentRun&)> use_prepared;

 private:
  Adjustment(Input input, const std::filesystem::path& out, const Options& options, const TestHooks& hooks)
      : CommandJob(options, out, result_names(input), all_inputs(input, options), hooks),
        options_(options),
        input_(std::move(input)) {
    job_.foresee([this] { return foreseen_needs(input_, options_); });
  }

  void compute() override {
    for (;;) {
      const AdjustmentRun run = parts();
      prepare(run);
      if (use_prepared) return use_prepared(run);
      selections_ = read_selections(run);
      cluster_room_ = {};
      if (check_resources(run)) problem_stored_ = false;
      cluster_room_ = job_.budget().reserve(cluster_workspace_bytes(problem_, job_.workers().size()),
                                            "for correlated observations");
      if (solve(run)) return;
      discard_problem(run);
      attach(false);
    }
  }
  Publication write() override { return write_results(parts(), selections_); }

  Fingerprint fingerprint() const override { return solution_fingerprint(input_, options_); }
  std::string output_settings() const override { return result_settings(options_); }

  void before_saving() override {
    remarks_->flush();
    if (!problem_stored_) save_to(job_.pager().table(kProblemTable), problem_);
    problem_stored_ = state_.preparation.step == Preparation::Step::done;
  }

  void attach(bool stored) override {
    problem_ = {};
    if (stored) load_from(job_.pager().table(kProblemTable), problem_);
    problem_.network.measurements.page_into(job_.pager());
    problem_stored_ = state_.preparation.step == Preparation::Step::done;
    remarks_.emplace(job_.pager(), state_.remarks);
    system_.emplace(job_, problem_.grid, options_.method, state_.iteration.system);
  }

  void migrate(int format) override {
    migrate_adjustment(parts(), format);
    problem_stored_ = false;
  }

  bool recompute(const std::string& table) override {
    if (ReducedSystem::owns(table)) system_->reset();
    return ReducedSystem::owns(table) || table == "outer-points" || table == "detectable-errors" ||
           table.starts_with("model_");
  }

  AdjustmentRun parts() {
    return {options_, input_, job_, problem_, problem_stored_, state_, writing_, *remarks_, *system_};
  }

  const Options& options_;
  Input input_;
  Problem problem_;
  bool problem_stored_ = false;
  std::optional<Remarks> remarks_;
  std::optional<ReducedSystem> system_;
  Selections selections_;
  Reservation cluster_room_;
};

}  // namespace

Summary adjust(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options,
               const TestHooks& hooks) {
  return run_command<Adjustment>(input, out, options, hooks);
}

Summary adjust(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options) {
  return adjust(input, out, options, {});
}

Summary adjust_tables(const InputTables& input, const std::filesystem::path& out, const Options& options) {
  return on_tables(input, [&] { return adjust(input.folder(), out, options); });
}

void with_prepared_problem(const std::filesystem::path& input, const Options& options,
                           const std::function<void(const AdjustmentRun&)>& use) {
  with_public_errors([&] {
    Adjustment adjustment(input, "", options, {});
    adjustment.use_prepared = use;
    adjustment.execute();
  });
}

}  // namespace quire
