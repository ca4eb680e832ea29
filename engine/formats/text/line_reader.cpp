#include "engine/formats/text/line_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "engine/formats/text/encoding.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::size_t kLineChunk = 1 << 16;

bool is_ascii_text(std::string_view text) {
  std::uint64_t bits = 0;
  std::size_t i = 0;
  for (std::uint64_t word = 0; i + sizeof word <= text.size(); i += sizeof word) {
    std::memcpy(&word, text.data() + i, sizeof word);
    bits |= word;
  }
  for (; i < text.size(); ++i) bits |= text[i] & 0xff;
  return (bits & 0x8080808080808080) == 0 && text.find('\0') == std::string_view::npos;
}

/// Turns CRLF and CR into LF in place and returns the new end. `after_return` carries a CRLF across calls.
char* unify_line_ends(char* from, char* end, bool& after_return) {
  char* to = from;
  while (from != end) {
    if (after_return && *from == '\n') ++from;
    char* found = static_cast<char*>(std::memchr(from, '\r', end - from));
    after_return = found != nullptr;
    if (found) *found = '\n';
    const std::size_t size = (found ? found + 1 : end) - from;
    if (to != from) std::memmove(to, from, size);
    to += size;
    from += size;
  }
  return to;
}

}  // namespace

LineReader::LineReader(const std::filesystem::path& path, std::size_t max_length)
    : file_(path.string()), source_(open_text(path)), max_length_(max_length), buffer_(kLineChunk) {}

bool LineReader::next(std::string_view& text) {
  const char* found = nullptr;
  do {
    found = static_cast<const char*>(std::memchr(buffer_.data() + begin_, '\n', end_ - begin_));
    text = {buffer_.data() + begin_, found ? found - buffer_.data() - begin_ : end_ - begin_};
    if (text.size() > max_length_) {
      throw InputError(
          file_, line_ + 1,
          fmt::format("the line is longer than the limit of {} bytes; is this the right file?", max_length_));
    }
  } while (!found && refill());
  if (found) {
    begin_ += text.size() + 1;
  } else {
    text = {buffer_.data() + begin_, end_ - begin_};
    begin_ = end_;
    if (text.ends_with('\x1a')) text.remove_suffix(1);  // The end-of-file mark of DOS.
    if (text.empty()) return false;
    unterminated_ = true;
  }
  ++line_;
  if (!ascii_) text = as_utf8(text);
  return true;
}

bool LineReader::refill() {
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= begin_;
  begin_ = 0;
  if (end_ == buffer_.size()) buffer_.resize(std::min(2 * end_, max_length_ + 1));
  char* fresh = buffer_.data() + end_;
  const std::size_t got = source_->read(fresh, buffer_.size() - end_);
  end_ = unify_line_ends(fresh, fresh + got, after_return_) - buffer_.data();
  ascii_ = is_ascii_text({buffer_.data(), end_});
  return got > 0;
}

std::string_view LineReader::as_utf8(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) fail("a zero byte: the file is damaged, or is not text");
  if (text.starts_with("\ufeff")) text.remove_prefix(3);  // Left by joining files.
  if (is_utf8(text)) return text;
  guessed_code_page_ = true;
  converted_.clear();
  append_windows_1252(converted_, text);
  return converted_;
}

void LineReader::fail(const std::string& cause) const { throw InputError(file_, line_, cause); }

}  // namespace quire
