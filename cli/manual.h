// The man page and the shell completion, written from the same list of options as --help.
#pragma once

#include <string>
#include <vector>

namespace quire::cli {

struct OptionHelp {
  std::vector<std::string> names;  ///< With their dashes; none for a positional argument.
  std::string kind;                ///< What stands for its value; empty for a flag.
  std::vector<std::string> choices;
  std::string help;
  bool required = false;
};

struct CommandHelp {
  std::string name, job, examples;
  std::vector<OptionHelp> options;
  std::vector<CommandHelp> commands;
};

std::string man_page(const CommandHelp& program);
std::string bash_completion(const CommandHelp& program);

}  // namespace quire::cli
