// The first page: did it work, how accurate is it, and what needs attention.
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

std::string accuracy_text(const Outcome& outcome, const Tallies& tallies) {
  std::string medians, check;
  for (int axis = 0; axis < 3; ++axis) {
    const Spread& spread = tallies.spreads[axis];
    if (spread.count > 0)
      add_to_list(medians, fmt::format("{} in {}", figure(spread.sd_at(0.5), 2).text, axis_name(outcome, axis)));
    if (tallies.check.counts[axis] > 0)
      add_to_list(check, fmt::format("{} in {}", figure(tallies.check.rms(axis), 2).text, axis_name(outcome, axis)));
  }
  const std::string unit = length_unit(outcome);
  std::string text = !medians.empty()               ? fmt::format("The median sd of a point is {} ({}).", medians, unit)
                     : outcome.cofactors == nullptr ? "Precision was not computed (--quality none)."
                                                    : "No point has an sd.";
  const std::uint64_t points = outcome.problem.counts.check_points;
  if (check.empty()) return text + " No check point tests the result against independent coordinates.";
  return text + fmt::format(" At {}, the RMS difference from the known coordinates is {} ({}).",
                            counted(points, "check point"), check, unit);
}

}  // namespace

void add_verdict(Document& document, const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Summary& summary = outcome.summary;
  document.section("Verdict");
  document.headline(overall_verdict(summary, outcome.options.alpha));

  std::vector<Fact> tiles = {sigma0_tile(summary, outcome.options.alpha)};
  if (summary.images > 0)
    tiles.push_back({"Images", count(summary.images), counted(source.network().cameras.size(), "camera"), "images"});
  tiles.push_back({"Points", count(summary.points), "", "points"});
  tiles.push_back({"Observations", count(summary.observations), counted(summary.unknowns, "unknown"), "observations"});
  const double share = static_cast<double>(summary.redundancy) / static_cast<double>(summary.observations);
  tiles.push_back({"Redundancy", count(summary.redundancy), "mean r " + fixed(share, 2).text, "redundancy"});
  document.tiles(tiles);

  add_findings(document, summary);

  explain_fit(document, summary, outcome.options.alpha);
  document.paragraph(accuracy_text(outcome, source.tallies()), "Accuracy.");
  const std::string& system = source.network().georeference.system;
  document.paragraph(
      fmt::format("{}{}.{}{}",
                  outcome.datum.starts_with("given") ? "It is " : "Coordinates and sd refer to: ", outcome.datum,
                  summary.datum_defect > 0 ? " The sd describe the network's shape, not its place in the world." : "",
                  system.empty() ? "" : " The coordinate system is " + id(system).text + "."),
      "Datum.");
}

}  // namespace quire::report
