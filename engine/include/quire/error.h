#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace quire {

/// Everything that quire throws.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The input or an option is wrong. The message gives the cause and the remedy.
class InputError : public Error {
 public:
  using Error::Error;

  /// Reads "file:line: cause". Line 0 stands for the file as a whole.
  InputError(const std::string& file, std::uint64_t line, const std::string& cause)
      : Error(file + (line > 0 ? ":" + std::to_string(line) : "") + ": " + cause) {}
};

/// The disk, the memory ceiling or a compute device failed us. The same call continues once that is mended.
class MachineError : public Error {
 public:
  using Error::Error;
};

/// The caller asked to stop. The work is saved, and the same call continues it.
class Cancelled : public Error {
 public:
  Cancelled() : Error("stopped on request") {}
};

}  // namespace quire
