#include "engine/formats/text/option_values.h"

#include <fmt/format.h>

#include <cmath>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {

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

Loss parse_loss(const std::string& text) {
  const std::size_t colon = text.find(':');
  const std::string kind = text.substr(0, colon);
  const auto scale = colon == std::string::npos ? std::nullopt : parse_number(std::string_view(text).substr(colon + 1));
  if ((kind != "huber" && kind != "cauchy") || !scale) {
    throw InputError(fmt::format("--loss is '{}'; write huber:K or cauchy:K, with K in sigmas, such as huber:2", text));
  }
  return {kind == "huber" ? Loss::Kind::huber : Loss::Kind::cauchy, *scale};
}

}  // namespace quire
