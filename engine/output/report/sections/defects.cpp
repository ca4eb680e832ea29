// What the data leave open, with remedies, and the warnings.
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

const char* remedy_for(ObjectKind kind) {
  switch (kind) {
    case ObjectKind::pose:
      return "Measure more points in it, not on one line and shared with other images, or leave the image out.";
    case ObjectKind::correction:
      return "Measure more points in it, solve for fewer coefficients, or give them sigmas.";
    case ObjectKind::point:
      return "Observe it from another direction, or fix the coordinate.";
    case ObjectKind::camera:
      return "Take the parameter out of “estimate”, or add tilted and rolled images.";
    case ObjectKind::body:
      return "Take the coefficient out of “estimate”, or add images from other times.";
    default:
      return "Add points to it, or fix the parameter.";
  }
}

Table singularity_table(const ReportSource& source) {
  const Problem& problem = source.outcome.problem;
  Table table{"Singularities",
              "The data do not determine these. They were held at their current values, so do not use them.",
              {"Object", "Id", "Undetermined", "Remedy"}};
  std::uint64_t objects = source.tallies().singular_points;
  for (std::uint32_t index = 0; index < problem.network.objects.size(); ++index) {
    const Unknowns::Place& place = problem.unknowns.places[index];
    std::string names;
    for (std::uint32_t nth = 0; nth < place.count; ++nth) {
      if (source.pivots[problem.unknowns.first_unknown(problem.grid, index) + nth] == Pivot::singular)
        add_to_list(names, parameter_name(problem.network, index, place.parameter_of(nth)));
    }
    objects += !names.empty();
    if (names.empty() || table.rows.size() == kListed) continue;
    const Object& object = problem.network.objects[index];
    table.rows.push_back({std::string(kind_name(object.kind)), id(object.id), names, remedy_for(object.kind)});
  }
  for (const auto& [name, rays] : source.tallies().first_singular) {
    table.rows.push_back({"point", id(name), "distance along its ray",
                          rays < 2 ? "It has only one ray: measure it in a second image."
                                   : "Its rays are parallel: measure it from a station to the side."});
  }
  if (objects > table.rows.size())
    table.note += fmt::format(" singularities.csv lists all {}.", counted(objects, "object"));
  return table;
}

Table island_table(const Outcome& outcome) {
  Table table{"Islands",
              "No free point connects these parts. One with a defect has a datum of its own, so its coordinates cannot "
              "be compared with the others'. Join them with three common points, or give each its own control.",
              {"First object", "Id", "Images", "Defect", "Open", "Datum"}};
  if (!outcome.warnings.contains("islands")) return table;
  struct Island {
    double size;
    const ComponentDatum* component;
  };
  Largest<Island> largest;
  for (const ComponentDatum& component : outcome.components) {
    const auto size = static_cast<double>(component.images + component.defect);
    if (largest.admits(size)) largest.add({size, &component});
  }
  for (const Island& island : largest.entries) {
    const ComponentDatum& component = *island.component;
    const Object& first = outcome.problem.network.objects[component.first_object];
    table.rows.push_back({std::string(kind_name(first.kind)), id(first.id), count(component.images),
                          count(component.defect), component.open, component.text});
  }
  if (outcome.components.size() > kListed)
    table.note +=
        fmt::format(" These are the largest of {}; components.csv has all.", count(outcome.components.size()).text);
  return table;
}

}  // namespace

void add_defects(Document& document, const ReportSource& source) {
  const Table singularities = singularity_table(source);
  if (singularities.rows.empty() && source.outcome.warnings.empty()) return;
  document.section(singularities.rows.empty() && !source.outcome.warnings.contains("islands")
                       ? "Warnings"
                       : "Singularities, islands and warnings");
  document.table(singularities);
  document.table(island_table(source.outcome));
  Table warnings{
      "Warnings by kind", "warnings.csv gives the image, the point and the cause of each.", {"Kind", "Count"}};
  for (const auto& [kind, number] : source.outcome.warnings) warnings.rows.push_back({kind, count(number)});
  document.table(warnings);
}

}  // namespace quire::report
