// Summary::text, which the terminal shows.
#include <fmt/format.h>

#include "engine/job/status.h"
#include "engine/output/figures/outcome.h"
#include "engine/output/tables/summary_json.h"
#include "storage/units.h"

namespace quire {

std::string verdict_lines(const Summary& summary) {
  constexpr std::size_t kShown = 12;
  constexpr std::array kHeads = {"GREEN: nothing needs attention", "AMBER: read these before you use the result",
                                 "RED: do not use the result"};
  std::string text = fmt::format("Verdict {}\n", kHeads[static_cast<int>(summary.verdict)]);
  for (const Finding& finding : std::span(summary.findings).first(std::min(summary.findings.size(), kShown)))
    text += fmt::format("  {:<15}{}\n", finding.severity == Severity::green ? "note" : severity_name(finding.severity),
                        finding.message);
  if (summary.findings.size() > kShown)
    text += fmt::format("  {:<15}{} more in the report\n", "", summary.findings.size() - kShown);
  return text;
}

std::string fit_lines(const Summary& summary, double alpha) {
  std::string text = fmt::format("  {:<15}{} observations − {} unknowns", "redundancy", grouped(summary.observations),
                                 grouped(summary.unknowns));
  if (summary.datum_defect > 0) text += fmt::format(" + {} datum", grouped(summary.datum_defect));
  if (summary.singularities > 0) text += fmt::format(" + {} singular", grouped(summary.singularities));
  text += fmt::format(" = {}\n", grouped(summary.redundancy));
  if (summary.sigma0 && !summary.sigmas_stated) {
    text += fmt::format("  {:<15}{:.6g}, with no stated sigma to test it against\n", "sigma0", *summary.sigma0);
  } else if (summary.sigma0) {
    const GlobalTest test(summary.vtpv, static_cast<double>(summary.redundancy), alpha);
    text += fmt::format("  {:<15}{:.6g}, {} the range {:.4g} to {:.4g} that the stated sigmas allow\n", "sigma0",
                        *summary.sigma0,
                        test.passed           ? "within"
                        : *summary.sigma0 > 1 ? "above"
                                              : "below",
                        test.least_sigma0, test.greatest_sigma0);
  } else {
    text += fmt::format(
        "  {:<15}none: {}\n", "sigma0",
        summary.redundancy > 0 ? "nothing is observed yet" : "without redundancy nothing checks the observations");
  }
  if (summary.reprojection_mean && summary.reprojection_rms) {
    text += fmt::format("  {:<15}{:.3g} px in the mean, {:.3g} px RMS", "reprojection", *summary.reprojection_mean,
                        *summary.reprojection_rms);
    text += summary.image_noise ? fmt::format("; the noise is about {:.3g} px\n", *summary.image_noise) : "\n";
  }
  if (summary.sd == SdScale::apriori)
    text += fmt::format("  {:<15}a priori: from the stated sigmas, without sigma0\n", "sd");
  if (summary.redundancy_sum) {
    text += fmt::format("  {:<15}{}: the redundancy numbers add up to {:.4f}\n", "self-check",
                        summary.self_check_passed ? "passed" : "FAILED", *summary.redundancy_sum);
  }
  if (summary.singularities > 0)
    text += fmt::format("  {:<15}{} held; see singularities.csv\n", "singular", grouped(summary.singularities));
  return text;
}

std::string run_line(const Summary& summary) {
  return fmt::format("  {:<15}{}, {} of memory at most{}\n", "run", duration_text(summary.seconds.total),
                     size_text(summary.peak_memory_bytes), summary.resumed ? ", continued from a checkpoint" : "");
}

std::string summary_text(const Outcome& outcome, const std::filesystem::path& out) {
  const Summary& summary = outcome.summary;
  std::string text = verdict_lines(summary) + fmt::format("{} after {} iteration{}: {} images, {} points\n",
                                                          summary.converged ? "Converged" : "NOT CONVERGED",
                                                          summary.iterations, summary.iterations == 1 ? "" : "s",
                                                          grouped(summary.images), grouped(summary.points));
  text += fit_lines(summary, outcome.options.alpha);
  text += fmt::format("  {:<15}{}\n", "datum", outcome.datum);
  for (std::size_t i = 0; i < outcome.tallies.groups.size() && outcome.options.variance_components; ++i) {
    const GroupSums& group = outcome.tallies.groups[i];
    if (group.observations == 0) continue;
    text +=
        fmt::format("  {:<15}{}: stated sigmas × {:.4g}, from a redundancy of {:.1f}\n", "group",
                    outcome.problem.network.groups[i], outcome.iteration.weighting.sigma_factors[i], group.redundancy);
  }
  if (summary.rejected > 0)
    text += fmt::format("  {:<15}{} rows in rejected.csv\n", "rejected", grouped(summary.rejected));
  std::string kinds;
  for (const auto& [kind, count] : outcome.warnings)
    kinds += fmt::format("{}{} {}", kinds.empty() ? "" : ", ", grouped(count), kind);
  if (!kinds.empty()) text += fmt::format("  {:<15}{}; see warnings.csv\n", "warnings", kinds);
  return text + run_line(summary) + fmt::format("  {:<15}{}\n", "report", (out / "report.html").string());
}

}  // namespace quire
