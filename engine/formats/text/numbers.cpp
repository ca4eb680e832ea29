#include "engine/formats/text/numbers.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "engine/formats/text/words.h"

namespace quire {
namespace {

std::string_view without_plus(std::string_view text) {
  return text.size() > 1 && text[0] == '+' && text[1] != '-' ? text.substr(1) : text;
}

/// Such as -12,345,678 with a comma for the separator.
bool is_grouped_integer(std::string_view text, char separator) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  if (text.size() < 5 || text.size() % 4 == 0 || text[0] == '0') return false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if ((text.size() - i) % 4 == 0 ? text[i] != separator : !is_digit(text[i])) return false;
  }
  return true;
}

std::string with_plain_signs(std::string_view text) {
  constexpr std::pair<std::string_view, char> kSigns[] = {
      {"\u2212", '-'}, {"\u00a0", ' '}, {"\u202f", ' '}, {"\u2009", ' '}, {"\u2019", '\''}};
  std::string plain;
  while (!text.empty()) {
    const auto* sign =
        std::find_if(std::begin(kSigns), std::end(kSigns), [&](const auto& s) { return text.starts_with(s.first); });
    plain += sign == std::end(kSigns) ? text[0] : sign->second;
    text.remove_prefix(sign == std::end(kSigns) ? 1 : sign->first.size());
  }
  return plain;
}

}  // namespace

[[gnu::flatten]] std::optional<double> parse_number(std::string_view text, char decimal_mark) {
  text = without_plus(text);
  double value = 0;
  const char* end = text.data() + text.size();
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto [stop, error] = fast_float::from_chars_advanced(text.data(), end, value, options);
  if (error != std::errc() || !std::isfinite(value)) return std::nullopt;
  if (stop == end) return value;
  if (*stop != 'D' && *stop != 'd') return std::nullopt;
  std::string with_e(text);
  with_e[stop - text.data()] = 'e';
  return parse_number(with_e, decimal_mark);
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
  text = without_plus(text);
  std::int64_t value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || stop != text.data() + text.size()) return std::nullopt;
  return value;
}

std::optional<double> TableNumbers::parse_any_style(std::string_view text, std::uint64_t line) {
  if (const auto whole = parse_integer(text)) return static_cast<double>(*whole);
  std::string plain = with_plain_signs(trim_blanks(text));
  const std::size_t last = plain.find_last_of(".,");
  char mark = last == std::string::npos ? '\0' : plain[last];
  const bool doubtful = mark != 0 && plain.find(mark) == last && is_grouped_integer(plain, mark);
  for (const char separator : {' ', '\'', '.', ','}) {
    const bool repeated = separator == mark && plain.find(mark) != last;
    if (separator == mark && !repeated) continue;
    if (!is_grouped_integer(std::string_view(plain).substr(0, repeated ? plain.size() : last), separator)) continue;
    std::erase(plain, separator);
    if (repeated) mark = separator == '.' ? ',' : '.';
    break;
  }
  const auto value = parse_number(plain, mark == 0 ? '.' : mark);
  if (!value) {
    objection_ = "is not a finite number";
    return std::nullopt;
  }
  if (mark == 0) return value;
  if (mark_ != 0 && mark != mark_) {
    const auto name = [](char c) { return c == '.' ? "point" : "comma"; };
    objection_ =
        fmt::format("has a decimal {}, but line {} has a decimal {}; use one of them, and no thousands separators",
                    name(mark), mark_line_, name(mark_));
    return std::nullopt;
  }
  if (mark_ == 0) mark_line_ = line;
  mark_ = mark;
  // A point is taken at its word, which keeps tables with three decimals throughout on the fast path.
  settled_ = settled_ || !doubtful || mark == '.';
  return value;
}

}  // namespace quire
