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

// What other programs for drone surveys lead with.
void add_pixel_tiles(Document& document, const Outcome& outcome) {
  const Summary& summary = outcome.summary;
  if (!summary.reprojection_mean || !summary.reprojection_rms) return;
  std::vector<Fact> tiles = {{"Mean reprojection error", figure(*summary.reprojection_mean), "px", "reprojection_mean"},
                             {"RMS reprojection error", figure(*summary.reprojection_rms), "px", "reprojection_rms"}};
  if (const auto& size = summary.ground_sample_distance) {
    const bool in_cm = length_unit(outcome) == "m" && *size < 1;
    tiles.push_back({"Ground sample distance", figure(in_cm ? 100 * *size : *size, 2),
                     (in_cm ? "cm" : length_unit(outcome)) + " per px"});
  }
  for (const auto& [label, known] : {std::pair("Control RMS", &outcome.tallies.report.control),
                                     std::pair("Check point RMS", &outcome.tallies.report.check)}) {
    if (const double rms = known->total_rms(0, 3); std::isfinite(rms))
      tiles.push_back({label, figure(rms), length_unit(outcome)});
  }
  document.tiles(tiles);
}

// The plain text has no tiles.
void explain_pixels(Document& document, const Outcome& outcome) {
  const Summary& summary = outcome.summary;
  if (!summary.reprojection_mean || !summary.reprojection_rms) return;
  std::string text = fmt::format("The mean reprojection error is {} px, and its RMS {} px.",
                                 figure(*summary.reprojection_mean).text, figure(*summary.reprojection_rms).text);
  if (summary.ground_sample_distance) {
    text += fmt::format(" The ground sample distance, the median size of a pixel at the points, is {} {}.",
                        figure(*summary.ground_sample_distance, 2).text, length_unit(outcome));
  }
  document.paragraph(text, "Images.");
}

void explain_noise(Document& document, const Summary& summary, double sigma0) {
  document.paragraph(
      fmt::format(
          "The input states no sigma for the image points, so there is no global test.{} Sigma0 is {}. The test "
          "values and detectable errors in this report rest on the estimated noise{}.",
          summary.image_noise ? fmt::format(" Their noise is estimated at {} px.", figure(*summary.image_noise).text)
                              : "",
          figure(sigma0, 5).text,
          summary.sd == SdScale::apriori ? ", but every standard deviation (sd) is a priori"
                                         : ", as does every standard deviation (sd)"),
      "Fit.");
}

}  // namespace

void add_verdict(Document& document, const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Summary& summary = outcome.summary;
  document.section("Verdict");
  document.headline(overall_verdict(summary, outcome.options.alpha));

  add_pixel_tiles(document, outcome);
  std::vector<Fact> tiles = {sigma0_tile(summary, outcome.options.alpha)};
  if (summary.image_noise)
    tiles.push_back({"Estimated noise", figure(*summary.image_noise), "px in x or y", "image_noise"});
  if (summary.images > 0)
    tiles.push_back({"Images", count(summary.images), counted(source.network().cameras.size(), "camera"), "images"});
  tiles.push_back({"Points", count(summary.points), "", "points"});
  tiles.push_back({"Observations", count(summary.observations), counted(summary.unknowns, "unknown"), "observations"});
  const double share = static_cast<double>(summary.redundancy) / static_cast<double>(summary.observations);
  tiles.push_back({"Redundancy", count(summary.redundancy), "mean r " + fixed(share, 2).text, "redundancy"});
  document.tiles(tiles);

  add_findings(document, summary);

  explain_pixels(document, outcome);
  if (!summary.sigmas_stated && summary.sigma0) {
    explain_noise(document, summary, *summary.sigma0);
  } else {
    explain_fit(document, summary, outcome.options.alpha);
  }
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
