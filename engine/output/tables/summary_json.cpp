#include "engine/output/tables/summary_json.h"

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

}  // namespace quire
