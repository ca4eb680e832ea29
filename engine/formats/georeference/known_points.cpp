#include "engine/formats/georeference/known_points.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/token_reader.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"

namespace quire {
namespace {

std::string bare_file_name(std::string_view name) { return lower_case(name.substr(name.find_last_of("/\\") + 1)); }

}  // namespace

Measurement& add_known_position(Network& network, std::string_view type, const KnownPoint& point) {
  Measurement& measurement = network.measurements.add();
  measurement.type = measurement_type(type);
  measurement.group = network.group(type);
  measurement.line = point.line;
  const int rows = point.has_height ? 3 : 2;
  measurement.covariance.resize(rows * rows);
  for (int row = 0; row < rows; ++row) {
    measurement.observed.push_back(point.axes.row(row).dot(point.position));
    measurement.covariance[row * (rows + 1)] = point.sigma[row] * point.sigma[row];
  }
  measurement.constants.assign(point.axes.data(), point.axes.data() + 9);
  return measurement;
}

ImageFinder::ImageFinder(const Network& network) {
  if (!network.images.empty()) example_ = network.images[0].id;
  for (std::uint32_t index = 0; index < network.images.size(); ++index) {
    by_id_.emplace(network.images[index].id, index);
    const auto [entry, is_new] = by_file_name_.emplace(bare_file_name(network.images[index].id), index);
    if (!is_new) entry->second = kNone;
  }
}

std::uint32_t ImageFinder::find(std::string_view name) const {
  if (const auto exact = by_id_.find(name); exact != by_id_.end()) return exact->second;
  // A name with a folder is not shortened: left/1.jpg must not stand in for right/1.jpg.
  const auto similar = by_file_name_.find(lower_case(name));
  return similar == by_file_name_.end() ? kNone : similar->second;
}

std::string ImageFinder::advice(std::string_view name) const {
  return fmt::format(
      "it has {} where the model has names like {}; write them as the model does, with the extension and without "
      "quotes or further folders",
      in_quotes(name), in_quotes(example_));
}

std::size_t take_word(TokenReader& tokens, std::string& word) {
  const std::string_view before = tokens.rest();
  word = tokens.word("a word");
  return std::ranges::count(before.substr(0, before.size() - tokens.rest().size()), '\t');
}

double number_or_absent(TokenReader& tokens, std::string_view what) {
  if (lower_case(tokens.rest().substr(0, tokens.rest().find_first_of(" \t"))) != "nan") return tokens.number(what);
  tokens.word(what);
  return kAbsent;
}

void complete_sigmas(KnownPoints& known, const std::optional<std::array<double, 2>>& option,
                     const std::array<double, 2>& assumed, std::string_view option_name, RecordSink& sink) {
  std::size_t guessed = 0;
  for (KnownPoint& point : known.points) {
    if (!option && !point.check && point.sigma.head(point.has_height ? 3 : 2).hasNaN()) ++guessed;
    for (int axis = 0; axis < 3; ++axis) {
      if (std::isnan(point.sigma[axis])) point.sigma[axis] = option.value_or(assumed)[axis / 2];
    }
  }
  if (guessed == 0) return;
  sink.warn(
      {"assumed_sigma", "", "",
       fmt::format("{}: {} entries state no sigma and get {} m horizontally and {} m vertically; every sd depends on "
                   "this, so set {}",
                   known.file, guessed, assumed[0], assumed[1], option_name)});
}

}  // namespace quire
