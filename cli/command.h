// A thin face on CLI11, whose header is too slow to compile once per command.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace quire::cli {

class Command {
 public:
  explicit Command(CLI::App& app, int& status) : app_(&app), status_(&status) {}

  /// `examples` ends the command's --help.
  Command add_command(const std::string& name, const std::string& job, const std::string& examples);

  /// `names` is "-o,--output", or a bare word for a positional argument; `kind` stands for the value in --help.
  /// T is std::string, std::filesystem::path, int, std::uint64_t or double, or a std::optional of one of them.
  template <typename T>
  void option(const std::string& names, const std::string& kind, T& value, const std::string& help);
  template <typename T>
  void required(const std::string& names, const std::string& kind, T& value, const std::string& help);
  void choice(const std::string& names, const std::vector<std::string>& choices, std::string& value,
              const std::string& help);
  void flag(const std::string& names, bool& value, const std::string& help);

  /// What the command does once its arguments are read. It returns the exit status.
  void run(std::function<int()> action);

 private:
  CLI::App* app_;
  int* status_;
};

/// Parses the arguments and runs the chosen command. Bad usage is printed and gives status 2.
int run_program(int argc, char** argv, const std::function<void(Command&)>& add_commands);

}  // namespace quire::cli
