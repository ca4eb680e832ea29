#include "engine/formats/text/csv_cells.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <utility>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

/// Apostrophes before a formula count too, so that the guard can always be told from the id.
bool needs_formula_guard(std::string_view id) {
  while (id.starts_with('\'')) id.remove_prefix(1);
  if (id.empty()) return false;
  return id[0] == '=' || id[0] == '@' || id[0] == '\t' || ((id[0] == '-' || id[0] == '+') && !parse_number(id));
}

bool needs_cell_quotes(std::string_view id) {
  bool plain = true;
  for (const char c : id) {
    if (c == ',' || c == ';' || c == '"' || c == '\t' || c == '\n' || c == '\r') return true;
    plain = plain && c > '#' && c < '\x7f';
  }
  return !plain && (id[0] == '#' || trim_blanks(id).size() != id.size());
}

constexpr int kMostFastDigits = 12;
constexpr int kDecades = 48;
constexpr auto kPowersOfTen = [] {
  std::array<double, 2 * kDecades + 1> powers{};
  long double power = 1;
  for (int i = 0; i <= kDecades; ++i, power *= 10) {
    powers[kDecades + i] = static_cast<double>(power);
    powers[kDecades - i] = static_cast<double>(1 / power);
  }
  return powers;
}();
constexpr auto kDigitPairs = [] {
  std::array<char, 200> pairs{};
  for (int i = 0; i < 200; ++i) pairs[i] = static_cast<char>('0' + (i % 2 == 0 ? i / 20 : i / 2 % 10));
  return pairs;
}();

double power_of_ten(int exponent) { return kPowersOfTen[kDecades + exponent]; }

// The four digits of each number, one in each byte and the first in the lowest.
constexpr auto kFourDigits = [] {
  static_assert(std::endian::native == std::endian::little);
  std::array<std::uint32_t, 10000> words{};
  for (std::uint32_t i = 0; i < words.size(); ++i)
    words[i] = i / 1000 | i / 100 % 10 << 8 | i / 10 % 10 << 16 | i % 10 << 24;
  return words;
}();

struct Decimal {
  std::uint64_t twelve_digits;  // 0 for a number that is left to the library.
  int exponent;
};

Decimal round_to_digits(double size, int digits) {
  static constexpr std::uint64_t kFillers[] = {
      0, 100000000000, 10000000000, 1000000000, 100000000, 10000000, 1000000, 100000, 10000, 1000, 100, 10, 1};
  // From about 1e-30 to 8e6, so that the point falls within the first eight digits.
  const int binary = static_cast<int>(std::bit_cast<std::uint64_t>(size) >> 52) - 1023;
  if (binary < -99 || binary > 22 || digits > kMostFastDigits) return {};
  // 1233/4096 is log10(2), which gives the decimal exponent or one less.
  int exponent = binary * 1233 >> 12;
  exponent += size >= power_of_ten(exponent + 1);
  const double half_up = size * power_of_ten(digits - 1 - exponent) + 0.5;
  const std::uint64_t twelve = static_cast<std::int64_t>(half_up) * kFillers[digits];
  if (twelve >= 10 * kFillers[1]) [[unlikely]]
    return {kFillers[1], exponent + 1};
  return {twelve, exponent};
}

// No branch depends on the usual sizes, since none could be predicted, and the stores overshoot into spare room.
char* write_decimal(char* out, Decimal decimal, int digits) {
  constexpr std::uint64_t kZeros = 0x3030303030303030;
  const std::uint64_t eight = decimal.twelve_digits / 10000, four = eight / 10000;
  const std::uint64_t head = kFourDigits[four] | std::uint64_t{kFourDigits[eight - 10000 * four]} << 32;
  const std::uint64_t tail = kFourDigits[decimal.twelve_digits - 10000 * eight];
  const int count = (tail != 0 ? 16 : 8) - std::countl_zero((tail != 0 ? tail : head) | 1) / 8;
  const bool scientific = decimal.exponent < -4 || decimal.exponent >= digits;
  const int exponent = scientific ? 0 : decimal.exponent;
  const int small = exponent >> 31;  // All ones below 1.
  const int zeros = -exponent & small, before_point = (exponent + 1) & ~small, whole = before_point - small;
  const auto put = [&](int at, std::uint64_t word) { word |= kZeros, std::memcpy(out + at, &word, 8); };
  put(0, head & ~std::int64_t{small});
  put(1 + zeros + before_point, head >> 8 * before_point);
  put(9 + zeros, tail);
  out[whole] = '.';
  out += count + zeros > whole ? count + zeros + 1 : whole;
  if (!scientific) return out;
  *out++ = 'e';
  *out++ = decimal.exponent < 0 ? '-' : '+';
  return std::copy_n(&kDigitPairs[2 * std::abs(decimal.exponent)], 2, out);
}

}  // namespace

void append_id(std::string& out, std::string_view id) {
  const bool quoted = needs_cell_quotes(id);
  if (quoted) out += '"';
  if (needs_formula_guard(id)) out += '\'';
  if (!quoted) {
    out += id;
    return;
  }
  for (const char c : id) out.append(c == '"' ? 2 : 1, c);
  out += '"';
}

std::string_view unguarded_id(std::string_view cell) {
  if (cell.starts_with('\'') && needs_formula_guard(cell)) return cell.substr(1);
  if (cell.starts_with("=\"") && cell.find('"', 2) == cell.size() - 1) return cell.substr(2, cell.size() - 3);
  return cell;
}

void append_number(std::string& out, double value) {
  if (!std::isfinite(value)) return;
  char text[32];
  // Round coordinates stay 500000, where the shortest form is 5e+05.
  const bool whole = std::abs(value) < 1e15 && value == static_cast<double>(static_cast<std::int64_t>(value));
  if (whole) return append_integer(out, static_cast<std::int64_t>(value));
  // Measurements mostly have a few decimals. With at most 15 digits, the decimal that gives the value is the shortest.
  const double size = std::abs(value);
  const auto millionths = size >= 1e-3 && size < 1e9 ? static_cast<std::uint64_t>(std::llrint(size * 1e6)) : 0;
  if (static_cast<double>(millionths) / 1e6 != size) {
    out.append(text, std::to_chars(text, text + sizeof text, value).ptr - text);
    return;
  }
  *text = '-';
  char* end = std::to_chars(text + (value < 0), text + 16, millionths / 1000000).ptr;
  *end++ = '.';
  for (const std::uint64_t unit : {10000, 100, 1})
    end = std::copy_n(&kDigitPairs[2 * (millionths / unit % 100)], 2, end);
  while (end[-1] == '0') --end;
  out.append(text, end - text);
}

void append_number(std::string& out, double value, int digits) {
  Figures one;
  one.add(value, digits);
  one.move_to(out);
  out.pop_back();
}

[[gnu::flatten]] void Figures::move_to(std::string& text) {
  constexpr std::size_t kRoom = 40;
  if (count_ == 0) return;
  Decimal decimals[kMost];
  const std::size_t count = std::exchange(count_, 0);
  for (std::size_t i = 0; i < count; ++i) decimals[i] = round_to_digits(std::abs(values_[i]), digits_[i]);
  char room[kMost * kRoom];
  char* out = room;
  for (std::size_t i = 0; i < count; ++i, *out++ = ',') {
    const double value = values_[i];
    if (decimals[i].twelve_digits != 0) {
      *out = '-';
      out = write_decimal(out + std::signbit(value), decimals[i], digits_[i]);
    } else if (std::isfinite(value)) {
      out = std::to_chars(out, out + kRoom, value == 0 ? 0 : value, std::chars_format::general, digits_[i]).ptr;
    }
  }
  text.append(room, out - room);
}

void append_integer(std::string& out, std::int64_t value) {
  char text[24];
  out.append(text, std::to_chars(text, text + sizeof text, value).ptr - text);
}

}  // namespace quire
