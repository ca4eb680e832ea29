#include "engine/output/report/sections/sections.h"

namespace quire {

std::string report::length_unit(const Outcome& outcome) {
  const ReadOptions& read = outcome.options.read;
  const Network& network = outcome.problem.network;
  if (!network.georeference.system.empty() || !network.flights.empty()) return "m";
  const bool placed = !read.control.empty() || !read.positions.empty();
  return outcome.input.format == InputFormat::project || placed ? "coordinate units" : "model units";
}

std::string report::axis_name(const Outcome& outcome, int axis) {
  constexpr const char* kNames[2][3] = {{"x", "y", "z"}, {"east", "north", "up"}};
  return kNames[outcome.problem.network.georeference.system.empty() ? 0 : 1][axis];
}

void write_report(const std::filesystem::path& folder, const ReportSource& source) {
  using namespace report;
  Document document("Adjustment report", subject_of(source.outcome.input.path));
  for (const auto add : {add_verdict, add_known_points, add_maps, add_statistics, add_cameras, add_rotation,
                         add_weakest, add_defects, add_run, add_record})
    add(document, source);
  document.write(folder);
}

}  // namespace quire
