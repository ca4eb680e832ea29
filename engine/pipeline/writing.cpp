// The statistics and the results.
#include <fmt/core.h>

#include "engine/formats/model_writer.h"
#include "engine/pipeline/adjustment.h"
#include "engine/report/report.h"
#include "engine/report/tallies/collect.h"
#include "engine/results/resident_tables.h"
#include "engine/results/strip_tables.h"
#include "engine/results/summary_json.h"

namespace quire {
namespace {

std::string output_settings(const Options& options) {
  const auto contents = [](const std::filesystem::path& list) { return list.empty() ? 0 : file_checksum(list); };
  return fmt::format("{} {} {} {} {} {} {}", static_cast<int>(options.quality), options.alpha, options.power,
                     options.compress, options.ply, options.outer == "all" ? 1 : contents(options.outer),
                     contents(options.joint));
}

}  // namespace

bool Adjustment::needs_factor_to_write() const {
  return !options_.outer.empty() || !options_.joint.empty() ||
         (!state_.iteration.motions.closed && options_.datum == Datum::inner);
}

Outcome Adjustment::begin_outcome() {
  const Iteration& iteration = state_.iteration;
  const Snooper::State& snooper = state_.reweighting.snooper;
  Outcome outcome{input_, options_, problem_, iteration, nullptr, TestLevels(options_.alpha, options_.power)};
  Summary& summary = outcome.summary;
  summary.converged = iteration.converged;
  summary.images = problem_.network.images.size();
  summary.points = problem_.counts.points - snooper.rejected_points;
  summary.observations = problem_.counts.observations - snooper.rejected_rows;
  summary.unknowns = problem_.counts.unknowns - 3 * snooper.rejected_points;
  summary.datum_defect = iteration.motions.defect();
  summary.singularities = iteration.singularities;
  summary.redundancy = redundancy();
  summary.vtpv_start = iteration.vtpv_start;
  summary.vtpv = iteration.vtpv;
  summary.iterations = static_cast<int>(iteration.history.size());
  summary.factor_bytes = problem_.grid.factor_bytes();
  if (summary.redundancy > 0) {
    summary.sigma0 = std::sqrt(summary.vtpv / static_cast<double>(summary.redundancy));
    outcome.global_test.emplace(summary.vtpv, static_cast<double>(summary.redundancy), options_.alpha);
  }
  outcome.reweighting_rounds = state_.reweighting.rounds;
  outcome.memory_limit = job_.budget().limit();
  outcome.threads = job_.workers().size();
  return outcome;
}

void Adjustment::add_alerts(Outcome& outcome) {
  const Iteration& iteration = state_.iteration;
  Summary& summary = outcome.summary;
  const auto alert = [&](const char* kind, std::string message) {
    outcome.alerts.push_back({kind, "", "", std::move(message)});
  };
  if (outcome.cofactors != nullptr) {
    summary.redundancy_sum = outcome.tallies.redundancy_sum;
    summary.self_check_passed = redundancy_adds_up(*summary.redundancy_sum, summary.redundancy);
  }
  if (!summary.self_check_passed) {
    alert("self_check_failed",
          fmt::format("THE SELF-CHECK FAILED: the redundancy numbers add up to {:.4f} and not to {}. Do not trust the "
                      "statistics. The network is "
                      "too ill-conditioned: strengthen or fix its weakest unknowns, or try --method qr",
                      *summary.redundancy_sum, summary.redundancy));
  }
  if (!summary.converged && iteration.history.empty()) {
    alert("not_at_minimum", fmt::format("the given values are not at the minimum: one step would lower vtpv from "
                                        "{:.8g} to about {:.8g}. The statistics describe them as they stand",
                                        summary.vtpv, std::max(summary.vtpv - iteration.remaining_gain, 0.0)));
  } else if (!summary.converged) {
    alert("not_converged", iteration.stopped_by_limit
                               ? "the limit on iterations was reached before convergence; raise --max-iterations, or "
                                 "improve the start values"
                               : "no step lowers vtpv any more, yet this is no minimum; improve the start values, or "
                                 "look for gross errors with --loss cauchy:3");
  }
  const double unexplained = iteration.remaining_gain / outcome.variance();
  if (summary.converged && iteration.factored_at_result && !iteration.history.empty() &&
      unexplained > std::max(1.0, 2e-7 * static_cast<double>(summary.redundancy)) && iteration.remaining_gain > 1e-6) {
    alert("flat_minimum",
          fmt::format("vtpv has stopped falling, yet the linear model still expects {:.3g} less. The "
                      "weakest unknowns may lie up to {:.1f} sd from their best values; fix or observe them",
                      iteration.remaining_gain, std::sqrt(unexplained)));
  }
  if (!state_.reweighting.settled)
    alert("rounds_exhausted",
          "snooping or the variance components had not settled when the rounds or iterations ran out");
  if (!summary.sigma0)
    alert("no_redundancy",
          "there is no redundancy: the observations just determine the unknowns, so nothing checks them, and there is "
          "no sigma0, no sd and no joint covariance");
  constexpr double kDoubtfulDigits = 8.5;
  if (const double digits = std::log10(system_->worst_pivot().first);
      digits > kDoubtfulDigits && options_.method == Method::cholesky && options_.quality != Quality::none) {
    alert("ill_conditioned",
          fmt::format("the normal equations lose about {:.0f} of 16 digits; --method qr would lose half as many",
                      digits));
  }
  if (!state_.iteration.system.blurred.empty() && options_.method == Method::cholesky) {
    alert("doubtful_singularity",
          "rounding left some singular unknowns in doubt; --method qr tells a weak unknown from an undetermined one");
  }
  describe_datum(outcome);
  outcome.warnings = state_.remarks.kinds;
  for (const auto& [kind, count] : outcome.tallies.warnings) outcome.warnings[kind] += count;
  for (const Warning& warning : outcome.alerts) ++outcome.warnings[warning.kind];
  for (const auto& [kind, count] : outcome.warnings) summary.warnings += count;
  summary.rejected = outcome.tallies.rejected_rows;
}

void Adjustment::assess_and_write(Outcome& outcome, Assessment& assessment, const std::deque<UserFrame>& frames) {
  AdjustmentState::Output& output = state_.output;
  Drafts drafts(job_.results().draft(), options_.compress, output.drafts);
  const BeforeCheckpoint mark(job_, [&] { drafts.mark(); });
  if (!options_.outer.empty()) {
    DraftFile& file = drafts.open("outer.csv", kOuterHeader, true);
    const auto announce = [&](std::uint64_t targets, double seconds) {
      job_.notice(
          fmt::format("outer reliability of {} unknowns will take about {}", grouped(targets), duration_text(seconds)));
    };
    const auto found = [&](const Target& target, const OuterCause& cause) {
      file.append_text(outer_row(problem_, job_.pager(), target, cause));
    };
    job_.enter(Job::Clock::quality, "outer reliability");
    if (!output.outer_done) find_outer_reliability(job_, assessment, *system_, outer_, output.outer, announce, found);
    output.outer_done = true;
    outcome.outer = output.outer.of_parameters;
  }
  if (!options_.joint.empty() && outcome.summary.sigma0) {
    job_.enter(Job::Clock::quality, "joint covariance");
    write_joint(job_, assessment, *system_, joint_, outcome.variance(), drafts, output.joint_column);
  }
  // The cofactors are all that is needed from here on, and the results need the disk.
  if (!options_.keep_work && !needs_factor_to_write()) system_->drop_factor();
  job_.milestone();

  const bool assessing = options_.quality != Quality::none;
  job_.enter(assessing ? Job::Clock::quality : Job::Clock::write, "results");
  StripTables tables(drafts, outcome, assessment.current().views(), frames,
                     options_.outer.empty() ? nullptr : &outer_point_table(job_.pager()), output.tallies);
  if (!output.begun) output.tallies.report = report::begin_tallies(outcome, assessment.current());
  if (!std::exchange(output.begun, true)) tables.begin(*remarks_, system_->pivots());
  const Assessment::Steps steps{
      [&](std::size_t slots) { tables.prepare(slots); },
      [&](const StripFigures& figures, std::size_t slot, int worker) { tables.format(figures, slot, worker); },
      [&](const StripFigures& figures, std::size_t slot) { tables.append(figures, slot); }, StripTables::kBytesPerRow};
  job_.reassign(assessment.run("points and observations", output.next_strip, steps), Job::Clock::write);
  job_.enter(Job::Clock::write, "results");
  outcome.tallies = output.tallies;
  add_alerts(outcome);
  tables.end(outcome.alerts);
}

Summary Adjustment::write_results() {
  if (const std::string settings = output_settings(options_); state_.output.settings != settings)
    state_.output = {settings};
  if (state_.output.drafts.empty()) job_.results().clear_draft();
  const bool assessing = options_.quality != Quality::none;
  job_.enter(Job::Clock::quality, assessing ? "statistics" : "results");
  // A run that was writing has let its factor go, and a changed request may need it again.
  const ReducedSystem::Phase phase = state_.iteration.system.phase;
  const bool needs_factor = assessing && (needs_factor_to_write() || phase == ReducedSystem::Phase::solved);
  if (needs_factor && phase >= ReducedSystem::Phase::solved && !system_->has_factor()) system_->reset();
  restore_factor();
  if (assessing) system_->invert();

  std::deque<UserFrame> frames;
  const bool georeferenced = !problem_.network.georeference.system.empty();
  if (georeferenced) job_.budget().make_room((16 + 3 * job_.workers().size()) * kMiB, "for PROJ");
  for (int worker = 0; worker < job_.workers().size(); ++worker) frames.emplace_back(problem_.network.georeference);
  const LocalAxes axes = [&](const Vector3& position, int worker) { return frames[worker].to_user(position).axes; };
  Outcome outcome = begin_outcome();
  Assessment assessment(job_, problem_, state_.iteration, *system_,
                        assessing ? Assessment::Depth::everything : Assessment::Depth::residuals, outcome.levels,
                        options_.datum, georeferenced ? axes : LocalAxes());
  outcome.cofactors = assessment.cofactors();
  assess_and_write(outcome, assessment, frames);

  const std::filesystem::path draft = job_.results().draft();
  const std::vector<double> sd = parameter_sd(job_, outcome);
  Network adjusted = adjusted_network(job_.budget(), outcome);
  if (has_model_format(input_)) write_model(job_, draft / "model", outcome, assessment.current(), adjusted);
  write_resident_results(draft, outcome, std::move(adjusted), sd);
  job_.abandon_if_stopped();

  job_.describe(outcome.summary);
  outcome.peak_disk_bytes = job_.peak_disk_bytes();
  outcome.solver_seconds = system_->seconds;
  outcome.summary.text = summary_text(outcome, job_.results().path());
  write_report(draft, {outcome, assessment.current().views(), sd, system_->pivots()});
  replace_file(draft / "summary.json", summary_json(outcome), false);
  job_.results().publish();
  for (const Warning& alert : outcome.alerts) job_.warning(alert.message);
  state_.output = {};
  return outcome.summary;
}

}  // namespace quire
