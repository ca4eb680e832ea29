#include "engine/network/iteration.h"

#include "engine/network/datum/inner_datum.h"
#include "engine/network/linear_solve.h"
#include "engine/network/zoom.h"
#include "quire/error.h"

namespace quire {
namespace {

using Phase = Iteration::Phase;

class Iterator {
 public:
  Iterator(Runtime& runtime, const Problem& problem, ReducedSystem& system, const IterationPlan& plan, Iteration& state)
      : runtime_(runtime),
        problem_(problem),
        system_(system),
        plan_(plan),
        state_(state),
        rows_(static_cast<double>(std::max<std::uint64_t>(problem.counts.observations, 1))) {}

  void run() {
    if (state_.phase == Phase::unfactored && plan_.needs_factor) close();
    while (state_.phase <= Phase::closing) {
      if (state_.phase == Phase::stepping && out_of_solves(0)) {
        state_.ending = Ending::solve_limit;
        close();
      }
      if (!closing() && state_.system.phase == ReducedSystem::Phase::empty) prepare_step();
      plan_.announce(closing());
      Estimate trial = solve_and_step();
      const StepTotals totals = std::exchange(state_.step, {}).totals;
      take_note(totals);
      closing() ? finish_closing(totals, std::move(trial)) : advance(totals, std::move(trial));
    }
  }

 private:
  bool closing() const { return state_.phase == Phase::closing; }
  bool out_of_solves(std::size_t more) const { return state_.history.size() + more >= plan_.solve_limit; }
  double damping() const { return state_.policy.damping; }

  void prepare_step() {
    if (plan_.between_steps) plan_.between_steps();
    if (state_.weak.needs_alignment()) state_.weak.align(runtime_, problem_, state_.weighting, state_.current);
    if (plan_.before_step) plan_.before_step();
  }

  Estimate solve_and_step() {
    const Lineariser current(runtime_.pager(), problem_, state_.current, state_.weighting);
    if (!state_.has_motions) state_.motions.find(runtime_, current);
    state_.has_motions = true;
    const bool resumed_in_step = state_.system.phase >= ReducedSystem::Phase::solved;
    solve_linearised(runtime_, current, damping(), plan_.precision, system_, state_);
    state_.gradients_stalled |= system_.gradients_stalled();
    if (!resumed_in_step && damping() <= StepPolicy::kRestraintOnly && plan_.datum == Datum::inner &&
        !state_.motions.closed) {
      keep_scene_still(current, state_.motions, state_.system.diagonal, state_.system.right);
    }
    if (damping() == 0) complete_solve(runtime_, current, system_, state_);
    runtime_.budget().make_room(sizeof(double) * state_.current.values.size(), "for the unknowns of this network");
    Estimate trial{state_.current.values, state_.current.generation + 1};
    if (!closing())
      trial.values =
          problem_.unknowns.stepped(problem_.network, problem_.grid, std::move(trial.values), system_.solution());
    take_step(runtime_, current, Lineariser(runtime_.pager(), problem_, trial, state_.weighting), system_,
              {damping(), !closing(), state_.motions.adrift}, state_.step);
    return trial;
  }

  // No step can be smaller than the last place of the values.
  double rounding_floor(const StepTotals& totals) const {
    double energy = totals.rounding;
    for (std::uint32_t object = 0; object < problem_.unknowns.places.size(); ++object) {
      const Unknowns::Place& place = problem_.unknowns.places[object];
      for (std::uint32_t i = 0, column = 0; column < place.count; ++i) {
        if ((place.free >> i & 1) == 0) continue;
        const double last_place =
            std::numeric_limits<double>::epsilon() * state_.current.values[problem_.network.objects[object].first + i];
        energy += state_.system.diagonal[problem_.unknowns.first_unknown(problem_.grid, object) + column++] *
                  last_place * last_place;
      }
    }
    return 16 * energy + 1e-22 * rows_;
  }

  void take_note(const StepTotals& totals) {
    if (std::isnan(state_.vtpv_start)) {
      if (!std::isfinite(totals.before.vtpv))
        throw InputError("the start values give residuals that are not finite; check them, and the sigmas");
      state_.vtpv_start = totals.before.vtpv;
    }
    // Only an undamped factor shows the singularities, which the redundancy needs.
    if (damping() != 0) return;
    const auto pivots = system_.pivots();
    state_.singularities = totals.singular_coordinates + std::count(pivots.begin(), pivots.end(), Pivot::singular);
    state_.remaining_gain = totals.energy;
  }

  TriedStep describe(const StepTotals& totals, const Estimate& trial) const {
    return {.cost = totals.before.cost,
            .gain = totals.before.cost - totals.after.cost,
            .predicted = totals.predicted,
            .energy = totals.energy,
            .floor = rounding_floor(totals),
            .keeps_focal_lengths = keeps_focal_lengths(problem_.network, state_.current.values, trial.values),
            .overzooms = damping() == 0 && overzooms(problem_, state_.current.values, system_.solution()),
            .partial = state_.weak.needs_alignment() || (!system_.is_exact() && system_.gradients_stalled()),
            .last_allowed = out_of_solves(1)};
  }

  void advance(const StepTotals& totals, Estimate trial) {
    const double used_damping = damping();
    const auto [accepted, ending] =
        StepPolicy(rows_, plan_.precision != Precision::full, state_.policy).judge(describe(totals, trial));
    state_.history.push_back({totals.after.vtpv, used_damping, std::sqrt(totals.energy), accepted});
    state_.vtpv = accepted ? totals.after.vtpv : totals.before.vtpv;
    state_.ending = ending;
    plan_.report();
    if (accepted) accept(std::move(trial));

    // Only an undamped factor names the singularities.
    const bool complete = used_damping == 0 && (system_.is_exact() || system_.method() == Method::iterative);
    if (ending == Ending::negligible_step && complete) {
      state_.phase = Phase::factored;
    } else if (ending == Ending::none) {
      system_.reset();
    } else if (plan_.precision >= Precision::interim || (complete && !plan_.needs_factor)) {
      state_.phase = Phase::unfactored;
      if (!accepted) state_.linearised = state_.current;
    } else {
      close();
    }
  }

  void accept(Estimate trial) {
    state_.linearised = std::exchange(state_.current, std::move(trial));
    state_.has_motions = state_.weak.aligned = false;
    const bool ended = state_.ending != Ending::none;
    if (plan_.datum != Datum::inner || state_.motions.closed || !(plan_.needs_factor || ended)) return;
    // While the values still move, or the last factor is to serve, one step toward the datum is right.
    constexpr int kStepsToDatum = 4;
    align(!plan_.needs_factor || (ended && (state_.ending != Ending::negligible_step || !system_.is_exact()))
              ? kStepsToDatum
              : 1);
  }

  void align(int steps) {
    for (int step = 0; step < steps; ++step) {
      const InnerDatum datum(runtime_.pager(), problem_, state_.motions, state_.current, state_.current.generation,
                             system_.pivots());
      if (datum.align(state_.current) < 1e-6) return;
    }
  }

  void close() {
    system_.reset();
    state_.step = {};
    state_.phase = Phase::closing;
    state_.policy.damping = 0;
  }

  void finish_closing(const StepTotals& totals, Estimate trial) {
    if (state_.history.empty() && state_.ending == Ending::solve_limit &&
        StepPolicy::is_at_minimum(describe(totals, trial)))
      state_.ending = Ending::given_minimum;
    state_.vtpv = totals.before.vtpv;
    state_.linearised = std::exchange(state_.current, std::move(trial));
    state_.phase = Phase::factored;
  }

  Runtime& runtime_;
  const Problem& problem_;
  ReducedSystem& system_;
  const IterationPlan& plan_;
  Iteration& state_;
  double rows_;
};

}  // namespace

void Iteration::reopen() {
  step = {};
  policy = {.damping_growth = policy.damping_growth};
  has_motions = weak.examined = weak.aligned = false;
  phase = Phase::stepping;
  ending = Ending::none;
}

// Formats 1 and 2 did not say in which way an iteration had converged.
void Iteration::adopt_flags(const std::array<bool, 5>& flags) {
  const auto [closing, finished, was_converged, stopped_by_limit, factored] = flags;
  phase = closing ? Phase::closing : !finished ? Phase::stepping : factored ? Phase::factored : Phase::unfactored;
  if (stopped_by_limit) {
    ending = was_converged ? Ending::given_minimum : Ending::solve_limit;
  } else if (phase != Phase::stepping) {
    ending = was_converged ? Ending::negligible_step : Ending::damping_exhausted;
  }
}

void iterate(Runtime& runtime, const Problem& problem, ReducedSystem& system, const IterationPlan& plan,
             Iteration& state) {
  Iterator(runtime, problem, system, plan, state).run();
}

}  // namespace quire
