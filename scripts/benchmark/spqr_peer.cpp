// Solves one linear least-squares problem with SuiteSparseQR and prints one line of JSON.
//
//   spqr_peer colamd|metis A.mtx b.mtx    Matrix Market: a coordinate matrix and an array
//   spqr_peer colamd|metis FILE           the first Gauss-Newton step of an uncompressed BAL file
//
// Q is applied to the right-hand side and discarded, as in quire. OPENBLAS_NUM_THREADS sets the threads.
#include <sys/resource.h>

#include <SuiteSparseQR.hpp>
#include <array>
#include <chrono>
#include <complex>
#include <cstdio>
#include <fstream>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Index = SuiteSparse_long;
using Complex = std::complex<double>;
constexpr int kCamera = 9;  // Rotation vector, translation, f, k1, k2.
constexpr int kUnknowns = kCamera + 3;

struct System {
  cholmod_sparse* a = nullptr;
  cholmod_dense* b = nullptr;
};

// Analytic in each unknown, so that a step along the imaginary axis gives the derivative.
std::array<Complex, 2> project(const std::array<Complex, kUnknowns>& x) {
  const Complex* point = &x[kCamera];
  const Complex square = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
  const Complex angle = std::sqrt(square);
  const bool small = square.real() < 1e-12;
  const Complex sine = small ? 1.0 : std::sin(angle) / angle;
  const Complex versine = small ? 0.5 : (1.0 - std::cos(angle)) / square;
  const Complex along = x[0] * point[0] + x[1] * point[1] + x[2] * point[2];
  std::array<Complex, 3> q;
  for (int i = 0; i < 3; ++i) {
    const Complex cross = x[(i + 1) % 3] * point[(i + 2) % 3] - x[(i + 2) % 3] * point[(i + 1) % 3];
    q[i] = point[i] + sine * cross + versine * (along * x[i] - square * point[i]) + x[3 + i];
  }
  const Complex u = -q[0] / q[2];
  const Complex v = -q[1] / q[2];
  const Complex r2 = u * u + v * v;
  const Complex scale = x[6] * (1.0 + r2 * (x[7] + r2 * x[8]));
  return {scale * u, scale * v};
}

System linearise_bal(const char* path, cholmod_common* common) {
  struct Ray {
    Index camera, point;
    double measured[2];
  };
  std::ifstream file(path);
  Index cameras = 0, points = 0, count = 0;
  file >> cameras >> points >> count;
  std::vector<Ray> rays(count);
  for (Ray& ray : rays) file >> ray.camera >> ray.point >> ray.measured[0] >> ray.measured[1];
  std::vector<double> values(kCamera * cameras + 3 * points);
  for (double& value : values) file >> value;
  if (!file) throw std::runtime_error("the BAL file is missing or cut short");

  cholmod_triplet* entries =
      cholmod_l_allocate_triplet(2 * count, values.size(), 2 * kUnknowns * count, 0, CHOLMOD_REAL, common);
  cholmod_dense* b = cholmod_l_zeros(2 * count, 1, CHOLMOD_REAL, common);
  if (entries == nullptr || b == nullptr) throw std::runtime_error("out of memory");
  for (Index index = 0; index < count; ++index) {
    constexpr double kStep = 1e-40;
    const Ray& ray = rays[index];
    const auto column = [&](int j) {
      return j < kCamera ? kCamera * ray.camera + j : kCamera * cameras + 3 * ray.point + j - kCamera;
    };
    std::array<Complex, kUnknowns> x;
    for (int j = 0; j < kUnknowns; ++j) x[j] = values.at(column(j));
    for (int j = 0; j < kUnknowns; ++j) {
      x[j].imag(kStep);
      const std::array<Complex, 2> image = project(x);
      x[j].imag(0);
      for (int axis = 0; axis < 2; ++axis, ++entries->nnz) {
        static_cast<Index*>(entries->i)[entries->nnz] = 2 * index + axis;
        static_cast<Index*>(entries->j)[entries->nnz] = column(j);
        static_cast<double*>(entries->x)[entries->nnz] = image[axis].imag() / kStep;
        static_cast<double*>(b->x)[2 * index + axis] = ray.measured[axis] - image[axis].real();
      }
    }
  }
  cholmod_sparse* a = cholmod_l_triplet_to_sparse(entries, 0, common);
  cholmod_l_free_triplet(&entries, common);
  return {a, b};
}

System read_matrix_market(const char* matrix, const char* right, cholmod_common* common) {
  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;
  const File a(std::fopen(matrix, "r"), std::fclose);
  const File b(std::fopen(right, "r"), std::fclose);
  if (!a || !b) throw std::runtime_error("a file cannot be opened");
  return {cholmod_l_read_sparse(a.get(), common), cholmod_l_read_dense(b.get(), common)};
}

void solve_and_report(const System& system, int ordering, cholmod_common* common) {
  if (system.a == nullptr || system.b == nullptr) throw std::runtime_error("the problem cannot be read");
  const auto start = std::chrono::steady_clock::now();
  cholmod_dense* x = SuiteSparseQR<double>(ordering, SPQR_DEFAULT_TOL, system.a, system.b, common);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  if (x == nullptr) throw std::runtime_error("SuiteSparseQR failed with status " + std::to_string(common->status));
  double plus[2] = {1, 0};
  double minus[2] = {-1, 0};
  cholmod_l_sdmult(system.a, 0, minus, plus, x, system.b, common);
  const double residual = cholmod_l_norm_dense(system.b, 2, common);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf(R"({"rows": %zu, "columns": %zu, "rank": %ld, "vtpv": %.12g, "flops": %.3g, "seconds": %.3f, )"
              R"("peak_memory_bytes": %ld})"
              "\n",
              system.a->nrow, system.a->ncol, common->SPQR_istat[4], residual * residual, common->SPQR_flopcount,
              seconds.count(), usage.ru_maxrss * 1024);
}

}  // namespace

int main(int count, char** arguments) {
  const std::string ordering = count > 1 ? arguments[1] : "";
  if (count < 3 || count > 4 || (ordering != "colamd" && ordering != "metis")) {
    std::fputs("usage: spqr_peer colamd|metis (A.mtx b.mtx | BAL_FILE)\n", stderr);
    return 2;
  }
  cholmod_common common;
  cholmod_l_start(&common);
  try {
    solve_and_report(
        count == 3 ? linearise_bal(arguments[2], &common) : read_matrix_market(arguments[2], arguments[3], &common),
        ordering == "metis" ? SPQR_ORDERING_METIS : SPQR_ORDERING_COLAMD, &common);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "spqr_peer: %s\n", error.what());
    return 1;
  }
  return 0;
}
