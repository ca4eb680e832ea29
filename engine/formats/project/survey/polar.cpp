// Polar observations, and the orientations of their direction sets.
#include <fmt/format.h>

#include <numbers>
#include <set>

#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/text/words.h"
#include "engine/model/rotation.h"
#include "quire/error.h"

namespace quire {
namespace {

/// Readings that start from different backsights are angles, and cannot share an orientation.
class Backsights {
 public:
  explicit Backsights(const CsvReader& table) : table_(table), column_(table.column("backsight")) {}

  void add_direction(std::uint32_t orientation) {
    if (!column_.present()) return;
    Set& set = sets_[orientation];
    set.targets.emplace(table_.id(table_.column("to")));
    if (table_.empty(column_)) return;
    if (set.backsight.empty()) set.backsight = table_.id(column_), set.line = table_.line();
    if (set.backsight == table_.id(column_)) return;
    table_.fail(column_, fmt::format("but line {} of the same set has {}; give each backsight its own set, and in it a "
                                     "row to the backsight with its reading",
                                     set.line, in_quotes(set.backsight)));
  }

  void report(RecordSink& sink) const {
    for (const auto& [orientation, set] : sets_) {
      if (set.backsight.empty() || set.targets.contains(set.backsight)) continue;
      return sink.warn({"unused_column", "", "",
                        fmt::format("{}:{}: the column 'backsight' orients nothing, and this set has no direction to "
                                    "{}; add a row to the backsight with its reading, which is 0 for turned angles",
                                    table_.file(), set.line, in_quotes(set.backsight))});
    }
  }

 private:
  struct Set {
    std::string backsight;
    std::uint64_t line = 0;
    std::set<std::string> targets;
  };

  const CsvReader& table_;
  CsvColumn column_;
  std::map<std::uint32_t, Set> sets_;
};

}  // namespace

std::uint32_t SurveyReader::orientation(std::uint32_t station, std::string_view set) {
  const auto [entry, added] = orientations_.try_emplace({network_.objects[station].id, std::string(set)});
  if (added) {
    const std::string& name = entry->first.first;
    entry->second = add_unknowns(ObjectKind::orientation, set.empty() ? name : fmt::format("{}/{}", name, set), 1);
  }
  return entry->second;
}

void SurveyReader::read_polar(const std::filesystem::path& path) {
  const std::vector<std::string> types = {"direction", "zenith", "slope_distance", "horizontal_distance"};
  CsvReader table(path, {"from", "to"},
                  with_sigma_columns(types, {"set", "backsight", "instrument_height", "target_height", "group"}));
  // Field books' usual names. As unknown columns they would only be warned of, and their figures lost.
  for (const std::string& name : table.header().ignored) {
    if (name == "hi" || name == "ht" || name == "ih" || name == "th" || name == "distance" || name == "hz" ||
        name == "v" || name == "zenith_angle") {
      throw InputError(table.file(), table.header().line,
                       fmt::format("unknown column '{}'; the columns are {}, instrument_height and target_height", name,
                                   join_words(types)));
    }
  }
  const double unit = radians_per(network_.angle_unit);
  const double half_turn = std::round(std::numbers::pi / unit * 1e9) / 1e9;
  std::vector<ParameterColumns> columns(types.size());
  for (std::size_t i = 0; i < types.size(); ++i) columns[i] = table.parameter_columns(types[i]);
  Backsights backsights(table);
  while (table.next()) {
    const std::vector<std::uint32_t> points = ends(table);
    const std::vector heights = {table.number_or(table.column("instrument_height"), 0),
                                 table.number_or(table.column("target_height"), 0)};
    const std::size_t before = network_.measurements.size();
    for (std::size_t i = 0; i < types.size(); ++i) {
      const std::string& type = types[i];
      const CsvColumn column = columns[i].value;
      if (table.empty(column)) continue;
      const bool angular = type == "direction" || type == "zenith";
      const double value = angular ? table.number(column) : table.positive(column);
      if (type == "direction" && std::abs(value) > 2.001 * half_turn) {
        table.fail(column,
                   fmt::format("more than a full circle of {:g}; check the angle unit in project.toml", 2 * half_turn));
      }
      if (type == "zenith" && (value <= 0 || value >= half_turn)) {
        table.fail(column, fmt::format("but must lie between 0 (up) and {:g} (down); reduce face II readings to face "
                                       "I, and check the angle unit in project.toml",
                                       half_turn));
      }
      const double factor = angular ? unit : 1;
      const double sigma = read_sigma(table, columns[i].sigma);
      Measurement& measurement = add(table, type, points, {value * factor}, std::array{sigma * factor}, "/" + type);
      if (type == "direction") {
        measurement.objects.push_back(orientation(points[0], table.text(table.column("set"))));
        backsights.add_direction(measurement.objects.back());
      }
      if (type == "zenith" || type == "slope_distance") measurement.constants = heights;
    }
    if (network_.measurements.size() == before)
      table.fail("the row has no observation; give one of " + join_words(types));
  }
  backsights.report(sink_);
  table.report(sink_);
}

void SurveyReader::read_orientations(const std::filesystem::path& path) {
  CsvReader table(path, {"station", "orientation"}, {"set", "sigma_orientation"});
  const CsvColumn station = table.column("station");
  while (table.next()) {
    const std::string set(table.text(table.column("set")));
    const auto found = orientations_.find({std::string(table.id(station)), set});
    if (found == orientations_.end()) {
      table.fail(station, fmt::format("but polar.csv has no directions from it {}; check the ids",
                                      set.empty() ? "without a set" : "in set " + in_quotes(set)));
    }
    refuse_repeat(table, station, found->second);
    network_.parameters_of(found->second)[0] =
        table.parameter(table.parameter_columns("orientation"), radians_per(network_.angle_unit));
  }
  table.report(sink_);
}

}  // namespace quire
