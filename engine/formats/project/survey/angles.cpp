// Angles, azimuths, and the orientations of direction sets.
#include <fmt/format.h>

#include "engine/formats/project/survey/polar_sets.h"
#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/text/words.h"
#include "engine/model/rotation.h"

namespace quire {

void SurveyReader::read_angles(const std::filesystem::path& path) {
  CsvReader table(path, {"at", "from", "to", "angle"}, with_usual_columns({"sigma"}),
                  {{"station", "at"},
                   {"backsight", "from"},
                   {"bs", "from"},
                   {"foresight", "to"},
                   {"fs", "to"},
                   {"sigma_angle", "sigma"}});
  while (table.next()) {
    const std::uint32_t at = point(table, table.column("at"));
    const std::vector<std::uint32_t> sighted = ends(table);
    if (at == sighted[0] || at == sighted[1])
      table.fail(table.column("at"), "the same as a target; an angle joins three points");
    add_scalar(table, "angle", {at, sighted[1], sighted[0]}, angle(table, table.column("angle")), table.column("sigma"),
               "angle");
  }
  table.report(sink_);
}

void SurveyReader::read_azimuths(const std::filesystem::path& path) {
  CsvReader table(path, {"from", "to", "azimuth"}, with_usual_columns({"sigma"}),
                  {{"bearing", "azimuth"}, {"sigma_azimuth", "sigma"}});
  while (table.next()) {
    auto objects = ends(table);
    add_scalar(table, "azimuth", std::move(objects), angle(table, table.column("azimuth")), table.column("sigma"),
               "azimuth");
  }
  table.report(sink_);
}

void SurveyReader::read_orientations(const std::filesystem::path& path) {
  CsvReader table(path, {"station", "orientation"}, {"set", "sigma_orientation"});
  const CsvColumn station = table.column("station");
  const auto [value, stated] = table.parameter_columns("orientation");
  while (table.next()) {
    const std::string set(table.text(table.column("set")));
    const std::uint32_t found = set_keys_.find(set_key(table.id(station), set));
    if (found == kNone) {
      table.fail(station, fmt::format("but polar.csv has no directions from it {}; check the ids",
                                      set.empty() ? "without a set" : "in set " + in_quotes(set)));
    }
    refuse_repeat(table, station, orientations_[found]);
    if (table.empty(value) && table.empty(stated)) continue;
    if (table.empty(value)) table.fail(stated, "but orientation is empty; give the value, or empty its sigma");
    // quire's own results are in decimal degrees, whatever the field book is in.
    const bool of_results = std::ranges::count(table.header().names, "sd_orientation") > 0;
    const double azimuth = of_results ? table.number(value) * radians_per(network_.angle_unit) : angle(table, value);
    network_.parameters_of(orientations_[found])[0] = {
        network_.survey.bearing_of(azimuth), table.empty(stated) ? kAbsent : sigma(table, stated, "", true).constant};
  }
  table.report(sink_);
}

}  // namespace quire
