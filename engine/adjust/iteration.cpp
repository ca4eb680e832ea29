#include "engine/adjust/iteration.h"

#include "engine/adjust/datum/inner_datum.h"
#include "engine/adjust/linear_solve.h"
#include "engine/adjust/zoom.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr double kFirstDamping = 1e-4;
constexpr double kLeastDamping = 1e-9;
constexpr double kRestraintOnly = 1e-14;  // Too little to matter, but any damping restrains zooming images.
constexpr double kMostDamping = 1e12;
// Where convergence is only linear, as with points near infinity, this relative fall of the cost ends it.
constexpr double kSlowGain = 1e-6;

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
    if (state_.finished && plan_.needs_factor && !state_.factored_at_result) {
      state_.finished = false;
      close();
    }
    while (!state_.finished) {
      if (state_.history.size() >= plan_.solve_limit && !state_.closing) close(), state_.stopped_by_limit = true;
      plan_.announce(state_.closing);
      Estimate trial = solve_and_step();
      const StepTotals totals = std::exchange(state_.step, {}).totals;
      if (std::isnan(state_.vtpv_start)) {
        if (!std::isfinite(totals.before.vtpv))
          throw InputError("the start values give residuals that are not finite; check them, and the sigmas");
        state_.vtpv_start = totals.before.vtpv;
      }
      if (state_.damping == 0) {
        const auto pivots = system_.pivots();
        state_.singularities = totals.singular_coordinates + std::count(pivots.begin(), pivots.end(), Pivot::singular);
        state_.remaining_gain = totals.energy;
      }
      state_.closing ? finish_closing(totals, std::move(trial)) : judge(totals, std::move(trial));
    }
  }

 private:
  Estimate solve_and_step() {
    const Lineariser current(runtime_.pager(), problem_, state_.current, state_.weighting);
    if (!state_.has_motions) state_.motions.find(runtime_, current);
    state_.has_motions = true;
    const bool resumed_in_step = state_.system.phase >= ReducedSystem::Phase::solved;
    solve_linearised(runtime_, current, state_.damping, system_, state_);
    if (!resumed_in_step && state_.damping <= kRestraintOnly && plan_.datum == Datum::inner && !state_.motions.closed) {
      keep_scene_still(current, state_.motions, state_.system.diagonal, state_.system.right);
    }
    runtime_.budget().make_room(sizeof(double) * state_.current.values.size(), "for the unknowns of this network");
    Estimate trial{state_.current.values, state_.current.generation + 1};
    if (!state_.closing)
      trial.values =
          problem_.unknowns.stepped(problem_.network, problem_.grid, std::move(trial.values), system_.solution());
    take_step(runtime_, current, Lineariser(runtime_.pager(), problem_, trial, state_.weighting), system_,
              state_.damping, !state_.closing, state_.step);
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

  void judge(const StepTotals& totals, Estimate trial) {
    const double cost = totals.before.cost;
    const double gain = cost - totals.after.cost;
    const double floor = rounding_floor(totals);
    const double noise = 4 * std::sqrt(cost * floor / rows_) + floor + 1e-14 * cost;
    // A large network spreads the energy of a step over many unknowns, and its iterations are dear.
    const double tolerance = cost * (plan_.rough ? 0.05 : std::clamp(1e-20 * rows_ * rows_, 1e-14, 1e-7)) + floor;
    const bool undamped = state_.damping == 0;
    // A long step can lower the cost and still wreck a few weak cameras, which no later step would mend.
    const bool long_step = totals.predicted > 0.01 * cost + noise;
    const bool accepted =
        gain > (long_step ? (state_.damping <= kRestraintOnly ? 0.5 : 0.1) * totals.predicted : -noise) &&
        keeps_focal_lengths(problem_.network, state_.current.values, trial.values);
    const bool negligible = totals.energy <= tolerance &&
                            std::abs(gain - totals.predicted) <= (plan_.rough ? 1e-4 * cost : tolerance) + noise;
    state_.history.push_back({totals.after.vtpv, state_.damping, std::sqrt(totals.energy), accepted});
    state_.vtpv = accepted ? totals.after.vtpv : totals.before.vtpv;

    const bool slight = std::abs(gain) < kSlowGain * cost && state_.damping < 1e-2;
    if (accepted) state_.slow_steps = slight && totals.energy > 0.02 * state_.last_energy ? state_.slow_steps + 1 : 0;
    // A small network can afford to go on for longer. One whose cost no step lowers is at a minimum as well.
    const bool stalled = !accepted && totals.predicted < kSlowGain * 1e-3 * cost && state_.damping < 1;
    state_.converged = (accepted && negligible && undamped) || state_.slow_steps >= (rows_ > 2e4 ? 1 : 20) || stalled;
    const bool exact = state_.converged && accepted && negligible && undamped;
    const bool ended = state_.converged || state_.history.size() >= plan_.solve_limit || state_.damping > kMostDamping;

    state_.stopped_by_limit = !state_.converged && state_.history.size() >= plan_.solve_limit;
    plan_.report();

    const bool restrain = state_.damping == kRestraintOnly ||
                          (undamped && overzooms(problem_, state_.current.values, system_.solution()));
    if (accepted) {
      state_.last_energy = totals.energy;
      state_.linearised = std::exchange(state_.current, std::move(trial));
      state_.has_motions = false;
      if (plan_.datum == Datum::inner && !state_.motions.closed && (plan_.needs_factor || ended))
        align(ended && !exact ? 4 : 1);
      const double ratio = gain / totals.predicted;
      state_.damping *= negligible ? 0 : ratio > 0.75 ? 0.1 : std::max(1.0 / 3, 1 - std::pow(2 * ratio - 1, 3));
      if (state_.damping < kLeastDamping) state_.damping = restrain && !negligible ? kRestraintOnly : 0;
      state_.damping_growth = 4;
    } else {
      state_.damping = undamped && restrain               ? kRestraintOnly
                       : state_.damping <= kRestraintOnly ? kFirstDamping
                                                          : state_.damping * state_.damping_growth;
      state_.damping_growth *= 2;
    }
    // Only an undamped factor shows the singularities, which the redundancy needs.
    state_.factored_at_result = exact;
    state_.finished = exact || (ended && undamped && !plan_.needs_factor);
    if (state_.finished && !accepted) state_.linearised = state_.current;
    if (state_.finished) return;
    system_.reset();
    if (ended) close();
  }

  void align(int steps) {
    for (int step = 0; step < (plan_.needs_factor ? steps : 4); ++step) {
      const InnerDatum datum(runtime_.pager(), problem_, state_.motions, state_.current, state_.current.generation,
                             system_.pivots());
      if (datum.align(state_.current) < 1e-6) return;
    }
  }

  void close() {
    system_.reset();
    state_.step = {};
    state_.closing = true;
    state_.damping = 0;
  }

  void finish_closing(const StepTotals& totals, Estimate trial) {
    // Values from another program count as converged if no step would change sigma0 in its fourth digit.
    if (state_.history.empty()) state_.converged = totals.energy <= 1e-4 * totals.before.cost + rounding_floor(totals);
    state_.vtpv = totals.before.vtpv;
    state_.linearised = std::exchange(state_.current, std::move(trial));
    state_.closing = false;
    state_.finished = state_.factored_at_result = true;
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
  damping = last_energy = 0;
  slow_steps = 0;
  has_motions = closing = finished = converged = stopped_by_limit = factored_at_result = false;
}

void iterate(Runtime& runtime, const Problem& problem, ReducedSystem& system, const IterationPlan& plan,
             Iteration& state) {
  Iterator(runtime, problem, system, plan, state).run();
}

}  // namespace quire
