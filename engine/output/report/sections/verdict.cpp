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

void add_test_findings(const Outcome& outcome, const Tallies& tallies, std::vector<Statement>& findings) {
  if (!has_tests(outcome) || tallies.failed == 0) return;
  std::uint64_t tested = 0;
  for (const std::uint64_t bin : tallies.tests) tested += bin;
  const double expected = outcome.options.alpha * static_cast<double>(tested);
  // Among n good observations the largest test value seldom passes the critical value of α/n.
  const WorstObservation& worst = tallies.worst.entries.front();
  const bool chance = static_cast<double>(tallies.failed) <= expected + 3 * std::sqrt(expected) + 1 &&
                      worst.size < TestLevels(0.01 / static_cast<double>(tested), 0.8).critical;
  if (chance) return;
  findings.push_back(
      {Tone::warn,
       fmt::format(
           "The outlier test fails for {} of {}, where chance alone would fail about {}. The worst, with a test "
           "value of {}, is {} {}{}{}. {}",
           count(tallies.failed).text, counted(tested, "observation"), figure(expected, 2).text,
           fixed(worst.size, 1).text, worst.type, id(worst.id).text,
           worst.to.empty()        ? ""
           : worst.type == "image" ? ", point "
                                   : " to ",
           id(worst.to).text,
           outcome.options.snoop ? "See rejected.csv for why it was kept."
                                 : "Check the measurements, or let --snoop reject blunders.")});
}

// A few uncontrolled image coordinates come with any two-ray points. An uncontrolled scale bar is another matter.
void add_control_findings(const Outcome& outcome, std::vector<Statement>& findings) {
  constexpr int kNamedGroups = 5;
  std::uint64_t uncontrolled = 0;
  std::string names;
  int groups = 0;
  for (std::size_t i = 0; i < outcome.tallies.groups.size() && has_tests(outcome); ++i) {
    if (outcome.tallies.groups[i].uncontrolled == 0) continue;
    uncontrolled += outcome.tallies.groups[i].uncontrolled;
    if (++groups <= kNamedGroups + 1)
      add_to_list(names, groups > kNamedGroups ? "…" : id(outcome.problem.network.groups[i]).text);
  }
  if (uncontrolled == 0) return;
  findings.push_back({uncontrolled == outcome.tallies.groups[0].uncontrolled ? Tone::plain : Tone::warn,
                      fmt::format("Nothing checks {} ({}; r < 1e-6). An error there would pass unseen into the result.",
                                  counted(uncontrolled, "observation"), names)});
}

std::vector<Statement> findings_of(const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Summary& summary = outcome.summary;
  const Tallies& tallies = source.tallies();
  std::vector<Statement> findings = alert_findings(outcome.alerts);
  if (summary.singularities > 0) {
    findings.push_back({Tone::warn, fmt::format("The data do not determine {}, held and without sd. "
                                                "See “Singularities, islands and warnings” for the remedy.",
                                                counted(summary.singularities, "unknown"))});
  }
  if (tallies.check.failed > 0) {
    findings.push_back({Tone::warn, fmt::format("The check points disagree in {} by more than the predicted sd allows. "
                                                "Look for an error in their coordinates or in the control.",
                                                counted(tallies.check.failed, "coordinate"))});
  }
  add_test_findings(outcome, tallies, findings);
  add_control_findings(outcome, findings);
  if (outcome.options.variance_components) {
    findings.push_back(
        {Tone::plain, "The sigmas were estimated from the residuals, so sigma0 is near 1 by construction."});
  }
  if (outcome.options.loss.kind != Loss::Kind::squared) {
    findings.push_back({Tone::plain, "A robust loss has weighed large residuals down, so the tests are approximate."});
  }
  if (2 * tallies.rays[2] > tallies.points) {
    findings.push_back(
        {Tone::plain, fmt::format("{:.0f}% of the points have only two rays, which cannot reveal an error "
                                  "along the epipolar line.",
                                  100.0 * tallies.rays[2] / tallies.points)});
  }
  if (summary.rejected > 0) {
    findings.push_back({Tone::plain, fmt::format("rejected.csv lists {}, left out or suspect, with the reason.",
                                                 counted(summary.rejected, "observation"))});
  }
  if (summary.warnings > outcome.alerts.size()) {
    findings.push_back({Tone::plain, fmt::format("warnings.csv has {} about the input or single points.",
                                                 counted(summary.warnings - outcome.alerts.size(), "warning"))});
  }
  return findings;
}

}  // namespace

void add_verdict(Document& document, const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Summary& summary = outcome.summary;
  const std::vector<Statement> findings = findings_of(source);
  document.section("Verdict");
  document.headline(overall_verdict(summary, outcome.options.alpha, findings));

  std::vector<Fact> tiles = {sigma0_tile(summary, outcome.options.alpha)};
  if (summary.images > 0)
    tiles.push_back({"Images", count(summary.images), counted(source.network().cameras.size(), "camera"), "images"});
  tiles.push_back({"Points", count(summary.points), "", "points"});
  tiles.push_back({"Observations", count(summary.observations), counted(summary.unknowns, "unknown"), "observations"});
  const double share = static_cast<double>(summary.redundancy) / static_cast<double>(summary.observations);
  tiles.push_back({"Redundancy", count(summary.redundancy), "mean r " + fixed(share, 2).text, "redundancy"});
  document.tiles(tiles);

  explain_fit(document, summary, outcome.options.alpha);
  document.paragraph(accuracy_text(outcome, source.tallies()), "Accuracy.");
  const std::string& system = source.network().georeference.system;
  document.paragraph(
      fmt::format("{}{}.{}{}",
                  outcome.datum.starts_with("given") ? "It is " : "Coordinates and sd refer to: ", outcome.datum,
                  summary.datum_defect > 0 ? " The sd describe the network's shape, not its place in the world." : "",
                  system.empty() ? "" : " The coordinate system is " + id(system).text + "."),
      "Datum.");
  document.findings("What needs attention", findings);
}

}  // namespace quire::report
