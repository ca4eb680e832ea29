#include "engine/commands/adjust/time_needs.h"

#include "engine/formats/text/csv_cells.h"
#include "engine/linear/reduced_system.h"
#include "engine/linear/stopwatch.h"
#include "engine/network/gradient_choice.h"
#include "engine/output/figures/columns.h"
#include "kernels/devices.h"

namespace quire {
namespace {

// Between the store and memory, while the system's page cache holds the files or the disk is an SSD.
constexpr double kPagingBytesPerSecond = 1.2e9;

// Times, as measured on the reference shapes.
constexpr double kFlopsPerEntry = 400;  // Small panels run below the rate of a typical one.
constexpr double kLeastTimedFlops = 1e9, kUntimedFlopRate = 1e10;
constexpr double kLinearisationsPerStep = 1.7;
constexpr double kFactorisationsPerQr = 8, kFactorisationsPerInverse = 2;
constexpr double kSumsPerAssessment = 1.5, kSumsPerFreeAssessment = 2.5;
constexpr double kWritingPerFormatting = 1.5;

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

  const int threads = runtime.workers().size();
  const double rate = grid.flops > kLeastTimedFlops ? measure_rate(runtime.backend(), threads) : kUntimedFlopRate;
  const double factor = (grid.flops + kFlopsPerEntry * static_cast<double>(grid.entries)) / rate;
  const bool paged = resident_working_bytes(problem) > runtime.budget().available();
  const double paging =
      paged ? static_cast<double>(grid.factor_bytes() + problem.counts.track_bytes) / kPagingBytesPerSecond : 0;

  TimeNeeds needs;
  const bool iterative = options.method == Method::iterative;
  const bool gradients = iterative || (options.method == Method::cholesky && gradients_pay(runtime, grid));
  const double solve = gradients ? kUsualGradientSteps / 2 * gradient_step_flops(grid, runtime.budget().limit()) / rate
                                 : (options.method == Method::qr ? kFactorisationsPerQr : 1) * factor + paging;
  needs.iteration = accumulate + kLinearisationsPerStep * linearise + solve;
  needs.quality = 2 * linearise + (gradients && !iterative ? factor + paging : 0);
  if (options.quality != Quality::none)
    needs.quality += kFactorisationsPerInverse * factor +
                     (free_network ? kSumsPerFreeAssessment : kSumsPerAssessment) * accumulate + paging;
  needs.writing = kWritingPerFormatting * seconds_per_number() *
                      static_cast<double>(written_numbers(problem.counts, options.quality)) / threads +
                  static_cast<double>(disk_needs(problem, options, 0).results) / (kPagingBytesPerSecond / 2);
  return needs;
}

}  // namespace quire
