#include "cli/sizes.h"

#include <cmath>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::cli {

std::size_t parse_size(const std::string& text) {
  const std::string lower = lower_case(text);
  std::string_view figure = lower;
  if (figure.ends_with('b')) figure.remove_suffix(figure.ends_with("ib") ? 2 : 1);
  const std::size_t unit = figure.empty() ? std::string::npos : std::string_view("kmgt").find(figure.back());
  if (unit != std::string::npos) figure.remove_suffix(1);
  const int shift = unit == std::string::npos ? 0 : 10 * static_cast<int>(unit + 1);
  const double bytes = std::ldexp(parse_number(trim_blanks(figure)).value_or(0), shift);
  if (!(bytes >= 1 && bytes < 1e18))
    throw InputError("--memory is " + in_quotes(text) + "; write a size such as 512M or 4G");
  return static_cast<std::size_t>(bytes);
}

}  // namespace quire::cli
