// A command on a thread of its own, which never touches Python. The caller's thread fetches what it reports, so
// callbacks, warnings and signal handlers all run where Python expects them.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>

#include "quire/options.h"

namespace quire::python {

class Run {
 public:
  struct Event {
    std::string kind;  ///< "progress", "message" or "warning".
    std::string text;  ///< For progress, the stage.
    std::string task, unit;
    double fraction = 0, done = 0;
  };
  using Command = std::function<std::vector<std::string>(const Options&)>;

  Run(Options options, bool reports_progress, Command command);
  ~Run() { stop(); }
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  /// The command waits at each event until the next call, so that a callback can stop it right there.
  std::optional<Event> next(double seconds);
  bool ended() const { return ended_; }
  /// Returns once the work is saved.
  void stop();
  /// What the command returned or threw.
  std::vector<std::string> result();

 private:
  void work(const Options& options, const Command& command);
  void post(Event event);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<Event> event_;
  bool fetched_ = false;
  std::atomic<bool> stopping_ = false, ended_ = false;
  std::vector<std::string> result_;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace quire::python
