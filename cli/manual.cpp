#include "cli/manual.h"

#include <fmt/format.h>

#include "engine/formats/text/words.h"

namespace quire::cli {
namespace {

std::string roff(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if ((out.empty() || out.back() == '\n') && c == '.') out += "\\&";
    out += c == '\\' ? "\\e" : c == '-' ? "\\-" : c == '\'' ? "\\(aq" : std::string(1, c);
  }
  return out;
}

std::string roff_option(const OptionHelp& option, std::string_view names) {
  const std::string value = option.choices.empty() ? option.kind : join_words(option.choices, "|");
  return (names.empty() ? "" : "\\fB" + roff(names) + "\\fR") + (names.empty() || value.empty() ? "" : " ") +
         (value.empty() ? "" : "\\fI" + roff(value) + "\\fR");
}

std::string roff_options(const CommandHelp& command) {
  std::string text;
  for (const OptionHelp& option : command.options)
    text += fmt::format(".TP\n{}\n{}\n", roff_option(option, join_words(option.names, ", ")), roff(option.help));
  return text + fmt::format(".PP\n.EX\n{}\n.EE\n", roff(command.examples));
}

// The arms of a case statement on the previous word, and then the words that may come next.
std::string completion_of(const CommandHelp& command) {
  std::string arms;
  std::vector<std::string> names, words;
  for (const OptionHelp& option : command.options) {
    names.insert(names.end(), option.names.begin(), option.names.end());
    if (option.names.empty()) words.insert(words.end(), option.choices.begin(), option.choices.end());
    if (option.names.empty() || (option.kind.empty() && option.choices.empty())) continue;
    const auto names_a = [&](const char* word) { return option.kind.find(word) != std::string::npos; };
    const bool path = names_a("FILE") || names_a("DIR") || names_a("OUT") || names_a("DEST");
    arms += fmt::format("        {}) {}; return ;;\n", join_words(option.names, "|"),
                        path ? "_quire_files" : fmt::format("_quire_words '{}'", join_words(option.choices, " ")));
  }
  for (const CommandHelp& inner : command.commands) words.push_back(inner.name);
  return fmt::format(
      "      case $previous in\n{}      esac\n"
      "      if [[ $current == -* ]]; then _quire_words '{}'; else {}; fi ;;\n",
      arms, join_words(names, " "),
      words.empty() ? "_quire_files" : fmt::format("_quire_words '{}'", join_words(words, " ")));
}

}  // namespace

std::string man_page(const CommandHelp& program) {
  std::string text = fmt::format(".TH QUIRE 1 \"\" \"quire " QUIRE_VERSION
                                 "\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nquire \\- {}\n.SH SYNOPSIS\n",
                                 roff(program.job));
  for (const CommandHelp& command : program.commands) {
    text += fmt::format("\\fBquire {}\\fR", command.name);
    for (const OptionHelp& option : command.options) {
      if (option.required) text += " " + roff_option(option, option.names.empty() ? "" : option.names.front());
    }
    text += " [\\fIoptions\\fR]\n.br\n";
  }
  text += ".SH OPTIONS\n" + roff_options(program) + ".SH COMMANDS\n";
  for (const CommandHelp& command : program.commands)
    text += fmt::format(".SS quire {}\n{}.\n{}", command.name, roff(command.job), roff_options(command));
  return text + R"(.SH EXIT STATUS
.TP
0
Success; an adjustment has converged.
.TP
1
The disk, the memory, a compute device or the standard output failed.
.TP
2
Bad usage or input.
.TP
3
The verdict is red, as when the run has not converged. The results are written and marked so, and must not be used.
.TP
128+N
Stopped by signal N. The same command continues the run.
.SH SEE ALSO
The manual in
.I share/doc/quire
under the installation prefix.
)";
}

std::string bash_completion(const CommandHelp& program) {
  std::string text = R"(# Completion for quire, written by `quire --bash-completion`.
_quire_words() { mapfile -t COMPREPLY < <(compgen -W "$1" -- "$current"); }
_quire_files() { compopt -o filenames 2>/dev/null; mapfile -t COMPREPLY < <(compgen -f -- "$current"); }
_quire() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]} command=
  ((COMP_CWORD > 1)) && command=${COMP_WORDS[1]}
  case $command in
)";
  for (const CommandHelp& command : program.commands)
    text += fmt::format("    {})\n{}", command.name, completion_of(command));
  return text + "    *)\n" + completion_of(program) + "  esac\n}\ncomplete -F _quire quire\n";
}

}  // namespace quire::cli
