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

std::uint64_t count_lines(std::string_view text) {
  constexpr std::size_t kStretch = 240;  // Its count fits a byte, which lets whole vectors be compared.
  std::uint64_t lines = 0;
  for (; text.size() >= kStretch; text.remove_prefix(kStretch)) {
    std::uint8_t count = 0;
#pragma omp simd reduction(+ : count)
    for (std::size_t i = 0; i < kStretch; ++i) count += text[i] == '\n';
    lines += count;
  }
  return lines + std::count(text.begin(), text.end(), '\n');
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

LineReader::LineReader(const LineReader& file, std::string_view text, std::uint64_t lines_before)
    : file_(file.file_),
      max_length_(file.max_length_),
      buffer_(text.begin(), text.end()),
      end_(text.size()),
      line_(lines_before),
      ascii_(is_ascii_text(text)),
      guessed_code_page_(file.guessed_code_page_) {}

bool LineReader::take_lines(std::string& text, std::size_t bytes, std::uint64_t together) {
  if (end_ - begin_ < bytes / 2) refill();
  const std::string_view ready(buffer_.data() + begin_, std::min(end_ - begin_, bytes));
  text = ready.substr(0, ready.rfind('\n') + 1);
  std::uint64_t lines = count_lines(text);
  for (; lines % together != 0; --lines) text.pop_back(), text.resize(text.rfind('\n') + 1);
  begin_ += text.size();
  line_ += lines;
  return !text.empty();
}

void LineReader::put_back(std::string_view text) {
  buffer_.insert(buffer_.begin() + static_cast<std::ptrdiff_t>(begin_), text.begin(), text.end());
  end_ += text.size();
  line_ -= count_lines(text);
  ascii_ = ascii_ && is_ascii_text(text);
}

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
  if (!source_) return false;
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= begin_;
  begin_ = 0;
  if (end_ == buffer_.size()) buffer_.resize(std::min(2 * end_, max_length_ + 1));
  char* fresh = buffer_.data() + end_;
  const std::size_t got = source_->read(fresh, std::min(buffer_.size() - end_, std::max(kLineChunk, end_)));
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
