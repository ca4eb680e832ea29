// What a report prints in one place: a word, an id or a number.
#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "engine/formats/text/words.h"

namespace quire::report {

enum class Tone : std::uint8_t { plain, good, warn, bad };

/// `text` is never markup. A cell with a `key` is a number: it is set flush right and sorts by the key.
struct Cell {
  Cell(std::string words = {}) : text(std::move(words)) {}
  Cell(const char* words) : text(words) {}
  Cell(std::string digits, double number) : text(std::move(digits)), key(number), numeric(true) {}

  Cell toned(Tone new_tone, bool when = true) && {
    if (when) tone = new_tone;
    return std::move(*this);
  }

  std::string text;
  double key = std::numeric_limits<double>::quiet_NaN();
  bool numeric = false;
  Tone tone = Tone::plain;
};

/// A number that is not finite does not exist, and gives a dash.
Cell figure(double number, int significant_digits = 3);
Cell fixed(double number, int decimals);
/// Down to the second digit of its sd, or to ten digits if it has none.
Cell estimate(double number, double sd);
Cell count(std::int64_t number);
/// A user's id, shortened if it would fill several lines.
Cell id(std::string_view text);

/// Safe between tags and in quoted attributes.
std::string escaped(std::string_view text);

}  // namespace quire::report
