#include "engine/formats/text/token_reader.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

// Takes the token off `rest` if the parser has read all of it. That spares the usual token a search for its end.
bool take_parsed(std::string_view& rest, const auto& parsed) {
  std::size_t end = parsed.ptr - rest.data();
  if (parsed.ec != std::errc() || (end < rest.size() && !is_blank(rest[end]))) return false;
  while (end < rest.size() && is_blank(rest[end])) ++end;
  rest.remove_prefix(end);
  return true;
}

}  // namespace

bool TokenReader::next_line() {
  if (!lines_.next(rest_)) {
    rest_ = {};
    return false;
  }
  while (!rest_.empty() && is_blank(rest_.front())) rest_.remove_prefix(1);
  while (!rest_.empty() && is_blank(rest_.back())) rest_.remove_suffix(1);
  return true;
}

bool TokenReader::next_record() {
  while (next_line()) {
    if (!rest_.empty() && rest_.front() != comment_) return true;
  }
  return false;
}

std::optional<TokenReader> TokenReader::split_off_lines(std::size_t bytes) {
  const std::uint64_t before = line();
  std::string text;
  while (text.size() < bytes && next_line()) text.append(rest_).append(unterminated() ? "" : "\n");
  rest_ = {};
  if (text.empty()) return std::nullopt;
  return TokenReader(*this, LineReader(lines_, text, before));
}

TokenReader TokenReader::split_off_words(std::size_t bytes, std::size_t group, std::size_t& groups) {
  const char* const text = rest_.data();
  const auto begins_word = [text](std::size_t at) {
    return static_cast<unsigned>(is_blank(text[at - 1])) & static_cast<unsigned>(!is_blank(text[at]));
  };
  std::size_t end = std::min(bytes, rest_.size());
  unsigned words = end > 0 ? 1 : 0;
#pragma omp simd reduction(+ : words)
  for (std::size_t at = 1; at < end; ++at) words += begins_word(at);
  for (; end < rest_.size() && !(words % group == 0 && begins_word(end) != 0); ++end) words += begins_word(end);
  groups = (words + group - 1) / group;
  const bool cut_short = unterminated() && end == rest_.size();
  TokenReader part(*this, LineReader(lines_, std::string(rest_.substr(0, end)) + (cut_short ? "" : "\n"), line() - 1));
  part.next_line();
  rest_.remove_prefix(end);
  return part;
}

std::string_view TokenReader::word(std::string_view what) {
  if (!more()) {
    const bool file_ended = layout_ == Layout::free || unterminated();
    fail(fmt::format("the {} ends before {}{}", file_ended ? "file" : "line", what,
                     file_ended ? "; it is truncated" : ""));
  }
  std::size_t end = 0;
  while (end < rest_.size() && !is_blank(rest_[end])) ++end;
  const std::string_view token = rest_.substr(0, end);
  while (end < rest_.size() && is_blank(rest_[end])) ++end;
  rest_.remove_prefix(end);
  return token;
}

double TokenReader::number(std::string_view what) {
  if (double plain = 0; more()) {
    const auto parsed = fast_float::from_chars(rest_.data(), rest_.data() + rest_.size(), plain);
    if (std::isfinite(plain) && take_parsed(rest_, parsed)) return plain;
  }
  const std::string_view token = word(what);
  const auto value = parse_number(token);
  if (!value) {
    fail(fmt::format("{} is {}, which is not a finite number{}", what, in_quotes(token),
                     parse_number(token, ',') ? "; this format needs a decimal point" : ""));
  }
  return *value;
}

std::int64_t TokenReader::integer(std::string_view what, std::int64_t least, std::int64_t most) {
  if (std::int64_t plain = 0; more()) {
    const auto parsed = std::from_chars(rest_.data(), rest_.data() + rest_.size(), plain);
    if (plain >= least && plain <= most && take_parsed(rest_, parsed)) return plain;
  }
  const std::string_view token = word(what);
  const auto value = parse_integer(token);
  if (!value || *value < least || *value > most) {
    fail(fmt::format("{} is {}, but must be a whole number from {} to {}", what, in_quotes(token), least, most));
  }
  return *value;
}

}  // namespace quire
