#pragma once

#include <string>

#include "engine/linear/stopwatch.h"
#include "quire/options.h"

namespace quire::cli {

/// On a terminal, one bar that is redrawn. In a log, a few plain lines a minute. Both go to stderr.
class ProgressDisplay {
 public:
  explicit ProgressDisplay(bool quiet);
  ~ProgressDisplay() { clear(); }

  void show(const Progress& progress);
  void message(std::string_view text, bool important);
  void warning(std::string_view text);
  void clear();

 private:
  std::string rate_and_time_left(const Progress& progress) const;
  void log(std::string_view text);

  bool quiet_;
  bool terminal_;
  bool drawn_ = false;
  bool logged_ = false;
  std::string task_;
  double done_at_start_ = 0;
  Stopwatch total_, on_task_, since_line_, since_message_;
};

}  // namespace quire::cli
