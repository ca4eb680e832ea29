#include "engine/linear/iterative/conjugate_gradients.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/cpu/dot.h"

namespace quire {
namespace {

constexpr std::size_t kVectors = 4;

GradientEnding judge_gains(std::span<const double> gains, double local_energy, const GradientPlan& plan) {
  // Gains can pause and pick up again, so the stretch that is looked at grows with the run.
  constexpr std::size_t kLeastStretch = 4, kStretchShare = 5;
  const std::size_t stretch = kLeastStretch + gains.size() / kStretchShare;
  if (gains.size() > stretch) {
    const double found = std::accumulate(gains.begin(), gains.end(), 0.0);
    const double missing = std::accumulate(gains.end() - static_cast<std::ptrdiff_t>(stretch), gains.end(), 0.0);
    const double share = gains.size() < plan.patience ? plan.fine_share : plan.coarse_share;
    if (missing < std::max(share * found, plan.floor))
      return found + missing + local_energy < plan.last_step_energy ? GradientEnding::last_step
                                                                    : GradientEnding::converged;
  }
  return gains.size() >= plan.most_steps ? GradientEnding::stalled : GradientEnding::running;
}

}  // namespace

double gradient_step_flops(const Grid& grid, std::size_t memory_limit) {
  // A product waits for memory, and for the store if its pages do not fit, while a factorisation runs at dgemm's rate.
  constexpr double kFlopsPerEntry = 12, kFlopsPerPagedEntry = 150, kFlopsPerUnknown = 600;
  const double entries = static_cast<double>(grid.normal_bytes()) / sizeof(double);
  const double room = 0.75 * static_cast<double>(memory_limit) - static_cast<double>(gradient_bytes(grid));
  const double paged = std::max(entries - room / sizeof(float), 0.0);
  return kFlopsPerEntry * entries + kFlopsPerPagedEntry * paged + kFlopsPerUnknown * grid.unknowns();
}

std::size_t gradient_bytes(const Grid& grid) {
  return ScaledSystem::resident_bytes(grid) + CoarseLevel::resident_bytes(grid) +
         kVectors * sizeof(double) * grid.unknowns();
}

void solve_by_gradients(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> right,
                        std::span<const double> diagonal, double damping, std::span<Pivot> pivots,
                        const GradientPlan& plan, GradientProgress& progress) {
  const CoarseSpace space = plan.coarse_space();
  runtime.budget().make_room(gradient_bytes(grid), "for conjugate gradients");
  CoarseLevel coarse(grid, space);
  ScaledSystem system(runtime, grid, normal, diagonal, damping, pivots, coarse);
  // The pages of the scaled system have taken the room of the vectors.
  runtime.budget().make_room(kVectors * sizeof(double) * right.size(), "for conjugate gradients");
  auto& [ending, x, residual, direction, gains, product, local_energy] = progress;
  std::vector<double> other(right.size());
  if (ending == GradientEnding::untried) {
    x = direction = other;
    residual.assign(right.begin(), right.end());
    system.scale(residual);
    coarse.precondition(runtime.workers(), residual, direction);
    product = dot(residual.data(), direction.data(), right.size());
    ending = GradientEnding::running;
  }
  while (ending == GradientEnding::running) {
    runtime.commit_point();
    system.multiply(direction, other);
    const double length = product / dot(direction.data(), other.data(), right.size());
    // Nothing is left, or only what rounding has made of it.
    if (!(length > 0 && std::isfinite(length))) {
      const bool is_last = product == 0 && gains.empty() && plan.last_step_energy > 0;
      ending = is_last ? GradientEnding::last_step : product == 0 ? GradientEnding::converged : GradientEnding::stalled;
      break;
    }
    for (std::size_t i = 0; i < other.size(); ++i) x[i] += length * direction[i], residual[i] -= length * other[i];
    gains.push_back(length * product);
    coarse.precondition(runtime.workers(), residual, other);
    const double before = std::exchange(product, dot(residual.data(), other.data(), right.size())),
                 kept = product / before;
    for (std::size_t i = 0; i < other.size(); ++i) direction[i] = other[i] + kept * direction[i];
    ending = judge_gains(gains, local_energy, plan);
    runtime.progress("conjugate gradients", static_cast<double>(gains.size()), 0, "steps");
  }
  system.unscale(x);
  residual = direction = std::vector<double>();
}

}  // namespace quire
