#include "engine/output/tables/summary_json.h"

#include <fmt/format.h>

#include "engine/job/status.h"
#include "engine/output/figures/outcome.h"

namespace quire {
namespace {

using Json = nlohmann::ordered_json;

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

Json groups_json(const Outcome& outcome) {
  Json groups = Json::array();
  for (std::size_t i = 0; i < outcome.tallies.groups.size(); ++i) {
    const GroupSums& group = outcome.tallies.groups[i];
    if (group.observations == 0) continue;
    groups.push_back({{"group", outcome.problem.network.groups[i]},
                      {"observations", group.observations},
                      {"redundancy", group.redundancy},
                      {"vtpv", group.vtpv},
                      {"sigma_factor", outcome.iteration.weighting.sigma_factors[i]}});
  }
  return groups;
}

}  // namespace

Json common_summary(const Summary& summary) {
  const Summary::Seconds& seconds = summary.seconds;
  Json findings = Json::array();
  for (const Finding& finding : summary.findings)
    findings.push_back(
        {{"kind", finding.kind}, {"severity", severity_name(finding.severity)}, {"message", finding.message}});
  return {{"format", kResultsFormat},
          {"version", QUIRE_VERSION},
          {"status", summary.converged ? "converged" : "not_converged"},
          {"verdict", severity_name(summary.verdict)},
          {"findings", findings},
          {"images", summary.images},
          {"points", summary.points},
          {"observations", summary.observations},
          {"unknowns", summary.unknowns},
          {"datum_defect", summary.datum_defect},
          {"singularities", summary.singularities},
          {"redundancy", summary.redundancy},
          {"redundancy_sum", or_null(summary.redundancy_sum)},
          {"self_check", !summary.self_check_passed ? "failed"
                         : summary.redundancy_sum   ? "passed"
                                                    : "not_run"},
          {"vtpv_start", summary.vtpv_start},
          {"vtpv", summary.vtpv},
          {"sigma0", or_null(summary.sigma0)},
          {"sd", summary.sd == SdScale::apriori ? "apriori" : "aposteriori"},
          {"iterations", summary.iterations},
          {"rejected", summary.rejected},
          {"warnings", summary.warnings},
          {"resumed", summary.resumed},
          {"device", summary.device},
          {"factor_bytes", summary.factor_bytes},
          {"peak_memory_bytes", summary.peak_memory_bytes},
          {"bytes_read", summary.bytes_read},
          {"bytes_written", summary.bytes_written},
          {"bytes_before_compression", summary.bytes_before_compression},
          {"bytes_stored", summary.bytes_stored},
          {"seconds",
           {{"import", seconds.import},
            {"analyse", seconds.analyse},
            {"iterate", seconds.iterate},
            {"quality", seconds.quality},
            {"write", seconds.write},
            {"total", seconds.total}}}};
}

std::string json_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

std::string summary_json(const Outcome& outcome) {
  constexpr std::size_t kListedComponents = 100;
  Json json = common_summary(outcome.summary);
  json["datum"] = outcome.datum;
  json["components"] = outcome.components.size();
  json["component_datums"] = Json::array();
  for (const ComponentDatum& component :
       std::span(outcome.components).first(std::min(outcome.components.size(), kListedComponents))) {
    const Object& first = outcome.problem.network.objects[component.first_object];
    json["component_datums"].push_back({{"object", kind_name(first.kind)},
                                        {"id", first.id},
                                        {"images", component.images},
                                        {"defect", component.defect},
                                        {"open", component.open},
                                        {"datum", component.text}});
  }
  json["alpha"] = outcome.options.alpha;
  json["power"] = outcome.options.power;
  json["delta0"] = outcome.levels.delta0;
  json["critical_value"] = outcome.levels.critical;
  json["outlier_test"] = {{"scale", outcome.outlier_test.scale}, {"critical_value", outcome.outlier_test.critical}};
  if (const auto& test = outcome.global_test) {
    json["global_test"] = {{"passed", test->passed},
                           {"least_sigma0", test->least_sigma0},
                           {"greatest_sigma0", test->greatest_sigma0},
                           {"probability", test->probability}};
  }
  json["sigmas_stated"] = outcome.summary.sigmas_stated;
  json["reprojection_mean"] = or_null(outcome.summary.reprojection_mean);
  json["reprojection_rms"] = or_null(outcome.summary.reprojection_rms);
  json["image_noise"] = or_null(outcome.summary.image_noise);
  json["ground_sample_distance"] = or_null(outcome.summary.ground_sample_distance);
  json["groups"] = groups_json(outcome);
  json["reweighting_rounds"] = outcome.reweighting_rounds;
  json["warning_kinds"] = outcome.warnings;
  json["threads"] = outcome.threads;
  json["memory_limit_bytes"] = outcome.memory_limit;
  json["peak_disk_bytes"] = outcome.peak_disk_bytes;
  json["factor_flops"] = outcome.problem.grid.flops;
  const ReducedSystem::Seconds& solver = outcome.solver_seconds;
  json["solver"] = {{"factorisations", solver.factorisations}, {"inversions", solver.inversions},
                    {"accumulate_seconds", solver.accumulate}, {"factor_seconds", solver.factor},
                    {"substitute_seconds", solver.substitute}, {"invert_seconds", solver.invert},
                    {"gradient_steps", solver.gradient_steps}, {"gradient_seconds", solver.gradients}};
  return json_text(json);
}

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
