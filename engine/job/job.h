// A run from start to finish: its memory, threads, work folder, checkpoints, progress and results.
#pragma once

#include <algorithm>
#include <atomic>
#include <optional>

#include "engine/job/allowance.h"
#include "engine/job/draft_file.h"
#include "engine/job/options.h"
#include "engine/job/public_errors.h"
#include "engine/job/result_folder.h"
#include "engine/job/status.h"
#include "engine/job/work.h"
#include "engine/linear/runtime.h"
#include "engine/linear/stopwatch.h"
#include "quire/summary.h"

namespace quire {

/// What only tests and benchmarks set.
struct TestHooks {
  Tuning tuning;
  std::function<void()> before_write;                      ///< See BlockStore::before_write.
  std::function<std::unique_ptr<Backend>()> make_backend;  ///< In place of the choice by RunOptions::device.
  std::function<void(std::size_t)> after_transfer;         ///< See BlockStore for these two.
  bool never_compress = false;
};

class Job : public Runtime {
 public:
  /// With an empty `out` there are no results, and the work folder is a temporary one unless the options name it.
  /// See ResultFolder for `results` and `inputs`.
  Job(const RunOptions& options, const std::filesystem::path& out, std::span<const std::string> results,
      std::span<const std::filesystem::path> inputs, const TestHooks& hooks = {});
  ~Job() override;

  /// Continues the work in the folder if there is any, recomputes what is damaged, and cleans up after success.
  /// Throws only quire::Error.
  void run(Work& work);
  /// A stage that lacks memory knows only its own need. With this, its refusal names a ceiling for the later ones too.
  /// It is called after a refusal, and returns what the job will add to the process at most.
  void foresee(std::function<WorkingBytes()> needs) { foresight_ = std::move(needs); }
  const Allowance& allowance() const { return allowance_; }
  /// Throws InputError if an input file is no longer what the work began with. The work is kept.
  void require_unchanged_input();

  enum class Clock : std::uint8_t { import, analyse, iterate, quality, write };
  /// Names what the job is doing, and counts the time from now on this clock.
  void enter(Clock clock, std::string stage);
  /// Moves seconds from the running clock to another, for work that is interleaved.
  void reassign(double seconds, Clock clock);
  /// A commit point where little is unsaved. It takes a checkpoint early if that is cheap or frees much disk.
  void milestone();

  void message(std::string_view text);
  /// A message that a log must not thin out.
  void notice(std::string_view text);
  void warning(std::string_view text);

  /// Before backend(). `flops` are those of all the factorisations to come.
  void choose_device(double flops);
  /// Throws unless the disks have room for this much more in the work folder and in the results.
  void require_disk(std::uint64_t work_bytes, std::uint64_t result_bytes);
  /// The same for new pages, of which only those reach the disk that the memory cannot hold.
  void require_disk_for_pages(std::uint64_t page_bytes, std::uint64_t result_bytes) {
    require_disk(page_bytes - std::min<std::uint64_t>(page_bytes, budget_.available()), result_bytes);
  }

  bool has_results() const { return results_.has_value(); }
  ResultFolder& results() { return *results_; }
  const RunOptions& options() const { return options_; }
  /// Fills in the figures about the run itself.
  void describe(Summary& summary);
  std::uint64_t peak_disk_bytes();

  Pager& pager() override { return pager_; }
  const Workers& workers() const override { return workers_; }
  Backend& backend() override { return *backend_; }
  const Tuning& tuning() const override { return test_hooks_.tuning; }
  void progress(std::string_view task, double done, double total, std::string_view unit) override;
  bool stop_requested() override;
  double checkpoint_seconds() const override { return options_.checkpoint_every; }
  bool checkpoint_due() override;
  void checkpoint() override;

 private:
  // Over all runs.
  struct Totals {
    std::array<double, 5> seconds{};
    std::uint64_t bytes_read = 0, bytes_written = 0, peak_disk_bytes = 0;
    std::int64_t checkpoint_time = 0;
    std::uint64_t bytes_before_compression = 0, bytes_stored = 0;

    void fields(auto& visit) {
      visit(seconds, bytes_read, bytes_written, peak_disk_bytes, checkpoint_time);
      visit.since(3, bytes_before_compression, bytes_stored);
    }
  };

  void open_work_folder();
  void restore();
  void run_with_recovery();
  void run_to_end();
  void save();
  void leave(bool keep_work);
  void report_failure(const std::string& cause);
  Totals totals();

  RunOptions options_;
  TestHooks test_hooks_;
  Allowance allowance_;
  MemoryBudget budget_;
  Reservation codec_room_;
  Workers workers_;
  std::optional<ResultFolder> results_;
  std::filesystem::path work_folder_;
  std::unique_ptr<FolderLock> lock_;
  BlockStore store_;
  Pager pager_;
  std::unique_ptr<Backend> backend_;
  Work* work_ = nullptr;
  Fingerprint fingerprint_;
  std::function<WorkingBytes()> foresight_;

  Totals totals_;
  Clock clock_ = Clock::import;
  Stopwatch on_clock_, since_checkpoint_, since_progress_, since_status_;
  bool opened_ = false;
  bool resumed_ = false;
  bool left_ = false;
  bool stamped_ = false;  // With the present format.
  bool input_changed_ = false;
  std::atomic<bool> stop_ = false;
  std::mutex reporting_;
  Status status_;
};

}  // namespace quire
