#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "engine/formats/text/parallel_lines.h"

namespace quire {

/// Reads blank-separated words and numbers. Each `what` names the expected item in a message: "the focal length".
/// Views are valid until the reader moves to another line.
class TokenReader {
 public:
  enum class Layout : std::uint8_t {
    free,   ///< Line ends count as blanks, and comment lines are skipped.
    lines,  ///< Only next_line() and next_record() leave a line; reading past its end is an error.
  };

  explicit TokenReader(const std::filesystem::path& path, Layout layout = Layout::free, char comment = '#',
                       std::size_t max_line_length = kMaxLineLength)
      : lines_(path, max_line_length), layout_(layout), comment_(comment) {}

  /// At the end of a line; as CsvReader::read_on. Returns how many records it has read.
  std::uint64_t read_on(RecordSink& sink, const PieceRules& rules, const auto& read_rest) {
    const auto parse = [&](LineReader lines, RecordSink& records) {
      TokenReader piece(*this, std::move(lines));
      return read_rest(piece, records);
    };
    return parallel_.read_on(lines_, sink, parse, rules);
  }

  /// These two give the next text to a reader of its own, for another thread: about so many bytes of whole lines, or of
  /// this line in whole groups of words. The first gives nothing at the end of the file.
  std::optional<TokenReader> split_off_lines(std::size_t bytes);
  TokenReader split_off_words(std::size_t bytes, std::size_t group, std::size_t& groups);

  /// Moves to the very next line, even an empty one or a comment. False at the end of the file.
  bool next_line();
  /// Moves to the next line that is neither empty nor a comment.
  bool next_record();

  /// What is unread of this line, without blanks at either end.
  std::string_view rest() const { return rest_; }
  bool at_line_end() const { return rest_.empty(); }
  /// Whether a token is left: in the file with the free layout, otherwise in the line.
  bool more() { return !rest_.empty() || (layout_ == Layout::free && next_record()); }

  std::string_view word(std::string_view what);
  double number(std::string_view what);
  std::int64_t integer(std::string_view what, std::int64_t least = 0,
                       std::int64_t most = std::numeric_limits<std::int64_t>::max());

  const std::string& file() const { return lines_.file(); }
  std::uint64_t line() const { return lines_.line(); }
  bool unterminated() const { return lines_.unterminated(); }
  [[noreturn]] void fail(const std::string& cause) const { lines_.fail(cause); }

 private:
  TokenReader(const TokenReader& file, LineReader lines)
      : lines_(std::move(lines)), layout_(file.layout_), comment_(file.comment_) {}

  ParallelLines parallel_;
  LineReader lines_;
  Layout layout_;
  char comment_;
  std::string_view rest_;
};

}  // namespace quire
