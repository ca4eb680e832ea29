#pragma once

#include "cli/command.h"
#include "quire/options.h"

namespace quire::cli {

/// --control, --positions and the options that go with them. It must live until the command has run.
class GeoreferenceArguments {
 public:
  void add_to(Command& command);
  /// Throws InputError for a malformed list.
  void apply(ReadOptions& options) const;

 private:
  std::filesystem::path control_, positions_;
  std::optional<std::string> control_sigma_, position_sigma_, lever_arm_;
  std::optional<double> flight_gap_;
  std::string check_, crs_, gnss_;
};

}  // namespace quire::cli
