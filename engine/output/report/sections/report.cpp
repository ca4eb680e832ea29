#include "engine/output/report/survey/survey_sections.h"

namespace quire {

std::string report::length_unit(const Outcome& outcome) {
  const ReadOptions& read = outcome.options.read;
  const Network& network = outcome.problem.network;
  if (!network.georeference.system.empty() || !network.flights.empty() || network.globe.is_ellipsoid()) return "m";
  if (network.images.empty() && is_survey(network)) return "m";
  const bool placed = !read.control.empty() || !read.positions.empty();
  return outcome.input.format == InputFormat::project || outcome.input.format == InputFormat::workbook || placed
             ? "coordinate units"
             : "model units";
}

std::string report::axis_name(const Outcome& outcome, int axis) {
  constexpr const char* kNames[2][3] = {{"x", "y", "z"}, {"east", "north", "up"}};
  const Network& network = outcome.problem.network;
  return kNames[network.georeference.system.empty() && !network.globe.is_ellipsoid() ? 0 : 1][axis];
}

void write_report(const std::filesystem::path& folder, const ReportSource& source) {
  using namespace report;
  const Network& network = source.network();
  Document document(network.survey.planned ? "Network design" : "Adjustment report",
                    subject_of(source.outcome.input.path));
  const bool survey_alone = source.survey != nullptr && network.images.empty();
  add_verdict(document, source);
  if (!survey_alone) add_known_points(document, source);
  survey_alone ? add_survey_plan(document, source) : add_maps(document, source);
  if (source.survey != nullptr) {
    for (const auto add : {add_coordinates, add_relative_ellipses, add_misclosures, add_survey_observations})
      add(document, source);
  }
  if (survey_alone) add_known_points(document, source);
  for (const auto add : {add_statistics, add_cameras, add_rotation}) add(document, source);
  // A survey's own lists have shown its worst.
  if (!survey_alone || !std::ranges::all_of(network.measurements, is_surveyed)) add_weakest(document, source);
  for (const auto add : {add_defects, add_run, add_record}) add(document, source);
  document.write(folder);
}

}  // namespace quire
