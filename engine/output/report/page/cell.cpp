#include "engine/output/report/page/cell.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace quire::report {
namespace {

int decimal_exponent(double number) { return static_cast<int>(std::floor(std::log10(std::abs(number)))); }

Cell scientific(double number, int digits) {
  const std::string text = fmt::format("{:.{}e}", number, digits - 1);
  const std::size_t e = text.find('e');
  return {fmt::format("{}e{}", text.substr(0, e), std::stoi(text.substr(e + 1))), number};
}

}  // namespace

Cell fixed(double number, int decimals) {
  if (!std::isfinite(number)) return {"–", std::numeric_limits<double>::quiet_NaN()};
  if (std::abs(number) >= 1e15) return scientific(number, 6);
  std::string text = fmt::format("{:.{}f}", number, decimals);
  if (text.front() == '-' && text.find_first_not_of("-0.") == std::string::npos) text.erase(0, 1);
  return {text, number};
}

Cell figure(double number, int significant_digits) {
  if (!std::isfinite(number) || number == 0) return fixed(number, 0);
  const int exponent = decimal_exponent(number);
  if (exponent < -4 || exponent >= std::max(significant_digits, 7)) return scientific(number, significant_digits);
  return fixed(number, std::max(significant_digits - 1 - exponent, 0));
}

Cell estimate(double number, double sd) {
  if (!std::isfinite(number) || number == 0) return fixed(number, 0);
  if (!(sd > 0 && std::isfinite(sd))) return {fmt::format("{:.10g}", number), number};
  return figure(number, std::clamp(decimal_exponent(number) - decimal_exponent(sd) + 2, 2, 16));
}

Cell count(std::int64_t number) { return {grouped(number), static_cast<double>(number)}; }

Cell id(std::string_view text) {
  constexpr std::size_t kEnd = 60;
  if (text.size() <= 2 * kEnd) return std::string(text);
  const auto whole = [&](std::size_t at) {
    while (at > 0 && (text[at] & 0xc0) == 0x80) --at;
    return at;
  };
  return fmt::format("{}…{}", text.substr(0, whole(kEnd)), text.substr(whole(text.size() - kEnd)));
}

std::string escaped(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (c == '&' || c == '<' || c == '>' || c == '"' || c == '\'') {
      out += fmt::format("&#{};", static_cast<int>(c));
    } else {
      out += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  return out;
}

}  // namespace quire::report
