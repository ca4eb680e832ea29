#include "engine/statistics/verdict.h"

#include <fmt/format.h>

#include "engine/statistics/testing.h"

namespace quire {
namespace {

struct WarningKind {
  std::string_view kind;
  Severity severity;
  bool in_numbers = false;
};

constexpr WarningKind kWarningKinds[] = {
    {"self_check_failed", Severity::red},
    {"not_converged", Severity::red},
    {"not_at_minimum", Severity::red},
    {"wrong_axes", Severity::red},
    {"no_baseline", Severity::red},
    {"mirrored_control", Severity::red},
    {"mirrored_start", Severity::red},
    {"behind_camera", Severity::amber, true},
    {"diverging_rays", Severity::amber, true},
    {"off_ground", Severity::amber, true},
    {"unused_camera", Severity::green, true},
    {"ignored_in_input", Severity::green},
    {"geocentric", Severity::green},
    {"block_moved", Severity::green},
    {"image_restarted", Severity::green},
    {"point_restarted", Severity::green, true},
    {"not_mended", Severity::green, true},
    {"duplicate_measurement", Severity::green, true},
    {"single_ray", Severity::green, true},
    {"point_not_observed", Severity::green, true},
    {"ignored_column", Severity::green},
    {"ignored_columns", Severity::green},
    {"ignored_file", Severity::green},
    {"assumed_sigma", Severity::green},
    {"code_page", Severity::green},
    {"commented_rows", Severity::green},
    {"not_reconstructed", Severity::green},
    {"raw_tracks", Severity::green},
    {"renamed_control", Severity::green},
    {"second_face", Severity::green},
    {"azimuth_mark", Severity::green},
    {"unknown_image", Severity::green},
};

WarningKind find_kind(std::string_view kind) {
  const auto* found = std::find_if(std::begin(kWarningKinds), std::end(kWarningKinds),
                                   [&](const WarningKind& listed) { return listed.kind == kind; });
  return found != std::end(kWarningKinds) ? *found : WarningKind{kind, Severity::amber};
}

void add_fit_findings(double alpha, const Summary& summary, std::vector<Finding>& findings) {
  if (!summary.sigma0) return;
  const double sigma0 = *summary.sigma0;
  if (const GlobalTest test(summary.vtpv, static_cast<double>(summary.redundancy), alpha);
      summary.sigmas_stated && !test.passed) {
    findings.push_back(
        {"global_test", Severity::amber,
         fmt::format("sigma0 is {:.4g} and fails the global test: {}", sigma0,
                     sigma0 > 1 ? "the stated sigmas are too small, or there are blunders, or the model lacks something"
                                : "the observations agree better than their stated sigmas say")});
  }
  constexpr std::int64_t kFewDegrees = 10;
  if (summary.sd == SdScale::aposteriori && summary.redundancy < kFewDegrees && sigma0 < 0.5) {
    findings.push_back({"lucky_sigma0", Severity::amber,
                        fmt::format("every sd is scaled by a sigma0 of {:.2g}, which rests on a redundancy of only {} "
                                    "and may be luck; --sd apriori gives those of the stated sigmas",
                                    sigma0, summary.redundancy)});
  }
}

}  // namespace

Severity severity_of(std::string_view kind) { return find_kind(kind).severity; }
bool comes_in_numbers(std::string_view kind) { return find_kind(kind).in_numbers; }

const char* severity_name(Severity severity) {
  return severity == Severity::red ? "red" : severity == Severity::amber ? "amber" : "green";
}

void choose_sd(std::optional<SdScale> asked, bool stated_sigmas, Summary& summary) {
  const bool no_estimate = !summary.sigma0 || (!asked && stated_sigmas && *summary.sigma0 < kLeastSigma0);
  summary.sd = no_estimate ? SdScale::apriori : asked.value_or(SdScale::aposteriori);
}

void conclude(std::span<const Warning> alerts, std::vector<Finding> own, double alpha, Summary& summary) {
  std::vector<Finding>& findings = summary.findings = std::move(own);
  for (const Warning& alert : alerts) findings.push_back({alert.kind, severity_of(alert.kind), alert.message});
  const auto is_red = [](const Finding& finding) { return finding.severity == Severity::red; };
  if (std::none_of(findings.begin(), findings.end(), is_red)) add_fit_findings(alpha, summary, findings);
  std::stable_sort(findings.begin(), findings.end(),
                   [](const Finding& a, const Finding& b) { return a.severity > b.severity; });
  summary.verdict = findings.empty() ? Severity::green : findings.front().severity;
}

std::vector<std::string> urgent_messages(std::span<const Warning> alerts, const Summary& summary) {
  std::vector<std::string> messages;
  for (const Finding& finding : summary.findings) {
    const auto is_same = [&](const Warning& alert) { return alert.message == finding.message; };
    if (finding.severity == Severity::red || std::any_of(alerts.begin(), alerts.end(), is_same))
      messages.push_back(finding.message);
  }
  return messages;
}

}  // namespace quire
