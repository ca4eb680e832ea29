#include "cli/command.h"

#include <CLI/CLI.hpp>
#include <cstdint>

#include "cli/manual.h"
#include "cli/suggestion.h"
#include "engine/formats/text/words.h"
#include "engine/job/printable.h"
#include "quire/error.h"

namespace quire::cli {
namespace {

template <typename T>
struct Parsed {
  using Type = T;
};
template <>
struct Parsed<std::filesystem::path> {
  using Type = std::string;
};
template <typename T>
struct Parsed<std::optional<T>> : Parsed<T> {};

// CLI11 would read 010 as octal.
std::string without_leading_zeros(std::string text) {
  while (text.size() > 1 && text[0] == '0' && is_digit(text[1])) text.erase(0, 1);
  return text;
}

template <typename T>
CLI::Option* add(CLI::App& app, const std::string& names, const std::string& kind, T& value, const std::string& help) {
  using Type = typename Parsed<T>::Type;
  CLI::Option* option = app.add_option_function<Type>(
      names, [&value](const Type& given) { value = given; }, help);
  if constexpr (std::is_arithmetic_v<Type>) {
    // CLI11 would read an empty word, as an unset shell variable gives, as 0.
    option->check([](const std::string& text) { return text.empty() ? "needs a number" : ""; });
  }
  if constexpr (std::is_integral_v<Type>) option->transform(without_leading_zeros);
  if constexpr (std::is_unsigned_v<Type>) {
    option->check([](const std::string& text) { return text.starts_with('-') ? "must not be negative" : ""; });
  }
  return option->type_name(kind);
}

OptionHelp help_of(const CLI::Option& option) {
  OptionHelp help{{},
                  option.get_type_size() > 0 && option.get_expected_min() > 0 ? option.get_type_name() : "",
                  {},
                  option.get_description(),
                  option.get_required()};
  for (const std::string& name : option.get_snames()) help.names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) help.names.push_back("--" + name);
  if (const std::size_t brace = help.kind.find('{'); brace != std::string::npos) {
    std::istringstream list(help.kind.substr(brace + 1, help.kind.find('}') - brace - 1));
    for (std::string choice; std::getline(list, choice, ',');) help.choices.push_back(choice);
  }
  return help;
}

CommandHelp help_of(const CLI::App& app) {
  CommandHelp help{app.get_name(), app.get_description(), app.get_footer()};
  for (const CLI::Option* option : app.get_options()) help.options.push_back(help_of(*option));
  for (const CLI::App* command : app.get_subcommands({})) help.commands.push_back(help_of(*command));
  return help;
}

void add_manual_flag(CLI::App& app, const char* name, std::string (*write)(const CommandHelp&), const char* help) {
  const auto print = [&app, write] {
    std::cout << write(help_of(app));
    throw CLI::Success();
  };
  app.add_flag_callback(name, print, help);
}

}  // namespace

Command Command::add_command(const std::string& name, const std::string& job, const std::string& examples) {
  return Command(*app_->add_subcommand(name, job)->footer("Examples:\n" + examples), *status_);
}

template <typename T>
void Command::option(const std::string& names, const std::string& kind, T& value, const std::string& help) {
  CLI::Option* option = add(*app_, names, kind, value, help);
  if constexpr (std::is_same_v<typename Parsed<T>::Type, std::string>) {
    option->each([names](const std::string& text) {
      if (text.empty()) std::cerr << "quire: warning: " << names << " is empty, as an unset shell variable would be\n";
    });
  }
}

template <typename T>
void Command::required(const std::string& names, const std::string& kind, T& value, const std::string& help) {
  add(*app_, names, kind, value, help)->required();
}

#define QUIRE_OPTION_TYPE(T)                                                                              \
  template void Command::option(const std::string&, const std::string&, std::add_lvalue_reference_t<T>,   \
                                const std::string&);                                                      \
  template void Command::required(const std::string&, const std::string&, std::add_lvalue_reference_t<T>, \
                                  const std::string&);                                                    \
  template void Command::option(const std::string&, const std::string&, std::optional<T>&, const std::string&)
QUIRE_OPTION_TYPE(std::string);
QUIRE_OPTION_TYPE(std::filesystem::path);
QUIRE_OPTION_TYPE(int);
QUIRE_OPTION_TYPE(std::uint64_t);
QUIRE_OPTION_TYPE(double);

void Command::choice(const std::string& names, const std::vector<std::string>& choices, std::string& value,
                     const std::string& help) {
  add(*app_, names, "", value, help)->check(CLI::IsMember(choices));
}

void Command::flag(const std::string& names, bool& value, const std::string& help) {
  app_->add_flag(names, value, help);
}

void Command::run(std::function<int()> action) {
  app_->callback([status = status_, action = std::move(action)] { *status = action(); });
}

int run_program(int argc, char** argv, const std::function<void(Command&)>& add_commands) {
  CLI::App app("Least squares and bundle adjustment for networks larger than RAM.", "quire");
  app.set_version_flag("--version", "quire " QUIRE_VERSION);
  add_manual_flag(app, "--man-page", man_page, "Print the man page and exit");
  add_manual_flag(app, "--bash-completion", bash_completion, "Print the completion script for bash and exit");
  app.require_subcommand(1);
  app.footer(
      "Examples:\n"
      "  quire simulate block -o demo && quire adjust demo -o out\n"
      "  quire adjust sparse/0 -o out --memory 512M\n"
      "  quire adjust --help");
  int status = 0;
  Command program(app, status);
  add_commands(program);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    const std::string suggestion = suggestion_for(help_of(app), std::span(argv, argc).subspan(1));
    if (!suggestion.empty()) throw InputError(suggestion);
    std::ostringstream complaint;
    app.exit(error, complaint, complaint);
    std::cerr << printable(complaint.str());
    return 2;
  }
  return status;
}

}  // namespace quire::cli
