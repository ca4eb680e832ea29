// Times the factorisation and the selected inverse of one network beside dgemm, on two threads, and writes its reduced
// matrix for the peers. Each figure is the best of several interleaved runs. Prints one line of JSON.
//
//   factor_benchmark INPUT RUNS [MATRIX_FILE]
#include <cblas.h>
#include <fmt/format.h>

#include <fstream>
#include <thread>

#include "engine/commands/adjust/adjustment.h"
#include "scripts/benchmark/matrix_entry.h"

namespace quire {
namespace {

constexpr int kThreads = 2;

double dgemm_rate() {
  constexpr int kSize = 2400;
  const std::vector<double> a(kSize * kSize, 0.5);
  std::vector<double> c(kSize * kSize);
  openblas_set_num_threads(kThreads);
  double seconds = 1e300;
  for (int run = 0; run < 6; ++run) {
    const Stopwatch watch;
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, kSize, kSize, kSize, 1, a.data(), kSize, a.data(), kSize, 1,
                c.data(), kSize);
    seconds = std::min(seconds, watch.seconds());
  }
  openblas_set_num_threads(1);
  return 2.0 * kSize * kSize * kSize / seconds;
}

void write_lower_triangle(const Grid& grid, BlockColumns& normal, const char* path) {
  std::ofstream file(path, std::ios::binary);
  BlockColumns::Cursor cursor(normal, BlockColumns::Cursor::Access::read);
  for (std::uint32_t block = 0; block < grid.blocks(); ++block) {
    const double* value = cursor.values(block);
    for (const std::uint32_t below : grid.pattern[block]) {
      for (std::uint32_t row = grid.first_unknown[below]; row < grid.first_unknown[below + 1]; ++row) {
        for (std::uint32_t column = grid.first_unknown[block]; column < grid.first_unknown[block + 1]; ++column) {
          const MatrixEntry entry{static_cast<int>(row), static_cast<int>(column), *value++};
          if (row >= column) file.write(reinterpret_cast<const char*>(&entry), sizeof entry);
        }
      }
    }
  }
  if (!file.flush()) throw std::runtime_error(std::string("cannot write ") + path);
}

void measure(Job& job, const Problem& problem, int runs, const char* matrix_file) {
  const Grid& grid = problem.grid;
  job.choose_device(0);
  const Estimate start{start_values(problem.network), 0};
  const Weighting weighting{{}, std::vector(problem.network.groups.size(), 1.0)};
  BlockColumns normal(job.pager().table("normal"), grid);
  BlockColumns inverse(job.pager().table("cofactors"), grid);

  double dgemm = 0;
  double factor_seconds = 1e300;
  double inverse_seconds = 1e300;
  for (int run = 0; run < runs; ++run) {
    std::vector<double> right(grid.unknowns());
    std::vector<double> diagonal(grid.unknowns());
    std::uint64_t next_strip = 0;
    accumulate_normal_equations(job, grid, Lineariser(job.pager(), problem, start, weighting), 0, normal, right,
                                diagonal, next_strip);
    if (matrix_file != nullptr && run == 0) write_lower_triangle(grid, normal, matrix_file);
    FactorProgress progress{0, std::vector(grid.unknowns(), Pivot::regular), right,
                            std::vector<float>(grid.unknowns())};
    Stopwatch watch;
    factor_cholesky(job, grid, normal, right, diagonal, 0, progress);
    factor_seconds = std::min(factor_seconds, watch.lap());
    std::uint32_t pages_done = 0;
    invert_selected(job, grid, inverse, pages_done);
    inverse_seconds = std::min(inverse_seconds, watch.lap());
    dgemm = std::max(dgemm, dgemm_rate());
    std::this_thread::sleep_for(std::chrono::milliseconds(300));  // OpenBLAS's own threads spin for a while.
  }
  fmt::print(
      R"({{"flops": {:.4g}, "dgemm_rate": {:.4g}, "factor_seconds": {:.4g}, "inverse_seconds": {:.4g}, "factor_share": {:.3f}, "inverse_share": {:.3f}}})"
      "\n",
      grid.flops, dgemm, factor_seconds, inverse_seconds, grid.flops / factor_seconds / dgemm,
      2 * grid.flops / inverse_seconds / dgemm);
}

}  // namespace
}  // namespace quire

int main(int argc, char** argv) {
  try {
    if (argc < 3) throw std::invalid_argument("usage: factor_benchmark INPUT RUNS [MATRIX_FILE]");
    quire::Options options;
    options.threads = quire::kThreads;
    options.device = "cpu";
    quire::with_prepared_problem(argv[1], options, [&](const quire::AdjustmentRun& run) {
      quire::measure(run.job, run.problem, std::stoi(argv[2]), argv[3]);
    });
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "factor_benchmark: %s\n", error.what());
    return 2;
  }
}
