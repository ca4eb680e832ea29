#pragma once

#include <span>
#include <string>

#include "cli/manual.h"

namespace quire::cli {

/// For the first command or flag that the program does not know: a line that names the nearest, if one is near.
std::string suggestion_for(const CommandHelp& program, std::span<char* const> arguments);

}  // namespace quire::cli
