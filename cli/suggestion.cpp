#include "cli/suggestion.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/words.h"

namespace quire::cli {
namespace {

std::string suggest_among(const std::vector<std::string>& names, std::string_view kind, std::string_view word) {
  const std::string typed = lower_case(word);
  // An abbreviation counts as one slip.
  const auto slips = [&](const std::string& name) {
    return std::min(edit_distance(typed, name), typed.size() >= 4 && name.starts_with(typed) ? 1 : SIZE_MAX);
  };
  const auto nearest = std::min_element(
      names.begin(), names.end(), [&](const std::string& a, const std::string& b) { return slips(a) < slips(b); });
  if (nearest == names.end() || slips(*nearest) > std::min<std::size_t>(typed.size() / 3, 3)) return {};
  return fmt::format("there is no {} {}; did you mean '{}'?", kind, in_quotes(word), *nearest);
}

}  // namespace

std::string suggestion_for(const CommandHelp& program, std::span<char* const> arguments) {
  const CommandHelp* command = &program;
  for (const std::string_view word : arguments) {
    if (word == "--") break;
    std::vector<std::string> names;
    if (word.starts_with('-')) {
      for (const OptionHelp& option : command->options)
        names.insert(names.end(), option.names.begin(), option.names.end());
      const std::string_view flag = word.substr(0, word.find('='));
      if (std::find(names.begin(), names.end(), flag) != names.end()) continue;
      if (std::string text = suggest_among(names, "option", flag); !text.empty()) return text;
    } else if (command == &program) {
      for (const CommandHelp& known : program.commands) {
        names.push_back(known.name);
        if (known.name == word) command = &known;
      }
      if (command == &program) return suggest_among(names, "command", word);
    }
  }
  return {};
}

}  // namespace quire::cli
