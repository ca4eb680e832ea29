// Factors the matrix that factor_benchmark wrote with in-core CHOLMOD and out-of-core MUMPS, and prints one line of
// JSON. Both get METIS's order, which Debian's MUMPS lacks, and two BLAS threads. Only the numerical factorisation is
// timed.
//
//   factor_peers MATRIX_FILE RUNS SCRATCH_FOLDER
#include <cblas.h>
#include <dmumps_c.h>
#include <suitesparse/cholmod.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "matrix_entry.h"

namespace {

struct Matrix {
  int size = 0;
  std::vector<int> rows, columns;
  std::vector<double> values;
};

Matrix read_matrix(const char* path) {
  Matrix matrix;
  std::ifstream file(path, std::ios::binary);
  for (MatrixEntry entry{}; file.read(reinterpret_cast<char*>(&entry), sizeof entry);) {
    matrix.size = std::max(matrix.size, entry.row + 1);
    matrix.rows.push_back(entry.row);
    matrix.columns.push_back(entry.column);
    matrix.values.push_back(entry.value);
  }
  if (matrix.size == 0) throw std::runtime_error(std::string("cannot read ") + path);
  return matrix;
}

template <typename Action>
double best_seconds(int runs, Action action) {
  double best = 1e300;
  for (int run = 0; run < runs; ++run) {
    const auto start = std::chrono::steady_clock::now();
    action();
    best = std::min(best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

// Leaves each unknown's place in the order, from 1, in `places`.
double time_cholmod(Matrix& matrix, int runs, std::vector<int>& places, double& flops) {
  cholmod_common common;
  cholmod_start(&common);
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_METIS;
  const auto size = static_cast<std::size_t>(matrix.size);
  cholmod_triplet triplet{size,
                          size,
                          matrix.values.size(),
                          matrix.values.size(),
                          matrix.rows.data(),
                          matrix.columns.data(),
                          matrix.values.data(),
                          nullptr,
                          -1,
                          CHOLMOD_INT,
                          CHOLMOD_REAL,
                          CHOLMOD_DOUBLE};
  cholmod_sparse* sparse = cholmod_triplet_to_sparse(&triplet, 0, &common);
  cholmod_factor* factor = cholmod_analyze(sparse, &common);
  if (factor == nullptr) throw std::runtime_error("CHOLMOD's analysis failed");
  flops = common.fl;
  const double seconds = best_seconds(runs, [&] { cholmod_factorize(sparse, factor, &common); });
  if (common.status != CHOLMOD_OK) throw std::runtime_error("CHOLMOD's factorisation failed");
  places.resize(size);
  for (int i = 0; i < matrix.size; ++i) places[static_cast<int*>(factor->Perm)[i]] = i + 1;
  cholmod_free_factor(&factor, &common);
  cholmod_free_sparse(&sparse, &common);
  cholmod_finish(&common);
  return seconds;
}

double time_mumps(Matrix& matrix, int runs, std::vector<int>& places, const std::string& scratch) {
  for (int& row : matrix.rows) ++row;
  for (int& column : matrix.columns) ++column;
  DMUMPS_STRUC_C mumps{};
  const auto call = [&](int job) {
    mumps.job = job;
    dmumps_c(&mumps);
    if (mumps.infog[0] < 0) throw std::runtime_error("MUMPS failed with " + std::to_string(mumps.infog[0]));
  };
  mumps.comm_fortran = -987654;
  mumps.par = mumps.sym = 1;
  call(-1);
  mumps.icntl[2] = mumps.icntl[3] = 0;  // Silent.
  mumps.icntl[6] = 1;                   // The given order.
  mumps.icntl[21] = 1;                  // Out of core.
  scratch.copy(mumps.ooc_tmpdir, sizeof mumps.ooc_tmpdir - 1);
  mumps.ooc_tmpdir[std::min(scratch.size(), sizeof mumps.ooc_tmpdir - 1)] = '\0';
  mumps.n = matrix.size;
  mumps.nnz = static_cast<MUMPS_INT8>(matrix.values.size());
  mumps.irn = matrix.rows.data();
  mumps.jcn = matrix.columns.data();
  mumps.a = matrix.values.data();
  mumps.perm_in = places.data();
  call(1);
  const double seconds = best_seconds(runs, [&] { call(2); });
  call(-2);
  return seconds;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 4) throw std::invalid_argument("usage: factor_peers MATRIX_FILE RUNS SCRATCH_FOLDER");
    openblas_set_num_threads(2);
    Matrix matrix = read_matrix(argv[1]);
    std::vector<int> places;
    double flops = 0;
    const double cholmod = time_cholmod(matrix, std::stoi(argv[2]), places, flops);
    const double mumps = time_mumps(matrix, std::stoi(argv[2]), places, argv[3]);
    std::printf("{\"cholmod_flops\": %.4g, \"cholmod_seconds\": %.4g, \"mumps_seconds\": %.4g}\n", flops, cholmod,
                mumps);
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "factor_peers: %s\n", error.what());
    return 2;
  }
}
