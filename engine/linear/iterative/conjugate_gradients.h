// A step without a factor: preconditioned conjugate gradients on the reduced system N·x = b.
//
// Each of their steps adds to the energy xᵀ·N·x, which is what the solution gains in vtpv. What the last few steps
// have added stands for what is still missing (Hestenes and Stiefel, Methods of conjugate gradients for solving linear
// systems), so the tolerance is in the unit that matters, whatever the scale of the unknowns.
#pragma once

#include "engine/linear/iterative/scaled_system.h"

namespace quire {

struct GradientPlan {
  std::function<CoarseSpace()> coarse_space;
  /// They end once the missing energy is below `floor`, or below a share of the energy found: at first the fine one,
  /// and after `patience` steps the coarse one.
  double floor = 0, fine_share = 0, coarse_share = 0;
  std::uint32_t patience = 0;
  /// They give up on a step with less energy than this: it is the last, and wants a factor.
  double last_step_energy = 0;
  std::uint32_t most_steps = 0;
};

/// Work folders store these numbers.
enum class GradientEnding : std::uint8_t { untried, running, converged, last_step, stalled };

struct GradientProgress {
  GradientEnding ending = GradientEnding::untried;
  std::vector<double> x, residual, direction;  ///< In the scaled system, while they run.
  std::vector<double> gains;                   ///< In energy, by step.
  double product = 0;                          ///< rᵀ·M⁻¹·r

  double local_energy = 0;  ///< What the eliminated unknowns add to the step.

  void fields(auto& visit) { visit(ending, x, residual, direction, gains, product, local_energy); }
};

/// About how many flops of a factorisation take as long as one step, by the grid's own figures.
double gradient_step_flops(const Grid& grid, std::size_t memory_limit);
/// What they hold beside their pages.
std::size_t gradient_bytes(const Grid& grid);

/// Sets `progress.ending`, and leaves the solution so far in `progress.x`. `normal` stays as it is. See ScaledSystem
/// for the other arguments.
void solve_by_gradients(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> right,
                        std::span<const double> diagonal, double damping, std::span<Pivot> pivots,
                        const GradientPlan& plan, GradientProgress& progress);

}  // namespace quire
