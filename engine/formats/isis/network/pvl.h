// The Parameter Value Language of ISIS's labels and text networks, a statement at a time.
#pragma once

#include <string>
#include <vector>

#include "engine/formats/text/line_reader.h"

namespace quire {

struct PvlStatement {
  std::string key;                  ///< In lower case, and without underscores.
  std::vector<std::string> values;  ///< One, several of a list, or none as after `End`.
  std::string unit;                 ///< In lower case.
  std::uint64_t line = 0;

  /// Whether it opens an object or group of this name, which is given in lower case.
  bool opens(std::string_view name) const;
  bool closes() const { return key == "endobject" || key == "endgroup"; }
};

class PvlReader {
 public:
  explicit PvlReader(LineReader lines) : lines_(std::move(lines)) {}

  /// False at the end of the file.
  bool next(PvlStatement& statement);

  double number(const PvlStatement& statement, std::size_t index = 0) const;
  const std::string& text(const PvlStatement& statement) const;
  [[noreturn]] void fail(std::uint64_t line, const std::string& cause) const;

 private:
  bool read_statement(std::uint64_t& line);
  void split_values(std::string_view text, PvlStatement& statement) const;

  LineReader lines_;
  std::string joined_;
};

}  // namespace quire
