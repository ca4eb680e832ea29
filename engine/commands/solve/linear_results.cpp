#include "engine/commands/solve/linear_results.h"

#include <fmt/format.h>

#include <cmath>

#include "engine/statistics/verdict.h"

namespace quire {

Summary linear_summary(std::uint64_t observations, std::uint64_t unknowns, std::uint64_t singularities, double vtpv,
                       const RunOptions& options) {
  Summary summary;
  summary.converged = true;
  summary.iterations = 1;
  summary.observations = observations;
  summary.unknowns = unknowns;
  summary.singularities = singularities;
  summary.redundancy = static_cast<std::int64_t>(observations + singularities) - static_cast<std::int64_t>(unknowns);
  summary.vtpv = vtpv;
  if (summary.redundancy > 0) summary.sigma0 = std::sqrt(vtpv / static_cast<double>(summary.redundancy));
  choose_sd(options.sd, false, summary);
  summary.self_check_passed = summary.redundancy >= 0;
  return summary;
}

std::vector<Warning> linear_alerts(const Summary& summary, Method method, std::uint64_t dependent, double inflation,
                                   const std::string& weakest) {
  const bool cholesky = method == Method::cholesky;
  std::vector<Warning> alerts;
  const auto alert = [&](const char* kind, std::string message) {
    alerts.push_back({kind, "", "", std::move(message)});
  };
  if (!summary.self_check_passed) {
    alert(
        "self_check_failed",
        fmt::format("THE SELF-CHECK FAILED: {}. The problem is too ill-conditioned, so do not trust the statistics; {}",
                    summary.redundancy_sum ? fmt::format("the redundancy numbers add up to {:.4f} and not to {}",
                                                         *summary.redundancy_sum, summary.redundancy)
                                           : "more unknowns seem determined than there are observations",
                    cholesky ? "try --method qr" : "choose unknowns that depend less on each other"));
  }
  if (summary.singularities > 0) {
    alert("singular",
          fmt::format("the observations leave {} of the unknowns undetermined, and these are held at 0{}",
                      summary.singularities,
                      dependent > 0 ? "; the values and sd of unknowns tied to them depend on that choice" : ""));
  }
  if (dependent > 0 && cholesky) {
    alert("doubtful_singularity",
          "normal equations cannot tell a very weak unknown from an undetermined one; unless the singularities are "
          "expected, try --method qr");
  }
  if (const double digits = std::log10(inflation) / (cholesky ? 1 : 2); digits > kDoubtfulDigits) {
    alert("ill_conditioned", fmt::format("rounding costs about {:.0f} of 16 digits, most of all for {}{}", digits,
                                         weakest, cholesky ? "; --method qr would lose half as many" : ""));
  }
  if (!summary.sigma0)
    alert("no_redundancy",
          "there is no redundancy, so nothing checks the observations, there is no sigma0, and every sd is that of the "
          "stated sigmas");
  return alerts;
}

}  // namespace quire
