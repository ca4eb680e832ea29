#include "engine/formats/project/survey/survey_reader.h"

#include <fmt/format.h>

#include "engine/formats/project/vocabulary.h"
#include "engine/formats/resident.h"
#include "engine/model/measurement_type.h"

namespace quire {

double read_sigma(CsvReader& table, CsvColumn column) {
  constexpr double kLeast = 1e-15;
  constexpr double kMost = 1e15;
  if (table.empty(column)) table.fail(column, "but every observation needs its standard deviation");
  const double sigma = table.positive(column);
  if (sigma < kLeast || sigma > kMost) table.fail(column, "but a sigma must lie between 1e-15 and 1e15");
  return sigma;
}

CsvColumn axis_sigma_column(const CsvReader& table, int axis) {
  const CsvColumn common = table.column("sigma"), own = table.column(std::string("sigma_") + "xyz"[axis]);
  return table.empty(own) && (!table.empty(common) || !own.present()) ? common : own;
}

std::vector<std::string> with_usual_columns(std::vector<std::string> others) {
  others.insert(others.end(), {"group", "instrument", "label"});
  return others;
}

const ColumnAliases& field_book_aliases() {
  static const ColumnAliases kAliases = {{"hi", "instrument_height"}, {"ih", "instrument_height"},
                                         {"ht", "target_height"},     {"th", "target_height"},
                                         {"station", "from"},         {"target", "to"},
                                         {"foresight", "to"},         {"fs", "to"},
                                         {"bs", "backsight"},         {"zenith_angle", "zenith"}};
  return kAliases;
}

std::uint32_t SurveyReader::add_unknowns(ObjectKind kind, std::string id, std::size_t size) {
  return add_resident_object(network_, sink_, kind, std::move(id), std::vector<Parameter>(size));
}

std::uint32_t SurveyReader::point(const CsvReader& table, CsvColumn column) {
  const std::string_view id = table.id(column);
  if (const std::uint32_t number = point_ids_.find(id); number != kNone) return points_[number];
  point_ids_.add(id);
  return points_.emplace_back(add_unknowns(ObjectKind::point, std::string(id), 3));
}

std::vector<std::uint32_t> SurveyReader::ends(const CsvReader& table) {
  const std::uint32_t from = point(table, table.column("from"));
  const std::uint32_t to = point(table, table.column("to"));
  if (from == to) table.fail(table.column("to"), "the same as from; an observation joins two different points");
  return {from, to};
}

Measurement& SurveyReader::add(const CsvReader& table, std::string_view type, std::vector<std::uint32_t> objects,
                               std::vector<double> observed, std::span<const double> sigmas,
                               std::string_view group_suffix) {
  constexpr std::size_t kLabelsPerCheck = 1024, kBytesPerLabel = 160;
  MeasurementList& measurements = network_.measurements;
  if (keeps_labels_ && !type.ends_with("_point") && !table.empty(table.column("label"))) {
    if (labels_.size() % kLabelsPerCheck == 0) sink_.make_room(kLabelsPerCheck * kBytesPerLabel);
    labels_.emplace(table.id(table.column("label")), measurements.size());
  }
  const std::string_view group = table.text(table.column("group"));
  Measurement& measurement = measurements.add();
  measurement.type = measurement_type(type);
  measurement.group =
      group_of_row(table, group.empty() ? std::string(type) : std::string(group).append(group_suffix), network_);
  measurement.line = table.line();
  measurement.objects = std::move(objects);
  measurement.observed = std::move(observed);
  measurement.covariance.resize(sigmas.size() * sigmas.size());
  for (std::size_t i = 0; i < sigmas.size(); ++i)
    measurement.covariance[i * (sigmas.size() + 1)] = sigmas[i] * sigmas[i];
  return measurement;
}

void SurveyReader::refuse_repeat(const CsvReader& table, CsvColumn column, std::uint32_t object, std::uint32_t member) {
  const auto [first, added] = first_lines_.try_emplace({object, member}, table.line());
  if (!added) table.fail(column, fmt::format("which repeats line {}; keep one of the two rows", first->second));
}

}  // namespace quire
