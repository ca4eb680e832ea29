// What concerns the run as a whole.
#include "engine/commands/adjust/alerts.h"

#include <fmt/format.h>

#include "engine/commands/solve/linear_results.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

void alert(Outcome& outcome, const char* kind, std::string message) {
  outcome.alerts.push_back({kind, "", "", std::move(message)});
}

void add_ending_alerts(const AdjustmentRun& run, Outcome& outcome) {
  const Iteration& iteration = run.state.iteration;
  const Summary& summary = outcome.summary;
  if (!summary.converged && iteration.history.empty()) {
    alert(outcome, "not_at_minimum",
          fmt::format("the given values are not at the minimum: one step would lower vtpv from {:.8g} to about {:.8g}. "
                      "The statistics describe them as they stand",
                      summary.vtpv, std::max(summary.vtpv - iteration.remaining_gain, 0.0)));
  } else if (!summary.converged) {
    alert(outcome, "not_converged",
          !run.state.checks.doubts.empty() ? "the iteration did not converge"
          : iteration.ending == Ending::solve_limit
              ? "the limit on iterations was reached before convergence; raise --max-iterations, or improve the start "
                "values"
              : "no step lowers vtpv any more, yet this is no minimum; improve the start values, or look for gross "
                "errors with --snoop");
  }
  const double unexplained = iteration.remaining_gain / std::pow(summary.sigma0.value_or(kAbsent), 2);
  if (summary.converged && iteration.phase == Iteration::Phase::factored && !iteration.history.empty() &&
      unexplained > std::max(1.0, 2e-7 * static_cast<double>(summary.redundancy)) && iteration.remaining_gain > 1e-6) {
    alert(outcome, "flat_minimum",
          fmt::format("vtpv has stopped falling, yet the linear model still expects {:.3g} less. The weakest unknowns "
                      "may lie up to {:.1f} sd from their best values; fix or observe them",
                      iteration.remaining_gain, std::sqrt(unexplained)));
  }
  if (!run.state.reweighting.settled) {
    alert(outcome, "rounds_exhausted",
          "snooping or the variance components had not settled when the rounds or iterations ran out");
  }
  for (const std::uint32_t group : run.state.reweighting.abandoned_groups) {
    alert(outcome, "variance_not_estimated",
          fmt::format("the group {} has too little redundancy for a variance component, so it keeps its stated sigmas",
                      in_quotes(run.problem.network.groups[group])));
  }
  for (const std::uint32_t camera : iteration.undetermined_lenses) {
    alert(outcome, "focal_length_held",
          fmt::format("so few images cannot determine the focal length of camera {}, so its intrinsics were held, and "
                      "every sd takes them as exact. Share one camera among the images, or take it out of --estimate",
                      in_quotes(run.problem.network.objects[camera].id)));
  }
}

void add_precision_alerts(const AdjustmentRun& run, Outcome& outcome) {
  const Summary& summary = outcome.summary;
  if (!summary.self_check_passed) {
    alert(outcome, "self_check_failed",
          fmt::format("THE SELF-CHECK FAILED: the redundancy numbers add up to {:.4f} and not to {}. Do not trust the "
                      "statistics. The network is too ill-conditioned: strengthen or fix its weakest unknowns, or try "
                      "--method qr",
                      summary.redundancy_sum.value_or(kAbsent), summary.redundancy));
  }
  if (summary.redundancy <= 0) {
    alert(outcome, "no_redundancy",
          "there is no redundancy: the observations just determine the unknowns, so nothing checks them. There is no "
          "sigma0, and every sd is that of the stated sigmas");
  }
  if (run.options.method == Method::iterative) {
    alert(outcome, "not_checked",
          "--method iterative has no factor, so it has not looked for singularities that involve several images, nor "
          "tested any fixed point or observation. Undetermined values look like any others, and the redundancy may be "
          "too low. Leave out --method to check these");
  }
  if (run.options.method != Method::cholesky) return;
  if (const double digits = std::log10(run.system.worst_pivot().first);
      digits > kDoubtfulDigits && run.options.quality != Quality::none) {
    alert(outcome, "ill_conditioned",
          fmt::format("the normal equations lose about {:.0f} of 16 digits; --method qr would lose half as many",
                      digits));
  }
  if (!run.state.iteration.system.blurred.empty()) {
    alert(outcome, "doubtful_singularity",
          "rounding left some singular unknowns in doubt; --method qr tells a weak unknown from an undetermined one");
  }
}

}  // namespace

void add_alerts(const AdjustmentRun& run, Outcome& outcome) {
  Summary& summary = outcome.summary;
  if (outcome.cofactors != nullptr) {
    summary.redundancy_sum = outcome.tallies.redundancy_sum;
    summary.self_check_passed = redundancy_adds_up(outcome.tallies.redundancy_sum, summary.redundancy);
  }
  add_ending_alerts(run, outcome);
  add_precision_alerts(run, outcome);
  describe_datum(outcome);
  if (run.state.checks.cause) outcome.alerts = {*run.state.checks.cause};  // All else follows from that.
  outcome.warnings = run.state.remarks.kinds;
  for (const auto& [kind, count] : outcome.tallies.warnings) outcome.warnings[kind] += count;
  for (const Warning& warning : outcome.alerts) ++outcome.warnings[warning.kind];
  for (const auto& [kind, count] : outcome.warnings) summary.warnings += count;
  summary.rejected = outcome.tallies.rejected_rows;
}

}  // namespace quire
