#include "engine/commands/solve/assess/refinement.h"

#include <cmath>

namespace quire {
namespace {

constexpr int kMostRefinements = 5;
// The error after a step is about the square of that step.
constexpr double kNegligibleRefinement = 1e-8;

// Calls visit(unknown of the reduced system, its values in the observation's rows).
void for_each_linked_column(const Equations& equations, const Equations::Observation& observation, const Grid& grid,
                            const auto& visit) {
  const double* values = &equations.values[observation.first_value];
  for (const Link link : equations.links_of(observation)) {
    for (std::uint32_t j = 0; j < link.width; ++j, values += observation.rows)
      visit(grid.first_unknown[link.block] + j, values);
  }
}

// Adds −T·Qᵀv to the local unknowns, and what that does to v.
void improve_local(const StripWork& work, std::uint32_t index, std::span<long double> v, Triple& value) {
  const Equations::Group& group = work.equations.groups[index];
  std::array<long double, 3> gradient{};
  for (std::uint32_t row = group.first_row; row < group.first_row + group.rows; ++row) {
    for (int axis = 0; axis < 3; ++axis) gradient[axis] += v[row] * work.equations.local[row][axis];
  }
  const auto& t = work.elimination.locals[index].t;
  Triple step{};
  for (int k = 0; k < 3; ++k) {
    const auto projected = static_cast<double>(t[0][k] * gradient[0] + t[1][k] * gradient[1] + t[2][k] * gradient[2]);
    for (int axis = 0; axis < 3; ++axis) step[axis] -= t[axis][k] * projected;
  }
  for (int axis = 0; axis < 3; ++axis) {
    value[axis] += step[axis];
    for (std::uint32_t row = group.first_row; row < group.first_row + group.rows; ++row)
      v[row] += static_cast<long double>(step[axis]) * work.equations.local[row][axis];
  }
}

// −Aᵀv
std::vector<double> descent_direction(Runtime& runtime, const Grid& grid, const EquationSource& source,
                                      const ReducedSystem& system) {
  runtime.budget().make_room(sizeof(long double) * grid.unknowns(), "to refine the solution");
  std::vector<long double> sums(grid.unknowns());
  {
    StripPass pass(runtime, grid, source, source.strip_bytes() / 2, StripPass::Depth::deep);
    std::vector<StripResiduals> residuals(pass.slots());
    const auto each = [&](StripWork& work, std::size_t slot, int /*worker*/) {
      work.elimination.orthogonalise(work.equations, 0);
      residuals[slot].compute(work, grid, system.solution());
    };
    const auto combine = [&](std::span<StripWork> batch) {
      for (std::size_t slot = 0; slot < batch.size(); ++slot) {
        for (const Equations::Observation& observation : batch[slot].equations.observations) {
          const long double* v = &residuals[slot].rows[observation.first_row];
          for_each_linked_column(batch[slot].equations, observation, grid, [&](std::uint32_t unknown, const double* a) {
            for (std::uint32_t row = 0; row < observation.rows; ++row) sums[unknown] -= a[row] * v[row];
          });
        }
      }
    };
    pass.run("refinement", {each, combine});
  }
  runtime.budget().make_room(sizeof(double) * grid.unknowns(), "to refine the solution");
  return {sums.begin(), sums.end()};
}

}  // namespace

void StripResiduals::compute(const StripWork& work, const Grid& grid, std::span<const double> x) {
  const Equations& equations = work.equations;
  rows.assign(equations.residual.begin(), equations.residual.end());
  for (const Equations::Observation& observation : equations.observations) {
    long double* v = &rows[observation.first_row];
    for_each_linked_column(equations, observation, grid, [&](std::uint32_t unknown, const double* a) {
      for (std::uint32_t row = 0; row < observation.rows; ++row)
        v[row] += static_cast<long double>(x[unknown]) * a[row];
    });
  }
  locals.assign(equations.groups.size(), {});
  for (std::uint32_t group = 0; group < equations.groups.size(); ++group) {
    const std::uint8_t axes = equations.groups[group].free_axes;
    // A single column is perfectly conditioned, so its second step removes only rounding.
    const int steps = axes == 0 ? 0 : axes == 1 ? 2 : 4;
    for (int step = 0; step < steps; ++step) improve_local(work, group, rows, locals[group]);
  }
}

void refine_solution(Runtime& runtime, const Grid& grid, const EquationSource& source, ReducedSystem& system,
                     ReducedSystem::State& state, Refinement& progress) {
  while (!progress.done) {
    std::vector<double> step = descent_direction(runtime, grid, source, system);
    system.apply_inverse(step.data(), 1);
    long double change = 0;
    long double size = 0;
    for (std::size_t i = 0; i < step.size(); ++i) {
      change += static_cast<long double>(state.diagonal[i]) * step[i] * step[i];
      size += static_cast<long double>(state.diagonal[i]) * state.right[i] * state.right[i];
    }
    const double relative = size > 0 ? static_cast<double>(std::sqrt(change / size)) : 0;
    const bool converging = progress.steps == 0 || relative < progress.last_step / 2;
    for (std::size_t i = 0; i < step.size() && converging; ++i) state.right[i] += step[i];
    progress.last_step = relative;
    progress.done = ++progress.steps == kMostRefinements || !converging || relative < kNegligibleRefinement;
    runtime.commit_point();
  }
}

}  // namespace quire
