#include "cli/run_arguments.h"

#include <fmt/format.h>

#include <atomic>
#include <csignal>

#include "cli/progress_display.h"
#include "engine/formats/text/option_values.h"
#include "quire/error.h"

namespace quire::cli {
namespace {

std::atomic<int> caught_signal = 0;

// A second signal finds the default action, and ends the process at once.
void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { caught_signal = signal; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

}  // namespace

void RunArguments::add_resources(Command& command) {
  command.option("--memory", "SIZE", memory_,
                 "Ceiling on the whole process, such as 512M; default half of what is available");
  command.option("--threads", "N", given_.threads, "Default: every core");
  command.option("--work", "DIR", given_.work,
                 "Where the equations are paged; default OUT/work, and for a plan a temporary folder");
  command.option("--device", "DEVICE", given_.device, "auto (default), cpu, opencl or opencl:N");
  command.choice(
      "--method", {"cholesky", "qr", "iterative"}, method_,
      "Normal equations (default); QR for ill-conditioned problems; or, in adjust only, values without a factor");
  command.choice("--quality", {"none", "precision", "reliability"}, quality_,
                 "Which statistics; default reliability, which is all");
  command.flag("--compress", given_.compress, "Write the long tables as .csv.zst");
  command.flag("-q,--quiet", quiet_, "Print only warnings and errors");
}

void RunArguments::add_all(Command& command) {
  command.required("-o,--output", "OUT", out, "The folder for the results");
  add_resources(command);
  command.flag("--keep-work", given_.keep_work, "Keep the work folder, to ask for more statistics later");
  command.flag("--restart", given_.restart, "Discard the work of an earlier run");
  command.option("--checkpoint-every", "SECONDS", given_.checkpoint_every,
                 "Most work that an interruption may cost; default 60");
  command.choice("--sd", {"aposteriori", "apriori"}, sd_,
                 "Whether sd and covariances are scaled by sigma0; by default they are");
  command.option("--alpha", "P", given_.alpha, "Size of the tests; default 0.001");
  command.option("--power", "P", given_.power, "Their power against an error of size mdb; default 0.8");
}

int RunArguments::run(RunOptions& options, const std::function<int()>& action) const {
  options = given_;
  if (memory_) options.memory = parse_size(*memory_);
  options.method = method_ == "qr" ? Method::qr : method_ == "iterative" ? Method::iterative : Method::cholesky;
  const bool only_values = quality_ == "none" || (quality_.empty() && options.method == Method::iterative);
  options.quality = only_values ? Quality::none : quality_ == "precision" ? Quality::precision : Quality::reliability;
  if (!sd_.empty()) options.sd = sd_ == "apriori" ? SdScale::apriori : SdScale::aposteriori;
  ProgressDisplay display(quiet_);
  options.on_progress = [&](const Progress& progress) { display.show(progress); };
  options.on_message = [&](std::string_view text, bool important) { display.message(text, important); };
  options.on_warning = [&](std::string_view text) { display.warning(text); };
  options.cancelled = [] { return caught_signal != 0; };
  catch_stop_signals();
  try {
    return action();
  } catch (const Cancelled&) {
    display.clear();
    fmt::print(stderr, "quire: stopped by {}.{}\n", caught_signal == SIGINT ? "Ctrl-C" : "SIGTERM",
               out.empty()       ? ""
               : options.restart ? " Repeat the same command without --restart to continue from the last checkpoint."
                                 : " Repeat the same command to continue from the last checkpoint.");
    return 128 + caught_signal;
  }
}

int RunArguments::run_and_summarise(RunOptions& options, const std::function<Summary()>& action) const {
  Summary summary;
  const int status = run(options, [&] {
    summary = action();
    return summary.verdict == Severity::red ? 3 : 0;
  });
  if (!quiet_) fmt::print("{}", summary.text);
  return status;
}

}  // namespace quire::cli
