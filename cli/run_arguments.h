// What every command that runs a job shares: its options, its progress display, signals and the exit status.
#pragma once

#include "cli/command.h"
#include "quire/options.h"
#include "quire/summary.h"

namespace quire::cli {

/// It must live until the command has run.
class RunArguments {
 public:
  /// --memory, --threads, --work, --device, --method, --quality, --compress and --quiet.
  void add_resources(Command& command);
  /// Those and the rest: -o, checkpoints and the test levels.
  void add_all(Command& command);

  /// Fills `options`, and calls `action` with progress on stderr and SIGINT and SIGTERM caught.
  /// Returns its status, or 128 + N after signal N.
  int run(RunOptions& options, const std::function<int()>& action) const;
  /// The same for a job with a summary, which is printed and decides the status.
  int run_and_summarise(RunOptions& options, const std::function<Summary()>& action) const;

  std::filesystem::path out;

 private:
  RunOptions given_;
  std::optional<std::string> memory_;
  std::string sd_;
  std::string method_ = "cholesky";
  std::string quality_;
  bool quiet_ = false;
};

}  // namespace quire::cli
