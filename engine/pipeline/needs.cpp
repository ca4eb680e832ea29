#include "engine/pipeline/needs.h"

#include "engine/adjust/lineariser.h"
#include "engine/linear/factor/sweep.h"
#include "engine/linear/reduced_system.h"

namespace quire {

std::size_t least_working_bytes(const Problem& problem, int threads) {
  const Network& network = problem.network;
  const Grid& grid = problem.grid;
  const std::size_t always = ReducedSystem::state_bytes(grid) + 3 * sizeof(double) * network.parameters.size() +
                             2 * Lineariser::resident_bytes(problem) + std::size_t{4} * threads * grid.blocks() +
                             2000 * problem.unknowns.components;
  const std::size_t strips = (10 + 2 * threads) * problem.strip_bytes + 4 * kMiB;
  const std::size_t datum = std::size_t{160} * grid.unknowns();
  const std::size_t results =
      2 * (200 * network.objects.size() + 20 * network.parameters.size() + 300 * network.measurements.size());
  return always + std::max({least_sweep_bytes(grid, threads), strips + datum, results + datum / 2});
}

DiskNeeds disk_needs(const Problem& problem, const Options& options, std::size_t /*cache_bytes*/,
                     std::uint64_t /*stored_bytes*/) {
  const Counts& counts = problem.counts;
  const std::uint64_t values = 3 * sizeof(PointValue) * counts.points;
  DiskNeeds needs;
  needs.work = counts.track_bytes * 6 / 10 + values + problem.grid.factor_bytes() + problem.grid.normal_bytes();
  const bool all = options.quality == Quality::reliability;
  needs.results =
      counts.id_bytes + counts.rays * (all ? 150 : 45) + counts.points * (options.quality == Quality::none ? 90 : 220);
  return needs;
}

}  // namespace quire
