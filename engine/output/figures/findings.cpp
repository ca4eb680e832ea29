#include "engine/output/figures/findings.h"

#include <fmt/format.h>

#include <numeric>

#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/words.h"
#include "engine/output/figures/collect.h"
#include "engine/output/figures/observation_name.h"

namespace quire {
namespace {

// The import's and screening's warnings: by name, unless they come in numbers.
void add_input_findings(const Outcome& outcome, std::vector<Finding>& findings) {
  std::map<std::string, std::uint64_t> unnamed = outcome.warnings;
  for (const Warning& alert : outcome.alerts) --unnamed[alert.kind];
  for (const Warning& warning : outcome.tallies.evidence.named) {
    std::string subject;
    for (const auto& [word, id] : {std::pair("image ", &warning.image), std::pair("point ", &warning.point)}) {
      if (!id->empty()) subject += (subject.empty() ? "" : ", ") + (word + in_quotes(*id));
    }
    findings.push_back(
        {warning.kind, severity_of(warning.kind), subject + (subject.empty() ? "" : ": ") + warning.message});
    --unnamed[warning.kind];
  }
  for (const auto& [kind, count] : unnamed) {
    if (count == 0) continue;
    const std::string text =
        kind == "behind_camera"    ? counted(count, "image point") + " with the point behind the camera"
        : kind == "diverging_rays" ? counted(count, "point") + " left out, because the rays diverge"
                                   : fmt::format("{}{} of the kind {}", counted(count, "warning"),
                                                 comes_in_numbers(kind) ? "" : " more", kind);
    findings.push_back({kind, severity_of(kind), "warnings.csv lists " + text});
  }
}

void add_test_findings(const Outcome& outcome, std::vector<Finding>& findings) {
  const report::Tallies& tallies = outcome.tallies.report;
  if (!report::has_tests(outcome) || tallies.failed == 0) return;
  const auto tested =
      static_cast<double>(std::accumulate(tallies.tests.begin(), tallies.tests.end(), std::uint64_t{0}));
  const double expected = outcome.options.alpha * tested;
  // Among n good observations the largest test value seldom passes the critical value of α/n.
  const report::WorstObservation& worst = tallies.worst.entries.front();
  const Summary& summary = outcome.summary;
  const bool chance = static_cast<double>(tallies.failed) <= expected + 3 * std::sqrt(expected) + 1 &&
                      worst.size < OutlierTest(summary.vtpv, summary.redundancy, 0.01 / tested).critical;
  if (chance) return;
  findings.push_back(
      {"outliers", Severity::amber,
       fmt::format(
           "the outlier test fails for {} of {}, where chance alone would fail about {:.{}f}. The worst, with a "
           "test value of {:.1f}, is {}. {}",
           grouped(static_cast<std::int64_t>(tallies.failed)), counted(tested, "observation"), expected,
           expected < 1 ? 3 : 0, worst.size,
           ObservationName{worst.type, "", "", worst.id, worst.to, worst.component}.in_words(),
           outcome.options.snoop ? "See rejected.csv for why it was kept"
                                 : "Check the measurements, or let --snoop reject blunders")});
}

// A few uncontrolled image coordinates come with any two-ray points. An uncontrolled scale bar is another matter.
void add_uncontrolled(const Outcome& outcome, std::vector<Finding>& findings) {
  constexpr std::size_t kNamedGroups = 5;
  const bool tested =
      report::has_tests(outcome) || (outcome.problem.network.survey.planned && outcome.summary.redundancy > 0);
  std::uint64_t uncontrolled = 0;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < outcome.tallies.groups.size() && tested; ++i) {
    if (outcome.tallies.groups[i].uncontrolled == 0 || outcome.problem.network.groups[i] == "held") continue;
    uncontrolled += outcome.tallies.groups[i].uncontrolled;
    if (names.size() <= kNamedGroups)
      names.push_back(names.size() == kNamedGroups ? "…" : in_quotes(outcome.problem.network.groups[i]));
  }
  if (uncontrolled == 0) return;
  findings.push_back(
      {"uncontrolled", uncontrolled == outcome.tallies.groups[0].uncontrolled ? Severity::green : Severity::amber,
       fmt::format("nothing checks {} (of {}; r < 1e-6). An error there would pass unseen into the result",
                   counted(uncontrolled, "observation"), join_words(names))});
}

// One sigma0 for all hides a group whose sigmas are in the wrong unit.
void add_group_findings(const Outcome& outcome, std::vector<Finding>& findings) {
  constexpr double kFactor = 30, kLeastRedundancy = 2.5;
  const Network& network = outcome.problem.network;
  if (outcome.options.variance_components || outcome.summary.sigma0.value_or(0) < kLeastSigma0) return;
  const bool has_culprit =
      outcome.warnings.contains("packed_angles") || std::ranges::any_of(findings, [](const Finding& finding) {
        return finding.kind == "gross_error" || finding.kind == "wrong_control";
      });
  std::map<std::uint16_t, bool> angular;  // By group.
  for (const Measurement& measurement : network.measurements) {
    if (is_surveyed(measurement)) angular[measurement.group] = measurement_types()[measurement.type].angular;
  }
  for (const auto& [index, is_angular] : angular) {
    const GroupSums& group = outcome.tallies.groups[index];
    const double sigma0 = group.sigma0();
    if (!(group.redundancy >= kLeastRedundancy) || !(sigma0 < 1 / kFactor || (sigma0 > kFactor && !has_culprit)))
      continue;
    findings.push_back(
        {"group_sigmas", Severity::amber,
         fmt::format("the group {} has a sigma0 of its own of {:.2g}, so its sigmas look far too {}, and its weight is "
                     "wrong. A sigma "
                     "without a unit is in {}; write one, as in {}",
                     in_quotes(network.groups[index]), sigma0, sigma0 < 1 ? "large" : "small",
                     is_angular ? kAngleUnitNames[static_cast<int>(network.angle_unit)] : "the unit of the coordinates",
                     is_angular ? "2\" or 5cc" : "2mm")});
  }
}

void add_check_points(const report::KnownPoints& check, std::vector<Finding>& findings) {
  if (check.failed == 0) return;
  const auto& [id, worst] =
      *std::ranges::max_element(check.listed, {}, [](const auto& entry) { return std::fmax(entry.second.test, 0); });
  const Vector3 difference(worst.difference.data());
  // The worst may be beyond the end of a list that is cut short.
  const std::string example = check.cut_short ? std::string("check_points.csv has their test values")
                                              : fmt::format("{} is off by {:.3g}, or {:.1f} sd", in_quotes(id),
                                                            zero_if_absent(difference).norm(), worst.test);
  findings.push_back({"check_points", Severity::amber,
                      fmt::format("the check points disagree in {} by more than the predicted sd allows; {}. Look for "
                                  "an error in their coordinates or in the control",
                                  counted(check.failed, "coordinate"), example)});
}

void add_remarks(const Outcome& outcome, std::vector<Finding>& findings) {
  const Summary& summary = outcome.summary;
  const report::Tallies& tallies = outcome.tallies.report;
  const auto remark = [&](const char* kind, std::string text) {
    findings.push_back({kind, Severity::green, std::move(text)});
  };
  if (summary.sd == SdScale::apriori && summary.sigma0 && !asked_sd(outcome))
    remark("sd_apriori", "the observations fit without error, so every sd is that of the stated sigmas");
  if (outcome.problem.network.survey.planned)
    remark("design", "this is a plan: every figure follows from the approximate coordinates and the stated sigmas");
  if (outcome.options.variance_components)
    remark("variance_components", "the sigmas were estimated from the residuals, so sigma0 is near 1 by construction");
  if (outcome.options.loss.kind != Loss::Kind::squared)
    remark("robust_loss", "a robust loss has weighed large residuals down, so the tests are approximate");
  if (2 * tallies.rays[2] > tallies.points) {
    remark("two_ray_points",
           fmt::format("{:.0f}% of the points have only two rays, which cannot reveal an error along the epipolar line",
                       100.0 * tallies.rays[2] / tallies.points));
  }
  if (summary.rejected > 0) {
    remark("rejected", fmt::format("rejected.csv lists {}, left out or suspect, with the reason",
                                   counted(summary.rejected, "observation")));
  }
}

}  // namespace

std::optional<SdScale> asked_sd(const Outcome& outcome) {
  const SurveySetup::Sd stated = outcome.problem.network.survey.sd;
  if (outcome.options.sd || stated == SurveySetup::Sd::unstated) return outcome.options.sd;
  return stated == SurveySetup::Sd::apriori ? SdScale::apriori : SdScale::aposteriori;
}

std::vector<Finding> findings_of(const Outcome& outcome) {
  std::vector<Finding> findings;
  if (outcome.checks.cause) return findings;  // All else follows from that.
  add_blame(outcome, findings);
  const bool blamed = std::any_of(findings.begin(), findings.end(), [](const Finding& finding) {
    return finding.severity == Severity::red || finding.kind == "wrong_control";
  });
  add_input_findings(outcome, findings);
  if (const std::uint64_t singular = outcome.summary.singularities; singular > 0) {
    findings.push_back(
        {"singular", Severity::amber,
         fmt::format("the data do not determine {}, held and without sd; singularities.csv has the causes",
                     counted(singular, "unknown"))});
  }
  add_group_findings(outcome, findings);
  add_check_points(outcome.tallies.report.check, findings);
  // Snooping has tested the residuals of least squares, and the loss has lowered sigma0 since.
  const bool tested_before = outcome.options.snoop && outcome.options.loss.kind != Loss::Kind::squared;
  if (!blamed && !tested_before) add_test_findings(outcome, findings);
  add_uncontrolled(outcome, findings);
  add_remarks(outcome, findings);
  return findings;
}

}  // namespace quire
