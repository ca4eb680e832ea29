#pragma once

#include "cli/command.h"
#include "quire/options.h"

namespace quire::cli {

/// What every command that reads a network can be told about it. It must live until the command has run.
class ReadingArguments {
 public:
  void add_to(Command& command) {
    command.option("--estimate", "NAMES", estimate_, "The free intrinsics, such as \"f k1\", all or none");
    command.option("--image-sigma", "SIGMA", image_sigma_, "For image points that state none; default 1");
    command.flag("--no-priors", no_priors_, "Leave out the GPS and control that an OpenSfM folder has itself");
  }
  void apply(ReadOptions& options) const {
    if (estimate_) options.estimate = {{*estimate_}};
    options.image_sigma = image_sigma_;
    options.no_priors = no_priors_;
  }

 private:
  std::optional<std::string> estimate_;
  std::optional<double> image_sigma_;
  bool no_priors_ = false;
};

}  // namespace quire::cli
