#include "engine/commands/adjust/needs.h"

#include "engine/linear/analysis/elimination_tree.h"
#include "engine/linear/factor/sweep.h"
#include "engine/linear/qr/qr.h"
#include "engine/linear/reduced_system.h"
#include "engine/network/cluster_equations.h"
#include "engine/network/lineariser.h"
#include "engine/network/network_bytes.h"

namespace quire {
namespace {

// What the store takes for a byte of tracks, with sigmas that are mostly alike.
constexpr double kStoredPerTrackByte = 0.5;
// And for a byte of a matrix.
constexpr double kStoredPerMatrixByte = 0.88;

// QR's sorted rows, once compressed to triangles.
constexpr double kQrRowsPerWorkByte = 0.125;

// The text of the results, without ids.
struct RowBytes {
  std::uint64_t ray, other, point;
};
constexpr RowBytes kRowsWithAll = {153, 115, 215}, kRowsWithPrecision = {44, 65, 215}, kRowsWithValues = {44, 65, 90};
constexpr std::uint64_t kTextPerParameter = 50, kCloudPerPoint = 44;
constexpr double kCompressedPerTextByte = 0.48;

// The inverse keeps the panels on the way from the root to where it is working.
std::uint64_t longest_path_bytes(const Grid& grid) {
  std::vector<std::uint64_t> path(grid.panels.size());
  std::uint64_t longest = 0;
  for (std::size_t index = grid.panels.size(); index-- > 0;) {
    const Grid::PanelShape& panel = grid.panels[index];
    path[index] = sizeof(double) * panel.doubles() + (panel.parent != kNoParent ? path[panel.parent] : 0);
    longest = std::max(longest, path[index]);
  }
  return longest;
}

}  // namespace

std::size_t least_working_bytes(const Problem& problem, Method method, int threads) {
  using namespace estimate;
  const Grid& grid = problem.grid;
  const Network& network = problem.network;
  const std::size_t always =
      ReducedSystem::state_bytes(grid) + kValueCopies * sizeof(double) * network.parameters.size() +
      kLinearisers * Lineariser::resident_bytes(problem) + kRowIndexPerBlock * threads * grid.blocks() +
      kDatumPerComponent * problem.unknowns.components + cluster_workspace_bytes(problem, threads);
  const std::size_t strips =
      (kStripsInFlight + kStripsInFlightPerThread * threads) * problem.strip_bytes + kPagesBesideStrips;
  const std::size_t datum = datum_bytes(grid.unknowns(), network.images.size());
  const std::size_t results = NetworkSize::of(network).result_bytes();
  const std::size_t qr = method == Method::qr ? least_qr_bytes(grid, problem.strip_bytes, threads) : 0;
  const std::size_t solver = method == Method::iterative
                                 ? gradient_bytes(grid) + datum / 2 + kPagesBesideStrips * threads
                                 : least_sweep_bytes(grid, threads);
  return always + std::max({qr, solver, strips + datum, results + datum / 2});
}

std::size_t least_memory(Problem& problem, const Options& options, std::size_t held, Job& job) {
  const auto needs = [&](std::size_t ceiling, int threads) {
    problem.grid.cut(ceiling, job.tuning());
    return least_working_bytes(problem, options.method, threads);
  };
  const std::size_t least = job.allowance().ceiling_for(needs, held);
  problem.grid.cut(job.budget().limit(), job.tuning());
  return least;
}

std::size_t resident_working_bytes(const Problem& problem) {
  const Grid& grid = problem.grid;
  return least_working_bytes(problem, Method::cholesky, 1) + problem.counts.track_bytes +
         estimate::kValueCopies * sizeof(PointValue) * problem.counts.points + grid.factor_bytes() * 3 / 2 +
         grid.normal_bytes() + longest_path_bytes(grid) + estimate::kStripsWhenResident * problem.strip_bytes;
}

DiskNeeds disk_needs(const Problem& problem, const Options& options, std::size_t cache_bytes) {
  const Counts& counts = problem.counts;
  const Grid& grid = problem.grid;
  const auto share = [](double part, std::uint64_t bytes) {
    return static_cast<std::uint64_t>(part * static_cast<double>(bytes));
  };
  DiskNeeds needs;
  needs.work =
      share(kStoredPerTrackByte, counts.track_bytes) + estimate::kValueCopies * sizeof(PointValue) * counts.points +
      share(kStoredPerMatrixByte, grid.normal_bytes() + (options.method == Method::iterative ? grid.normal_bytes() / 2
                                                                                             : grid.factor_bytes()));
  if (options.method == Method::qr) needs.work += share(kQrRowsPerWorkByte, needs.work);
  const std::uint64_t inverse = share(kStoredPerMatrixByte, longest_path_bytes(grid));
  if (options.quality != Quality::none) needs.work += inverse - std::min<std::uint64_t>(inverse, cache_bytes / 4);

  const RowBytes& row = options.quality == Quality::reliability ? kRowsWithAll
                        : options.quality == Quality::precision ? kRowsWithPrecision
                                                                : kRowsWithValues;
  const std::uint64_t tables = counts.id_bytes + row.ray * counts.rays +
                               row.other * (counts.observations - 2 * counts.rays) + row.point * counts.points;
  needs.results = (options.compress ? share(kCompressedPerTextByte, tables) : tables) +
                  (options.ply ? kCloudPerPoint * counts.points : 0) +
                  kTextPerParameter * problem.network.parameters.size();
  return needs;
}

}  // namespace quire
