// The statistics and the results.
#include <fmt/format.h>

#include <deque>

#include "engine/commands/adjust/alerts.h"
#include "engine/commands/adjust/stages.h"
#include "engine/formats/cells/table_wording.h"
#include "engine/formats/model_writer.h"
#include "engine/output/figures/collect.h"
#include "engine/output/figures/findings.h"
#include "engine/output/figures/gnss_terms.h"
#include "engine/output/figures/image_points.h"
#include "engine/output/report/report.h"
#include "engine/output/tables/flight_results.h"
#include "engine/output/tables/resident_tables.h"
#include "engine/output/tables/strip_tables.h"
#include "engine/output/tables/summary_json.h"
#include "engine/output/tables/survey_result_tables.h"

namespace quire {
namespace {

bool needs_factor_to_write(const AdjustmentRun& run) {
  return !run.options.outer.empty() || !run.options.joint.empty() ||
         (!run.state.iteration.motions.closed && run.options.datum == Datum::inner);
}

Outcome begin_outcome(const AdjustmentRun& run) {
  const Iteration& iteration = run.state.iteration;
  const Snooper::State& snooper = run.state.reweighting.snooper;
  Outcome outcome{run.input,
                  run.options,
                  run.problem,
                  iteration,
                  run.state.checks,
                  nullptr,
                  TestLevels(run.options.alpha, run.options.power),
                  OutlierTest(iteration.vtpv, run.redundancy(), run.options.alpha)};
  Summary& summary = outcome.summary;
  summary.converged = iteration.converged();
  summary.images = run.problem.network.images.size();
  summary.points = run.problem.counts.points - snooper.rejected.points;
  summary.observations = run.observations();
  summary.unknowns = run.unknowns();
  summary.datum_defect = iteration.motions.defect();
  summary.singularities = iteration.singularities;
  summary.redundancy = run.redundancy();
  summary.vtpv_start = iteration.vtpv_start;
  summary.vtpv = iteration.vtpv;
  summary.iterations = static_cast<int>(iteration.history.size());
  summary.factor_bytes = run.problem.grid.factor_bytes();
  if (summary.redundancy > 0 && !run.problem.network.survey.planned) {
    summary.sigma0 = std::sqrt(summary.vtpv / static_cast<double>(summary.redundancy));
    outcome.global_test.emplace(summary.vtpv, static_cast<double>(summary.redundancy), run.options.alpha);
  }
  // Snooping may have kept the scale of its test above sigma0.
  outcome.outlier_test.scale =
      std::max(outcome.outlier_test.scale, run.state.reweighting.scale_kept ? run.state.reweighting.test_scale : 0);
  choose_sd(asked_sd(outcome), true, summary);
  outcome.reweighting_rounds = run.state.reweighting.rounds;
  outcome.memory_limit = run.job.budget().limit();
  outcome.threads = run.job.workers().size();
  return outcome;
}

void assess_and_write(const AdjustmentRun& run, const Selections& selections, Outcome& outcome, Assessment& assessment,
                      const std::deque<UserFrame>& frames) {
  ResultProgress& output = run.writing.progress;
  Drafts drafts(run.job.results().draft(), run.options, run.writing.drafts);
  const BeforeCheckpoint mark(run.job, [&] { drafts.mark(); });
  if (!run.options.outer.empty()) {
    DraftFile& file = drafts.open("outer.csv", kOuterHeader, true);
    const auto announce = [&](std::uint64_t targets, double seconds) {
      run.job.notice(
          fmt::format("outer reliability of {} unknowns will take about {}", grouped(targets), duration_text(seconds)));
    };
    const auto found = [&](const Target& target, const OuterCause& cause) {
      file.append_text(outer_row(run.problem, run.job.pager(), target, cause));
    };
    run.job.enter(Job::Clock::quality, "outer reliability");
    if (!output.outer_done)
      find_outer_reliability(run.job, assessment, run.system, selections.outer, output.outer, announce, found);
    output.outer_done = true;
    outcome.outer = output.outer.of_parameters;
  }
  if (!run.options.joint.empty()) {
    run.job.enter(Job::Clock::quality, "joint covariance");
    write_joint(run.job, assessment, run.system, selections.joint, outcome.variance(), drafts, output.joint_column);
  }
  // The cofactors are all that is needed from here on, and the results need the disk.
  if (!run.options.keep_work && !needs_factor_to_write(run)) run.system.drop_factor();
  run.job.milestone();

  const bool assessing = run.options.quality != Quality::none;
  run.job.enter(assessing ? Job::Clock::quality : Job::Clock::write, "results");
  StripTables tables(drafts, outcome, assessment.current().views(), frames,
                     run.options.outer.empty() ? nullptr : &outer_point_table(run.job.pager()), output.tallies);
  if (!output.begun) output.tallies.report = report::begin_tallies(outcome, assessment.current());
  if (!std::exchange(output.begun, true)) tables.begin(run.remarks, run.system.pivots());
  const Assessment::Steps steps{[&](std::size_t workers) { tables.prepare(workers); },
                                [&](const StripFigures& figures, int worker) { tables.format(figures, worker); },
                                [&](const StripFigures& figures, int worker) { tables.append(figures, worker); },
                                StripTables::kBytesPerRow};
  run.job.reassign(assessment.run("points and observations", output.next_strip, steps), Job::Clock::write);
  run.job.enter(Job::Clock::write, "results");
  run.job.budget().make_room(Evidence::kBytesPerObject * run.problem.network.objects.size(), "for the results");
  outcome.tallies = output.tallies;
  add_alerts(run, outcome);
  describe_image_points(outcome);
  doubt_gnss_terms(outcome);
  conclude(outcome.alerts, findings_of(outcome), run.options.alpha, outcome.summary);
  for (Warning& alert : outcome.alerts) reword_for(run.input, alert.message);
  for (Finding& finding : outcome.summary.findings) reword_for(run.input, finding.message);
  tables.end(outcome.alerts);
  drafts.close();
}

}  // namespace

Selections read_selections(const AdjustmentRun& run) {
  const auto read = [&](const std::filesystem::path& list) {
    return list.empty() ? Selection{} : read_selection(list, run.problem, run.job.pager());
  };
  return {run.options.outer == "all" ? Selection{true} : read(run.options.outer), read(run.options.joint)};
}

Publication write_results(const AdjustmentRun& run, const Selections& selections) {
  const bool assessing = run.options.quality != Quality::none;
  run.job.enter(Job::Clock::quality, assessing ? "statistics" : "results");
  // A run that was writing has let its factor go, and a changed request may need it again.
  const ReducedSystem::Phase phase = run.state.iteration.system.phase;
  const bool needs_factor = assessing && (needs_factor_to_write(run) || phase == ReducedSystem::Phase::solved);
  if (needs_factor && phase >= ReducedSystem::Phase::solved && !run.system.has_factor()) run.system.reset();
  restore_factor(run);
  if (assessing) run.system.invert();

  std::deque<UserFrame> frames;
  const bool georeferenced = !run.problem.network.georeference.system.empty();
  if (georeferenced || run.problem.network.globe.is_ellipsoid())
    run.job.budget().make_room((16 + 3 * run.job.workers().size()) * kMiB, "for PROJ");
  for (int worker = 0; worker < run.job.workers().size(); ++worker)
    frames.emplace_back(run.problem.network.georeference);
  const LocalAxes axes = [&](const Vector3& position, int worker) { return frames[worker].to_user(position).axes; };
  Outcome outcome = begin_outcome(run);
  Assessment assessment(run.job, run.problem, run.state.iteration, run.system,
                        assessing ? Assessment::Depth::everything : Assessment::Depth::residuals, outcome.levels,
                        run.options.datum, georeferenced ? axes : LocalAxes());
  outcome.cofactors = assessment.cofactors();
  const std::filesystem::path draft = run.job.results().draft();
  // This comes first since it offers commit points, and after the tables a checkpoint would not match their drafts.
  const bool isis = run.input.format == InputFormat::isis;
  if (isis) write_isis_model(run.job, draft / "model", outcome, assessment);
  assess_and_write(run, selections, outcome, assessment, frames);

  const std::vector<double> sd = parameter_sd(run.job, outcome);
  std::optional<SurveyFigures> survey;
  if (is_survey(run.problem.network)) survey = write_survey_figures(run.job, draft, outcome);
  std::optional<Network> adjusted = adjusted_network(run.job.budget(), outcome);
  if (has_model_format(run.input) && !isis)
    write_model(run.job, draft / "model", outcome, assessment.current(), adjusted ? *adjusted : run.problem.network);
  write_resident_results(draft, outcome, std::move(adjusted), sd);
  run.job.abandon_if_stopped();

  run.job.describe(outcome.summary);
  outcome.peak_disk_bytes = run.job.peak_disk_bytes();
  outcome.solver_seconds = run.system.seconds;
  outcome.summary.text = summary_text(outcome, run.job.results().path());
  write_report(draft, {outcome, assessment.current().views(), sd, run.system.pivots(), survey ? &*survey : nullptr});
  return {outcome.summary, summary_json(outcome),
          run.state.checks.cause ? std::vector<std::string>() : urgent_messages(outcome.alerts, outcome.summary)};
}

}  // namespace quire
