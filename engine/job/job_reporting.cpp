// What the job tells its caller and `quire status`: stages, progress, remarks and totals.
#include <numeric>

#include "engine/job/job.h"

namespace quire {

void Job::enter(Clock clock, std::string stage) {
  totals_.seconds[static_cast<int>(clock_)] += on_clock_.lap();
  clock_ = clock;
  if (stage == status_.stage) return;
  status_.stage = std::move(stage);
  progress("", 0, 0, "");
}

void Job::reassign(double seconds, Clock clock) {
  totals_.seconds[static_cast<int>(clock_)] -= seconds;
  totals_.seconds[static_cast<int>(clock)] += seconds;
}

Job::Totals Job::totals() {
  Totals sum = totals_;
  sum.seconds[static_cast<int>(clock_)] += on_clock_.seconds();
  sum.bytes_read += store_.bytes_read();
  sum.bytes_written += store_.bytes_written();
  sum.bytes_before_compression += store_.bytes_before_compression();
  sum.bytes_stored += store_.bytes_stored();
  sum.peak_disk_bytes = std::max(sum.peak_disk_bytes, store_.peak_disk_bytes());
  return sum;
}

std::uint64_t Job::peak_disk_bytes() { return totals().peak_disk_bytes; }

void Job::describe(Summary& summary) {
  const Totals sum = totals();
  const auto& seconds = sum.seconds;
  summary.seconds = {seconds[0], seconds[1], seconds[2],
                     seconds[3], seconds[4], std::accumulate(seconds.begin(), seconds.end(), 0.0)};
  summary.resumed = resumed_;
  summary.device = backend_ ? backend_->name() : "cpu";
  summary.peak_memory_bytes = budget_.peak();
  summary.bytes_read = sum.bytes_read;
  summary.bytes_written = sum.bytes_written;
  summary.bytes_before_compression = sum.bytes_before_compression;
  summary.bytes_stored = sum.bytes_stored;
}

void Job::progress(std::string_view task, double done, double total, std::string_view unit) {
  const std::lock_guard lock(reporting_);
  const bool changed = task.empty() || task != status_.task;
  if (!changed && since_progress_.seconds() < 0.1) return;
  since_progress_ = {};
  status_.task = task;
  status_.fraction = total > 0 ? done / total : -1;
  if (options_.on_progress) options_.on_progress({status_.stage, task, status_.fraction, done, unit});
  if (!results_ || (since_status_.seconds() < 0.5 && status_.seconds > 0)) return;
  since_status_ = {};
  status_.seconds = std::accumulate(totals_.seconds.begin(), totals_.seconds.end(), on_clock_.seconds());
  status_.write(results_->path());
}

void Job::report_failure(const std::string& cause) {
  status_.failure = cause;
  if (results_ && !left_) status_.write(results_->path());
}

bool Job::stop_requested() {
  if (!stop_ && options_.cancelled) {
    const std::lock_guard lock(reporting_);
    if (options_.cancelled()) stop_ = true;
  }
  return stop_;
}

void Job::message(std::string_view text) {
  const std::lock_guard lock(reporting_);
  if (options_.on_message) options_.on_message(text, false);
}

void Job::notice(std::string_view text) {
  const std::lock_guard lock(reporting_);
  if (options_.on_message) options_.on_message(text, true);
}

void Job::warning(std::string_view text) {
  const std::lock_guard lock(reporting_);
  if (options_.on_warning) options_.on_warning(text);
}

}  // namespace quire
