#include "engine/formats/text/notation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "engine/model/angles.h"

namespace quire {
namespace {

// In lower case, with a decimal point, and with d, ' and " for the many signs of degrees, minutes and seconds.
std::string with_plain_symbols(std::string_view text) {
  constexpr std::pair<std::string_view, std::string_view> kSymbols[] = {
      {"°", "d"},      {"º", "d"},    {"˚", "d"},   {"′", "'"}, {"’", "'"},      {"´", "'"},
      {"″", "\""},     {"”", "\""},   {"''", "\""}, {",", "."}, {"\u2212", "-"}, {"\u2013", "-"},
      {"\u00a0", " "}, {"√", "sqrt"}, {"µ", "u"},   {"±", ""}};
  std::string plain = lower_case(trim_blanks(text));
  for (const auto& [from, to] : kSymbols) plain = replaced(std::move(plain), from, to);
  return plain;
}

// Takes the digits and points at the front, and the blanks around them.
std::string_view take_digits(std::string_view& text) {
  text = trim_blanks(text);
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789."));
  text = trim_blanks(text.substr(digits.size()));
  return digits;
}

std::optional<double> unsigned_sexagesimal(std::string_view text) {
  double degrees = 0;
  int parts = 0;
  bool marked = false;
  for (double unit = 1; !text.empty(); unit /= 60, ++parts) {
    const std::string_view digits = take_digits(text);
    const std::optional<double> value = parse_number(digits);
    if (!value || parts == 3 || (parts == 1 && *value >= 60) || (parts == 2 && *value > 60))
      return std::nullopt;  // Seconds get rounded up to 60.
    degrees += unit * *value;
    const bool symbol = text.starts_with("d'\""[parts]);
    const bool separator = parts < 2 && text.size() > 1 && (text[0] == '-' || text[0] == ':');
    marked = marked || (symbol && parts == 0);
    if (symbol || separator) text = trim_blanks(text.substr(1));
    if (!text.empty() && digits.find('.') != std::string_view::npos) return std::nullopt;
  }
  return parts == 3 || marked ? std::optional(degrees) : std::nullopt;
}

struct SigmaUnit {
  std::string_view names;
  double size;
  double StatedSigma::*part = &StatedSigma::constant;
};

std::optional<StatedSigma> parse_sigma_terms(std::string_view text, std::initializer_list<SigmaUnit> units) {
  std::string plain = with_plain_symbols(text);
  std::erase_if(plain, [](char c) { return c == ' ' || c == '(' || c == ')' || c == '/' || c == '*'; });
  if (plain.empty() || plain.ends_with('+')) return std::nullopt;
  StatedSigma sigma;
  for (const std::string& term : split_words(plain, "+")) {
    std::string_view name = term;
    const std::optional<double> value = parse_number(take_digits(name));
    const auto* unit = std::find_if(units.begin(), units.end(),
                                    [&](const SigmaUnit& entry) { return is_among(name, split_words(entry.names)); });
    if (!value || unit == units.end() || sigma.*unit->part != 0) return std::nullopt;
    sigma.*unit->part = *value * unit->size;
  }
  return sigma;
}

}  // namespace

std::optional<double> parse_sexagesimal(std::string_view text) {
  const std::string plain = with_plain_symbols(text);
  if (plain.size() < 2) return std::nullopt;
  const char first = plain.front(), last = plain.back();
  if ((first == 'n' || first == 's') && (last == 'e' || last == 'w')) {
    const auto within = unsigned_sexagesimal(std::string_view(plain).substr(1, plain.size() - 2));
    if (!within || *within > 90) return std::nullopt;
    return first == 'n' ? (last == 'e' ? *within : 360 - *within) : 180 + (last == 'e' ? -*within : *within);
  }
  const auto size = unsigned_sexagesimal(std::string_view(plain).substr(first == '-' || first == '+' ? 1 : 0));
  return size && first == '-' ? -*size : size;
}

std::optional<double> unpack_degrees(double packed) {
  if (!(std::abs(packed) < 1000)) return std::nullopt;
  // In whole numbers, since 10.07 is a little less than that in binary.
  const long long digits = std::llround(std::abs(packed) * 1e12);
  const long long degrees = digits / 1'000'000'000'000, minutes = digits / 10'000'000'000 % 100;
  const double seconds = static_cast<double>(digits % 10'000'000'000) / 1e8;
  if (minutes >= 60 || seconds >= 60) return std::nullopt;
  return std::copysign(static_cast<double>(degrees) + static_cast<double>(minutes) / 60 + seconds / 3600, packed);
}

std::string sexagesimal_text(double degrees, int decimals) {
  const long long per_second = std::llround(std::pow(10, decimals));
  const long long ticks = std::llround(std::abs(degrees) * 3600 * static_cast<double>(per_second));
  const long long seconds = ticks / per_second;
  return fmt::format("{}{}°{:02}'{:02}{}\"", degrees < 0 && ticks > 0 ? "-" : "", seconds / 3600, seconds / 60 % 60,
                     seconds % 60, decimals > 0 ? fmt::format(".{:0{}}", ticks % per_second, decimals) : "");
}

std::optional<StatedSigma> parse_angle_sigma(std::string_view text) {
  constexpr double kGon = std::numbers::pi / 200;
  return parse_sigma_terms(text, {{"\" s sec arcsec", kDegree / 3600},
                                  {"' min arcmin", kDegree / 60},
                                  {"d deg", kDegree},
                                  {"cc", kGon / 1e4},
                                  {"mgon", kGon / 1e3},
                                  {"gon", kGon},
                                  {"urad", 1e-6},
                                  {"mrad", 1e-3},
                                  {"rad", 1}});
}

std::optional<StatedSigma> parse_length_sigma(std::string_view text) {
  return parse_sigma_terms(text, {{"um", 1e-6},
                                  {"mm", 1e-3},
                                  {"cm", 1e-2},
                                  {"m", 1},
                                  {"ppm mmkm", 1, &StatedSigma::ppm},
                                  {"mmsqrtkm", 1e-3, &StatedSigma::per_root_km}});
}

}  // namespace quire
