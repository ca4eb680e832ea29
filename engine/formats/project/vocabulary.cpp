#include "engine/formats/project/vocabulary.h"

#include <algorithm>

#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

template <typename Enum>
std::optional<Enum> spelt_as(std::string_view text, std::initializer_list<std::string_view> spellings_by_value) {
  const std::string word = join_words(split_words(lower_case(text), " ,-_"), "");
  int value = 0;
  for (const std::string_view spellings : spellings_by_value) {
    if (is_among(word, split_words(spellings))) return static_cast<Enum>(value);
    ++value;
  }
  return std::nullopt;
}

}  // namespace

const std::vector<std::string>& pose_columns() {
  static const std::vector<std::string> kColumns = {"x", "y", "z", "omega", "phi", "kappa"};
  return kColumns;
}

std::optional<RotationOrder> parse_rotation_order(std::string_view text) {
  return spelt_as<RotationOrder>(text, {"xyz 123 opk omegaphikappa", "zxy 312 kop kappaomegaphi",
                                        "zyx 321 kpo kappaphiomega", "yxz 213 pok phiomegakappa"});
}

std::optional<AngleUnit> parse_angle_unit(std::string_view text) {
  return spelt_as<AngleUnit>(text, {"degrees degree deg", "gon gons grads", "radians radian rad"});
}

RotationOrder read_rotation_order(const CsvReader& table, CsvColumn column, RotationOrder fallback) {
  if (table.empty(column)) return fallback;
  const auto parsed = parse_rotation_order(table.text(column));
  if (!parsed) table.fail(column, "which is not one of " + join_words(kRotationOrderNames));
  return *parsed;
}

std::uint16_t group_of_row(const CsvReader& table, std::string_view name, Network& network) {
  try {
    return network.group(name);
  } catch (const InputError& error) {
    table.fail(error.what());
  }
}

std::uint8_t file_number(Network& network, const std::string& name) {
  std::vector<std::string>& files = network.survey.files;
  const auto at = static_cast<std::size_t>(std::find(files.begin(), files.end(), name) - files.begin());
  if (at == files.size()) files.push_back(name);
  return static_cast<std::uint8_t>(at + 1);
}

void make_plumb(Measurement& zenith) {
  zenith.type = measurement_type("plumb");
  zenith.constants.push_back(std::cos(zenith.observed[0]) > 0 ? 1 : -1);
  zenith.observed = {0, 0};
  zenith.covariance = {zenith.covariance[0], 0, 0, zenith.covariance[0]};
}

bool states_rotation_orders(const Network& network) {
  return std::any_of(network.objects.begin(), network.objects.end(),
                     [](const Object& object) { return object.order != RotationOrder::xyz; });
}

}  // namespace quire
