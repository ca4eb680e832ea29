#pragma once

#include <filesystem>
#include <string>

#include "quire/options.h"

namespace quire {

struct Plan {
  std::string text;
  std::string json;
};

/// Reads and analyses the input as an adjustment would, times samples of the work, and predicts the rest.
Plan plan(const std::filesystem::path& input, const Options& options);

}  // namespace quire
