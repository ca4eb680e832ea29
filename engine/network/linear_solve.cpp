#include "engine/network/linear_solve.h"

#include "engine/network/zoom.h"

namespace quire {

void solve_linearised(Runtime& runtime, const Lineariser& lineariser, double damping, ReducedSystem& system,
                      Iteration& state) {
  const Problem& problem = lineariser.problem();
  const std::vector<std::uint32_t> runaways =
      runaway_focal_lengths(problem.network, problem.unknowns, problem.grid, lineariser.estimate().values);
  std::optional<RestrainedZooms> restrained;
  const EquationSource* source = &lineariser;
  if (damping > 0) source = &restrained.emplace(lineariser);
  system.solve(*source, damping, [&](std::span<const double> diagonal, std::span<Pivot> pivots) {
    for (const std::uint32_t unknown : runaways) pivots[unknown] = Pivot::held;
    if (state.motions.closed) return;
    runtime.budget().make_room(160 * diagonal.size(), "for the datum");
    state.motions.hold(lineariser, diagonal, pivots);
  });
  for (const std::uint32_t unknown : runaways) state.system.factor.pivots[unknown] = Pivot::singular;
}

}  // namespace quire
