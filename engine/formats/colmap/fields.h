// COLMAP's binary and text files hold the same fields in the same order. These two classes hide the difference.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/text/output_file.h"
#include "engine/formats/text/token_reader.h"

namespace quire::colmap {

inline constexpr std::uint64_t kNoPoint = UINT64_MAX;

/// Each `what` names the expected field in a message.
class FieldReader {
 public:
  /// No binary record is shorter than `least_record_bytes`, which bounds the count that the file may claim.
  FieldReader(const std::filesystem::path& path, bool binary, std::size_t least_record_bytes);

  /// Over a part of a text file.
  explicit FieldReader(TokenReader part) : text_(std::move(part)) {}

  /// Moves on, after checking that nothing is left of the record before.
  bool next_record();
  /// The record goes on in the next line, which may be empty.
  void next_line();

  /// Binary files store it in `bytes` bytes.
  std::uint64_t integer(std::string_view what, std::size_t bytes);
  std::uint32_t id(std::string_view what) { return static_cast<std::uint32_t>(integer(what, 4)); }
  /// May be kNoPoint.
  std::uint64_t point_id();
  double number(std::string_view what);
  void skip_number(std::string_view what);
  /// An index into `names`, which text files spell out.
  std::uint32_t choice(std::string_view what, std::span<const std::string_view> names);
  /// To the end of the line, or to a zero byte.
  std::string name();

  /// Starts a list that ends the record. Only binary files state its length, which is 0 for text.
  std::uint64_t begin_list(std::string_view what, std::size_t item_bytes);
  bool next_item();

  /// Null for a binary file.
  TokenReader* text() { return text_ ? &*text_ : nullptr; }

  /// Where a message points.
  struct Place {
    const std::string* file = nullptr;
    std::uint64_t line = 0, record = 0;

    [[noreturn]] void fail(const std::string& cause) const;
  };
  Place place() const { return {text_ ? &text_->file() : &file_, line(), record_}; }
  /// 0 in a binary file.
  std::uint64_t line() const { return text_ ? text_->line() : 0; }
  [[noreturn]] void fail(const std::string& cause) const { place().fail(cause); }

 private:
  void refill(std::size_t wanted, std::string_view what);
  std::uint64_t checked_count(std::string_view what, std::size_t item_bytes);

  std::optional<TokenReader> text_;
  std::string file_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> binary_{nullptr, nullptr};
  std::vector<char> buffer_;
  std::size_t begin_ = 0, end_ = 0;  // Of what is unread in the buffer.
  std::uint64_t bytes_left_ = 0;
  std::uint64_t records_ = 0;
  std::uint64_t record_ = 0;
  std::uint64_t items_left_ = 0;
};

class FieldWriter {
 public:
  /// `columns` heads a text file as a comment.
  FieldWriter(const std::filesystem::path& path, bool binary, std::string_view columns);
  /// For a part of a file, which another thread makes and `take` then adds.
  explicit FieldWriter(bool binary) : binary_(binary) {}

  void take(FieldWriter& part);
  void integer(std::uint64_t value, std::size_t bytes);
  void number(double value);
  void choice(std::uint32_t index, std::span<const std::string_view> names);
  void name(std::string_view text);
  void begin_list(std::uint64_t length);
  /// The part goes on with a line that an earlier one began.
  void continue_line() { line_begun_ = true; }
  void end_line();
  void end_record();
  void close();

 private:
  void separate();

  std::unique_ptr<OutputFile> file_;
  bool binary_;
  bool line_begun_ = false;
  std::string pending_;
  std::uint64_t records_ = 0;
};

}  // namespace quire::colmap
