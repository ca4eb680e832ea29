#include "engine/statistics/joint_covariance.h"

namespace quire {
namespace {

// fᵀ·U for the columns of a component.
MotionVector times_u(const Cofactors& cofactors, const Target& target, std::uint32_t component) {
  MotionVector sum = target.component == component ? target.local_u : MotionVector::Zero();
  for (const auto& [unknown, value] : target.reduced) sum += value * cofactors.u(unknown, component);
  return sum;
}

double datum_correction(const Cofactors& cofactors, const Target& f, const Target& g) {
  if (!cofactors.coupled(f.component, g.component)) return 0;
  const bool f_moves = cofactors.is_inner(f.component);
  const bool g_moves = cofactors.is_inner(g.component);
  double correction = f_moves && g_moves ? f.gamma.dot(cofactors.k(f.component, g.component) * g.gamma) : 0;
  if (f_moves) correction -= f.gamma.dot(times_u(cofactors, g, f.component));
  if (g_moves) correction -= g.gamma.dot(times_u(cofactors, f, g.component));
  return correction;
}

}  // namespace

std::vector<Target> joint_targets(Runtime& runtime, const Assessment& assessment, const ReducedSystem& system,
                                  const Selection& selection) {
  constexpr std::size_t kBatch = 256;
  std::vector<Target> targets;
  TargetSource source(assessment, system, selection);
  TargetSource::Position position;
  for (std::vector<Target> batch; !(batch = source.next(position, kBatch)).empty();) {
    runtime.budget().make_room(2 * sizeof(Target) * targets.size() + 2 * kMiB, "for the objects of --joint");
    std::move(batch.begin(), batch.end(), std::back_inserter(targets));
  }
  std::map<std::pair<ObjectKind, std::string>, std::size_t> rank;
  for (const auto& object : selection.objects) rank.emplace(object, rank.size());
  std::stable_sort(targets.begin(), targets.end(), [&](const Target& a, const Target& b) {
    return rank[{a.kind, a.id}] < rank[{b.kind, b.id}];
  });
  return targets;
}

void joint_cofactors(Runtime& runtime, const Assessment& assessment, ReducedSystem& system,
                     std::span<const Target> targets, std::uint64_t& next_column,
                     const std::function<void(std::size_t, std::span<const double>)>& column) {
  const Problem& problem = assessment.current().problem();
  const std::size_t per_batch = targets_per_batch(problem, runtime.budget().limit());
  std::vector<double> entries;
  while (next_column < targets.size()) {
    const auto batch = targets.subspan(next_column, std::min(per_batch, targets.size() - next_column));
    const Buffer solved = solve_targets(runtime, problem.grid, system, batch);
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const Target& g = batch[k];
      entries.clear();
      for (const Target& f : targets.subspan(next_column)) {
        const bool same_point = f.object == kNone && g.object == kNone && f.strip == g.strip && f.group == g.group;
        double sum = (same_point ? f.local.dot(g.local) : 0) + datum_correction(*assessment.cofactors(), f, g);
        for (const auto& [unknown, value] : f.reduced) sum += value * solved.data<double>()[unknown * batch.size() + k];
        entries.push_back(sum);
      }
      column(next_column++, entries);
    }
    runtime.progress("columns", static_cast<double>(next_column), static_cast<double>(targets.size()), "unknowns");
    runtime.commit_point();
  }
}

}  // namespace quire
