// The OpenCL kernels beside OpenBLAS, on two threads. Each figure is the best of several interleaved runs.
// Usage: kernels_benchmark [DEVICE [RUNS]]
#include <cblas.h>
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <numeric>
#include <random>
#include <thread>

#include "kernels/opencl/opencl_backend.h"

extern "C" {
void dpotrf_(const char* triangle, const int* size, double* values, const int* stride, int* status, std::size_t);
void dtrtri_(const char* triangle, const char* diagonal, const int* size, double* values, const int* stride,
             int* status, std::size_t, std::size_t);
}

namespace quire {
namespace {

constexpr int kThreads = 2;

struct Contender {
  double flops;
  std::function<void()> run;
  std::function<void()> prepare = [] {};
  double best_rate = 0;
};

void compare(std::string_view job, std::string_view reference, int runs, Contender opencl, Contender blas) {
  for (int run = 0; run < runs; ++run) {
    for (Contender* contender : {&opencl, &blas}) {
      contender->prepare();
      // OpenBLAS's threads spin for a while after a call.
      std::this_thread::sleep_for(std::chrono::milliseconds(200));
      const auto start = std::chrono::steady_clock::now();
      contender->run();
      const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
      contender->best_rate = std::max(contender->best_rate, contender->flops / seconds.count() / 1e9);
    }
  }
  fmt::print("{}: OpenCL {:.1f} GF/s, {} {:.1f} GF/s, ratio {:.2f}\n", job, opencl.best_rate, reference, blas.best_rate,
             opencl.best_rate / blas.best_rate);
}

std::vector<double> noise(int count) {
  std::mt19937_64 random(count);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<double> values(count);
  for (double& value : values) value = uniform(random);
  return values;
}

void compare_updates(Backend& backend, int runs) {
  constexpr int kRows = 2048, kWidth = kMaxPanelWidth, kUpdates = 4;
  std::vector<double> source = noise((kWidth + kRows) * kWidth), target(kRows * kWidth);
  std::vector<int> rows(kRows);
  std::iota(rows.begin(), rows.end(), 0);
  const auto worker = backend.make_worker();
  const auto on_device = [&] {
    worker->open_factor({target.data(), kRows, kWidth});
    for (int n = 0; n < kUpdates; ++n)
      worker->subtract({source.data(), kWidth + kRows, kWidth, 1}, {kWidth, kWidth, rows});
    worker->close();
  };
  const auto by_blas = [&] {
    const double* below = &source[kWidth * kWidth];
    for (int n = 0; n < kUpdates; ++n) {
      cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, kRows, kWidth, kWidth, -1, below, kWidth, below, kWidth, 1,
                  target.data(), kWidth);
    }
  };
  // The tile update skips the upper triangle, and gets no credit for it.
  const double flops_per_row = 2.0 * kUpdates * kWidth * kWidth;
  compare("tile update, 2048 x 384 x 384", "dgemm", runs, {flops_per_row * (kRows - (kWidth - 1) / 2.0), on_device},
          {flops_per_row * kRows, by_blas});
}

void compare_decompositions(opencl::TileBackend& backend, int runs) {
  constexpr int kSize = 2048;
  std::vector<double> matrix = noise(kSize * kSize), copy;
  for (int n = 0; n < kSize; ++n) matrix[n * kSize + n] = kSize;
  const std::vector<double> least(kSize, 0);
  std::vector<Pivot> pivots(kSize, Pivot::regular);
  opencl::InverseFactors factors;
  const auto on_device = [&] { backend.decompose({matrix.data(), kSize, kSize}, least, pivots, factors); };
  const auto by_lapack = [&] {
    int status = 0;
    dpotrf_("U", &kSize, copy.data(), &kSize, &status, 1);
    if (status == 0) dtrtri_("U", "N", &kSize, copy.data(), &kSize, &status, 1, 1);
    if (status != 0) throw std::runtime_error("LAPACK found the matrix singular");
  };
  const double flops = 2.0 / 3 * kSize * kSize * kSize;
  compare("decomposition, 2048", "dpotrf + dtrtri", runs, {flops, on_device},
          {flops, by_lapack, [&] { copy = matrix; }});

  double difference = 0;
  for (int row = 0; row < kSize; ++row) {
    for (int at = row * kSize; at <= row * kSize + row; ++at) {
      const double own = std::abs(factors.s[at] - copy[at] / copy[row * kSize + row]);
      if (std::isnan(own) || own > difference) difference = own;
    }
  }
  fmt::print("largest difference in S: {:.1e}\n", difference);
}

}  // namespace
}  // namespace quire

int main(int argc, char** argv) try {
  const auto devices = quire::opencl::find_devices(quire::kThreads);
  const std::size_t index = argc > 1 ? std::stoul(argv[1]) : 0;
  const int runs = argc > 2 ? std::max(std::stoi(argv[2]), 1) : 10;
  if (index >= devices.size()) throw std::runtime_error("no such OpenCL device; see `quire devices`");
  const auto backend = quire::opencl::make_backend(devices[index]);
  openblas_set_num_threads(quire::kThreads);
  fmt::print("{}, OpenBLAS for {}, {} threads\n", backend->name(), openblas_get_corename(), quire::kThreads);
  quire::compare_updates(*backend, runs);
  quire::compare_decompositions(*backend, runs);
} catch (const std::exception& error) {
  std::fprintf(stderr, "kernels_benchmark: %s\n", error.what());
  return 1;
}
