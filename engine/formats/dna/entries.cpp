#include "engine/formats/dna/entries.h"

#include <algorithm>
#include <numbers>

#include "engine/formats/text/numbers.h"

namespace quire::dna {
namespace {

bool is_one_of(char type, std::string_view letters) { return letters.find(type) != std::string_view::npos; }

}  // namespace

int stations_of(char type) {
  return type == 'A' ? 3 : is_one_of(type, "BCDEGKLMSVXZ") ? 2 : is_one_of(type, "HIJPQRY") ? 1 : 0;
}

bool is_angular(char type) { return is_one_of(type, "ABDIJKPQVZ"); }
bool is_cluster(char type) { return is_one_of(type, "GXY"); }
bool has_heights(char type) { return is_one_of(type, "SVZ"); }
bool needs_geoid(char type) { return is_one_of(type, "HIJKLMVZ"); }

std::optional<double> parse_packed(std::string_view text) {
  if (!parse_number(text) || text.find_first_not_of("+-.0123456789") != std::string_view::npos) return std::nullopt;
  const std::size_t point = std::min(text.find('.'), text.size());
  std::string digits(text.substr(std::min(point + 1, text.size())));
  digits.resize(std::max<std::size_t>(digits.size(), 5), '0');
  const double degrees = std::abs(parse_number(text.substr(0, point)).value_or(0));
  const double minutes = parse_number(digits.substr(0, 2)).value_or(kAbsent);
  const double seconds = parse_number(digits.substr(2, 2) + "." + digits.substr(4)).value_or(kAbsent);
  if (!(minutes < 60 && seconds <= 60 && degrees <= 360)) return std::nullopt;
  return (text[0] == '-' ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600) * std::numbers::pi / 180;
}

}  // namespace quire::dna
