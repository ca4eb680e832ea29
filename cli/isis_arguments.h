#pragma once

#include "cli/command.h"
#include "quire/options.h"

namespace quire::cli {

/// The options of an ISIS control network. It must live until the command has run.
class IsisArguments {
 public:
  void add_to(Command& command);
  void apply(IsisOptions& options) const;

 private:
  IsisOptions given_;
  std::string camsolve_ = "angles", spsolve_ = "none";
  std::optional<std::string> angles_sigma_, position_sigma_;
  bool no_twist_ = false;
};

}  // namespace quire::cli
