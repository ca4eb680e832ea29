#include "engine/network/linear_solve.h"

#include "engine/linear/memory_estimates.h"
#include "engine/network/datum/adrift.h"
#include "engine/network/gradient_choice.h"
#include "engine/network/zoom.h"

namespace quire {
namespace {

void solve_holding(Runtime& runtime, const Lineariser& lineariser, double damping, Precision precision,
                   ReducedSystem& system, Iteration& state) {
  const Problem& problem = lineariser.problem();
  std::vector<std::uint32_t> held =
      runaway_focal_lengths(problem.network, problem.unknowns, problem.grid, lineariser.estimate().values);
  for (const std::uint32_t camera : state.undetermined_lenses) {
    for (std::uint32_t i = 0; i < problem.unknowns.places[camera].count; ++i)
      held.push_back(problem.unknowns.first_unknown(problem.grid, camera) + i);
  }
  std::optional<RestrainedZooms> restrained;
  const EquationSource* source = &lineariser;
  if (damping > 0) source = &restrained.emplace(lineariser);
  const auto choose_held = [&](std::span<const double> diagonal, std::span<Pivot> pivots) {
    for (const std::uint32_t unknown : held) pivots[unknown] = Pivot::held;
    // QR keeps enough digits for a weak motion.
    if (!state.weak.examined && system.method() != Method::qr)
      state.weak.examine(runtime, lineariser, state.motions, diagonal);
    if (state.motions.closed && !state.weak.any()) return;
    runtime.budget().make_room(estimate::kDatumPerUnknown * diagonal.size(), "for the datum");
    if (!state.motions.closed) state.motions.hold(lineariser, diagonal, pivots);
    // A damped or iterative step leaves the weak motions to the alignment, if there is one.
    const bool bordered = damping == 0 && system.method() == Method::cholesky;
    if (state.weak.any() && (bordered || state.weak.movable)) state.weak.motions.hold(lineariser, diagonal, pivots);
  };
  system.solve(*source, damping, choose_held,
               [&] { return plan_gradients(runtime, lineariser, system.method(), precision, state); });
  for (const std::uint32_t unknown : held) state.system.factor.pivots[unknown] = Pivot::singular;
}

}  // namespace

void solve_linearised(Runtime& runtime, const Lineariser& lineariser, double damping, Precision precision,
                      ReducedSystem& system, Iteration& state) {
  for (;;) {
    const bool solved_before = state.system.phase >= ReducedSystem::Phase::solved;
    solve_holding(runtime, lineariser, damping, precision, system, state);
    if (solved_before || damping > 0 || !system.is_exact() || state.phase != Iteration::Phase::stepping) return;
    const std::uint32_t camera = undetermined_lens(lineariser, system);
    if (camera == kNone) return;
    state.undetermined_lenses.push_back(camera);
    system.reset();
  }
}

void complete_solve(Runtime& runtime, const Lineariser& lineariser, ReducedSystem& system, Iteration& state) {
  if (!system.is_exact()) return;
  if (state.weak.any() && !state.system.border.present) {
    const bool far_from_place = state.weak.needs_alignment() && state.phase == Iteration::Phase::stepping;
    state.weak.border(runtime, lineariser, !far_from_place, system);
  }
  const auto pivots = system.pivots();
  const std::uint64_t singular = state.motions.closed ? 0 : std::count(pivots.begin(), pivots.end(), Pivot::singular);
  if (singular == state.motions.adrift_singularities) return;
  state.motions.adrift = find_adrift(runtime, lineariser, state.motions, system, state.system.diagonal);
  state.motions.adrift_singularities = singular;
}

}  // namespace quire
