// The text of a JSON file, for the parser to draw on. Between two of its tokens, others may read some of it.
#pragma once

#include <vector>

#include "engine/formats/text/byte_source.h"

namespace quire::opensfm {

class JsonText {
 public:
  struct Iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    char operator*() const { return text->buffer_[text->next_]; }
    Iterator& operator++() { return text->advance(), *this; }
    /// Only ever compared with the end.
    bool operator==(const Iterator& /*end*/) const { return text->next_ == text->size_ && !text->refill(); }

    JsonText* text;
  };

  explicit JsonText(const std::filesystem::path& path);

  std::uint64_t line() const { return line_; }
  std::uint64_t column() const { return before_ + next_ - line_start_; }
  bool ended() const { return ended_; }
  /// The parser must come to the next call within 8 MiB, which bounds its memory.
  void start_piece() { piece_start_ = before_ + next_; }

  /// So much of what the parser has not seen, or all that is left.
  std::string_view ahead(std::size_t bytes);
  /// Hides the start of that from the parser. `line_ends` are those in it.
  void skip(std::size_t bytes, std::uint64_t line_ends);

 private:
  void advance() {
    if (buffer_[next_++] == '\n') ++line_, line_start_ = before_ + next_;
  }
  bool refill();

  std::string file_;
  std::unique_ptr<ByteSource> source_;
  std::vector<char> buffer_;
  std::size_t next_ = 0, size_ = 0;
  std::uint64_t before_ = 0, line_ = 1, line_start_ = 0, piece_start_ = 0;
  bool ended_ = false;
};

}  // namespace quire::opensfm
