#include "engine/formats/text/csv_cells.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <span>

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

constexpr auto kWholePowers = [] {
  std::array<std::uint64_t, 16> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

// The eight digits of a number, one in each byte and the first in the lowest. Each step divides all lanes at once.
std::uint64_t spread_digits(std::uint64_t number) {
  static_assert(std::endian::native == std::endian::little);
  const std::uint64_t fours = number / 10000 | number % 10000 << 32;
  const std::uint64_t hundreds = fours * 10486 >> 20 & 0x0000007f0000007f;
  const std::uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16;
  const std::uint64_t tens = pairs * 103 >> 10 & 0x000f000f000f000f;
  return tens | (pairs - 10 * tens) << 8;
}

struct Decimal {
  double size;
  int digits, exponent;
  std::uint64_t halves[2];  // Sixteen digits from the left, with the zeros that lead a small number.

  bool is_scientific() const { return exponent < -4 || exponent >= digits; }
};

bool is_fast(double value, int digits) {
  return std::abs(value) > 1e-30 && std::abs(value) < 1e30 && digits <= kMostFastDigits;
}

int decimal_exponent(double size) {
  // 1233/4096 is log10(2), which gives the decimal exponent or one less.
  const int exponent = (static_cast<int>(std::bit_cast<std::uint64_t>(size) >> 52) - 1023) * 1233 >> 12;
  return exponent + (size >= power_of_ten(exponent + 1));
}

void round_to_digits(Decimal& decimal) {
  const int digits = decimal.digits;
  const double half_up = decimal.size * power_of_ten(digits - 1 - decimal.exponent) + 0.5;
  auto scaled = static_cast<std::uint64_t>(static_cast<std::int64_t>(half_up));
  if (scaled >= kWholePowers[digits]) scaled /= 10, ++decimal.exponent;
  const int zeros = decimal.is_scientific() ? 0 : std::max(-decimal.exponent, 0);
  scaled *= kWholePowers[16 - digits - zeros];
  decimal.halves[0] = scaled / 100000000, decimal.halves[1] = scaled % 100000000;
}

// No branch depends on the usual sizes, since none could be predicted, and the stores overshoot into spare room.
char* write_decimal(char* out, const Decimal& decimal) {
  constexpr std::uint64_t kZeros = 0x3030303030303030;
  const auto [first, second] = decimal.halves;
  const bool scientific = decimal.is_scientific();
  const int whole = scientific ? 1 : std::max(decimal.exponent, 0) + 1;
  const int count = (second != 0 ? 16 : 8) - std::countl_zero((second != 0 ? second : first) | 1) / 8;
  const std::uint64_t text[2] = {first | kZeros, second | kZeros};
  std::memcpy(out, &text[0], 8), std::memcpy(out + 8, &text[1], 8);
  const int shift = 8 * (whole % 8);
  const std::uint64_t fraction = text[whole / 8] >> shift;
  std::memcpy(out + whole + 1, &fraction, 8);
  if (whole < 8) std::memcpy(out + 9, &text[1], 8);
  out[whole] = '.';
  out += std::max(count, whole) + (count > whole);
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
  std::size_t fast = 0;
  for (std::size_t i = 0; i < count_; ++i) {
    if (is_fast(values_[i], digits_[i]))
      decimals[fast++] = {std::abs(values_[i]), digits_[i], decimal_exponent(std::abs(values_[i]))};
  }
  for (Decimal& decimal : std::span(decimals, fast)) round_to_digits(decimal);
  for (Decimal& decimal : std::span(decimals, fast)) {
    for (std::uint64_t& half : decimal.halves) half = spread_digits(half);
  }
  const Decimal* decimal = decimals;
  char room[kMost * kRoom];
  char* out = room;
  for (std::size_t i = 0; i < count_; ++i, *out++ = ',') {
    const double value = values_[i];
    if (is_fast(value, digits_[i])) {
      *out = '-';
      out = write_decimal(out + (value < 0), *decimal++);
    } else if (std::isfinite(value)) {
      out = std::to_chars(out, out + kRoom, value == 0 ? 0 : value, std::chars_format::general, digits_[i]).ptr;
    }
  }
  text.append(room, out - room);
  count_ = 0;
}

void append_integer(std::string& out, std::int64_t value) {
  char text[24];
  out.append(text, std::to_chars(text, text + sizeof text, value).ptr - text);
}

}  // namespace quire
