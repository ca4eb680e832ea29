// The skeleton that adjust, solve and shape share: compute from a stored State, draft the results, publish them.
#pragma once

#include "engine/job/job.h"
#include "engine/output/tables/drafts.h"
#include "storage/page_stream.h"

namespace quire {

/// What is left to do once a command has drafted its tables and its report.
struct Publication {
  Summary summary;
  std::string json;                   ///< The text of summary.json.
  std::vector<std::string> warnings;  ///< For RunOptions::on_warning.
};

/// How far the results are written. `Progress` is the command's own part of that.
template <typename Progress>
struct Writing {
  std::string settings;  ///< Those that change only the output. If they differ, it starts again.
  Drafts::State drafts;
  Progress progress;

  void fields(auto& visit) { visit(settings, drafts, progress); }
};

template <typename State, typename Progress>
class CommandJob : private Work {
 public:
  /// Continues the work in the folder, if there is any, to the end.
  Summary execute() {
    job_.enter(Job::Clock::import, "import");
    job_.run(*this);
    return summary_;
  }

 protected:
  /// See Job.
  CommandJob(const RunOptions& options, const std::filesystem::path& out, std::span<const std::string> results,
             std::span<const std::filesystem::path> inputs, const TestHooks& hooks)
      : job_(options, out, results, inputs, hooks) {}

  /// Builds whatever refers to the state, after that was loaded or, without `stored`, made afresh.
  virtual void attach(bool stored) = 0;
  virtual void before_saving() {}
  /// As Work::do_without. The results are written again in any case.
  virtual bool recompute(const std::string& table) = 0;
  virtual void compute() = 0;
  virtual std::string output_settings() const = 0;
  virtual Publication write() = 0;

  Job job_;
  State state_;
  Writing<Progress> writing_;

 private:
  void save(Table& table) final {
    before_saving();
    save_to(table, state_, writing_);
  }

  void load(Table* table) final {
    state_ = {};
    writing_ = {};
    // An older quire drafted other columns, so its draft is never continued, and `Progress` needs no versions.
    if (table != nullptr)
      stored_format(*table) == kWorkFormat ? load_from(*table, state_, writing_) : load_from(*table, state_);
    attach(table != nullptr);
  }

  bool do_without(const std::string& table) final {
    writing_ = {};
    return table == kDraftTable || recompute(table);
  }

  void run() final {
    compute();
    if (!job_.has_results()) return;
    const RunOptions& options = job_.options();
    const char* forms = !options.columns ? "" : options.csv ? " both" : " columns";
    if (std::string settings = output_settings() + forms; writing_.settings != settings)
      writing_ = {std::move(settings)};
    if (writing_.drafts.empty()) job_.results().clear_draft();
    // Writing may read the input again, and would mix two versions of it.
    job_.require_unchanged_input();
    Publication publication = write();
    job_.require_unchanged_input();
    replace_file(job_.results().draft() / "summary.json", publication.json, false);
    job_.abandon_if_stopped();
    job_.results().publish();
    writing_ = {};
    for (const std::string& warning : publication.warnings) job_.warning(warning);
    summary_ = std::move(publication.summary);
  }

  Summary summary_;
};

/// Runs a command to its results in `out`, and throws only quire::Error.
template <typename Command, typename Input, typename CommandOptions>
Summary run_command(const Input& input, const std::filesystem::path& out, const CommandOptions& options,
                    const TestHooks& hooks) {
  require_result_folder(out);
  Summary summary;
  with_public_errors([&] { summary = Command(input, out, options, hooks).execute(); });
  return summary;
}

}  // namespace quire
