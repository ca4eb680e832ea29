#include "cli/progress_display.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdlib>
#include <utility>

#include "engine/job/printable.h"
#include "engine/job/status.h"

namespace quire::cli {
namespace {

constexpr double kSecondsBetweenLines = 20;
constexpr int kBarWidth = 20;

int terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string with_prefix(double amount) {
  const char* prefix = " kMGTP";
  for (; amount >= 1000 && prefix[1] != '\0'; ++prefix) amount /= 1000;
  return fmt::format("{:.{}f}{}", amount, amount < 10 ? 1 : 0, *prefix == ' ' ? "" : std::string(1, *prefix));
}

}  // namespace

ProgressDisplay::ProgressDisplay(bool quiet) : quiet_(quiet) {
  const char* kind = std::getenv("TERM");
  terminal_ = isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::string ProgressDisplay::rate_and_time_left(const Progress& progress) const {
  const double rate = (progress.done - done_at_start_) / on_task_.seconds();
  if (!(rate > 0)) return "";
  std::string text = fmt::format(", {} {}/s", with_prefix(rate), progress.unit);
  if (progress.fraction <= 0) return text;
  return text + fmt::format(", {} left", duration_text(progress.done * (1 / progress.fraction - 1) / rate));
}

void ProgressDisplay::show(const Progress& progress) {
  if (quiet_) return;
  std::string task = fmt::format("{}{}{}", progress.stage, progress.task.empty() ? "" : ": ", progress.task);
  if (task != task_) {
    task_ = std::move(task);
    on_task_ = {};
    done_at_start_ = progress.done;
  }
  std::string line = task_;
  if (terminal_ && progress.fraction >= 0) {
    const int filled = static_cast<int>(std::min(progress.fraction, 1.0) * kBarWidth);
    line += fmt::format(" [{}{}]", std::string(filled, '#'), std::string(kBarWidth - filled, '.'));
  }
  if (progress.fraction >= 0) line += fmt::format(" {:.0f}%", 100 * progress.fraction);
  line += rate_and_time_left(progress);
  if (!terminal_) {
    if (!std::exchange(logged_, true) || since_line_.seconds() >= kSecondsBetweenLines) log(line);
    return;
  }
  std::fputs(fmt::format("\r{}\033[K", line.substr(0, terminal_width() - 1)).c_str(), stderr);
  drawn_ = true;
}

// fputs, because a closed pipe or a full disk under the log must not end the job.
void ProgressDisplay::log(std::string_view text) {
  clear();
  std::fputs(
      (terminal_ ? fmt::format("{}\n", text) : fmt::format("[{}] {}\n", duration_text(total_.seconds()), text)).c_str(),
      stderr);
  since_line_ = {};
}

void ProgressDisplay::message(std::string_view text, bool important) {
  if (quiet_ || (!important && since_message_.seconds() < (terminal_ ? 1 : kSecondsBetweenLines))) return;
  log(printable(text));
  since_message_ = {};
}

void ProgressDisplay::warning(std::string_view text) {
  clear();
  std::fputs(fmt::format("quire: warning: {}\n", printable(text)).c_str(), stderr);
}

void ProgressDisplay::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\033[K", stderr);
}

}  // namespace quire::cli
