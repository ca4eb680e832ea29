#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/text/byte_source.h"

namespace quire {

inline constexpr std::size_t kMaxLineLength = 1 << 20;

/// Streams the lines of a text file as UTF-8, whatever its compression, encoding and line ends.
/// A line that is not valid UTF-8 is taken for Windows-1252. Memory grows only with the longest line.
class LineReader {
 public:
  explicit LineReader(const std::filesystem::path& path, std::size_t max_length = kMaxLineLength);

  /// Over text from `take_lines` of that file.
  LineReader(const LineReader& file, std::string_view text, std::uint64_t lines_before);

  /// The next line without its end, valid until the next call. False at the end of the file.
  bool next(std::string_view& text);

  /// The next lines, up to about so many bytes, each ended by LF but otherwise unchecked. Their number is a multiple of
  /// `together`. False if there are none that are so short.
  bool take_lines(std::string& text, std::size_t bytes, std::uint64_t together);
  /// Undoes the last calls of take_lines.
  void put_back(std::string_view text);

  const std::string& file() const { return file_; }
  /// Of the latest line, from 1.
  std::uint64_t line() const { return line_; }
  /// The file ended in the middle of the latest line, which may be a sign of truncation.
  bool unterminated() const { return unterminated_; }
  /// Some line so far was taken for Windows-1252.
  bool guessed_code_page() const { return guessed_code_page_; }
  /// Whether this text, which `next` gave, was.
  bool is_converted(std::string_view text) const { return text.data() == converted_.data(); }

  /// Throws InputError for the latest line.
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  bool refill();
  std::string_view as_utf8(std::string_view text);

  std::string file_;
  std::unique_ptr<ByteSource> source_;
  std::size_t max_length_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::string converted_;
  std::uint64_t line_ = 0;
  bool ascii_ = true;  ///< All of the buffer is, so its lines need no check.
  bool after_return_ = false;
  bool unterminated_ = false;
  bool guessed_code_page_ = false;
};

}  // namespace quire
