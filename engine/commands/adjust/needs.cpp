#include "engine/commands/adjust/needs.h"

#include "engine/formats/text/csv_cells.h"
#include "engine/linear/analysis/elimination_tree.h"
#include "engine/linear/factor/sweep.h"
#include "engine/linear/qr/qr.h"
#include "engine/linear/reduced_system.h"
#include "engine/linear/stopwatch.h"
#include "engine/output/tables/drafts.h"
#include "kernels/devices.h"

namespace quire {
namespace {

// What the store takes for a byte of tracks, with sigmas that are mostly alike.
constexpr double kStoredPerTrackByte = 0.55;
// Between the store and memory, while the system's page cache holds the files or the disk is an SSD.
constexpr double kPagingBytesPerSecond = 1.2e9;

// Three runs of neighbouring strips, since neighbours share the partitions that they touch.
class SampledStrips : public EquationSource {
 public:
  explicit SampledStrips(const EquationSource& all) : all_(all) {}

  std::size_t strips() const override { return std::min(all_.strips(), 3 * kRun); }
  std::size_t strip_bytes() const override { return all_.strip_bytes(); }
  void linearise(std::size_t strip, Equations& out) const override {
    all_.linearise(
        all_.strips() <= 3 * kRun ? strip : (all_.strips() - kRun) * (2 * (strip / kRun) + 1) / 6 + strip % kRun, out);
  }

 private:
  static constexpr std::size_t kRun = 48;
  const EquationSource& all_;
};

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

std::uint64_t written_numbers(const Counts& counts, Quality quality) {
  return counts.observations * (quality == Quality::reliability ? 6 : 1) +
         counts.points * (quality == Quality::none ? 6 : 24);
}

double seconds_per_number() {
  constexpr int kNumbers = 20000;
  std::string text;
  const Stopwatch watch;
  for (int i = 1; i <= kNumbers; ++i) append_number(text, 1.0 / i, kFigureDigits);
  return watch.seconds() / kNumbers;
}

}  // namespace

std::size_t least_working_bytes(const Problem& problem, const Grid& grid, Method method, int threads) {
  const Network& network = problem.network;
  const std::size_t always = ReducedSystem::state_bytes(grid) + 3 * sizeof(double) * network.parameters.size() +
                             2 * Lineariser::resident_bytes(problem) + std::size_t{4} * threads * grid.blocks() +
                             std::size_t{2000} * problem.unknowns.components;
  const std::size_t strips = (12 + 6 * threads) * problem.strip_bytes + 4 * kMiB;
  const std::size_t datum = std::size_t{160} * grid.unknowns();
  const std::size_t results =
      2 * (200 * network.objects.size() + 20 * network.parameters.size() + 300 * network.measurements.size());
  const std::size_t qr = method == Method::qr ? least_qr_bytes(grid, problem.strip_bytes, threads) : 0;
  return always + std::max({qr, least_sweep_bytes(grid, threads), strips + datum, results + datum / 2});
}

std::size_t least_memory(const Problem& problem, const Options& options, std::size_t held, int threads,
                         const Tuning& tuning) {
  Grid grid = problem.grid;
  for (std::size_t limit = std::max(held, 44 * kMiB);; limit += limit / 16) {
    grid.cut(limit, tuning);
    if (held + least_working_bytes(problem, grid, options.method, threads) <= limit) return limit + limit / 16;
  }
}

std::size_t resident_working_bytes(const Problem& problem) {
  const Grid& grid = problem.grid;
  return least_working_bytes(problem, grid, Method::cholesky, 1) + problem.counts.track_bytes +
         3 * sizeof(PointValue) * problem.counts.points + grid.factor_bytes() * 3 / 2 + grid.normal_bytes() +
         longest_path_bytes(grid) + 100 * problem.strip_bytes;
}

DiskNeeds disk_needs(const Problem& problem, const Options& options, std::size_t cache_bytes) {
  const Counts& counts = problem.counts;
  const Grid& grid = problem.grid;
  DiskNeeds needs;
  needs.work = static_cast<std::uint64_t>(kStoredPerTrackByte * static_cast<double>(counts.track_bytes)) +
               3 * sizeof(PointValue) * counts.points + grid.factor_bytes() + grid.normal_bytes();
  if (options.method == Method::qr) needs.work += needs.work / 8;  // Its sorted rows, once compressed to triangles.
  const std::uint64_t inverse = longest_path_bytes(grid);
  if (options.quality != Quality::none) needs.work += inverse - std::min<std::uint64_t>(inverse, cache_bytes / 4);

  const std::uint64_t other = counts.observations - 2 * counts.rays;
  const bool reliability = options.quality == Quality::reliability;
  const std::uint64_t tables = counts.id_bytes + counts.rays * (reliability ? 153 : 44) +
                               other * (reliability ? 115 : 65) +
                               counts.points * (options.quality == Quality::none ? 90 : 215);
  needs.results = (options.compress ? tables * 48 / 100 : tables) + (options.ply ? 44 * counts.points : 0) +
                  50 * problem.network.parameters.size();
  return needs;
}

TimeNeeds time_needs(Runtime& runtime, const Lineariser& lineariser, const Options& options, bool free_network) {
  const Problem& problem = lineariser.problem();
  const Grid& grid = problem.grid;
  const SampledStrips sample(lineariser);
  const double scale = static_cast<double>(lineariser.strips()) / static_cast<double>(sample.strips());
  BlockColumns normal(runtime.pager().table("normal"), grid);
  std::vector<double> sums(2 * grid.unknowns());
  double accumulate = 0;
  for (int warm = 0; warm < 2; ++warm) {
    std::uint64_t next_strip = 0;
    const Stopwatch watch;
    accumulate_normal_equations(runtime, grid, sample, 0, normal, std::span(sums).first(grid.unknowns()),
                                std::span(sums).last(grid.unknowns()), next_strip);
    accumulate = watch.seconds() * scale;
  }
  normal.clear();
  const Stopwatch watch;
  StripPass(runtime, grid, sample, 0, StripPass::Depth::shallow).run("", {[](StripWork& work, std::size_t, int) {
                                                                       work.elimination.orthogonalise(work.equations,
                                                                                                      0);
                                                                     }});
  const double linearise = watch.seconds() * scale;

  // Small panels run below the rate of a typical one, which a cost for each entry accounts for.
  const int threads = runtime.workers().size();
  const double rate = grid.flops > 1e9 ? measure_rate(runtime.backend(), threads) : 1e10;
  const double factor = (grid.flops + 400.0 * static_cast<double>(grid.entries)) / rate;
  const bool paged = resident_working_bytes(problem) > runtime.budget().available();
  const double paging =
      paged ? static_cast<double>(grid.factor_bytes() + problem.counts.track_bytes) / kPagingBytesPerSecond : 0;

  TimeNeeds needs;
  needs.iteration = accumulate + 1.7 * linearise + (options.method == Method::qr ? 8 : 1) * factor + paging;
  needs.quality = 2 * linearise;
  if (options.quality != Quality::none) needs.quality += 2 * factor + (free_network ? 2.5 : 1.5) * accumulate + paging;
  needs.writing =
      1.5 * seconds_per_number() * static_cast<double>(written_numbers(problem.counts, options.quality)) / threads +
      static_cast<double>(disk_needs(problem, options, 0).results) / (kPagingBytesPerSecond / 2);
  return needs;
}

}  // namespace quire
