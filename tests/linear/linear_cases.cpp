#include "tests/linear/linear_cases.h"

#include <cblas.h>
#include <fmt/format.h>

#include <algorithm>

namespace quire::test {
namespace {

void write_matrix(const std::filesystem::path& path, const Eigen::MatrixXd& matrix) {
  std::string entries;
  int count = 0;
  for (const double* value = matrix.data(); value < matrix.data() + matrix.size(); ++value) {
    if (*value == 0) continue;
    const auto at = value - matrix.data();
    entries += fmt::format("{} {} {}\n", at % matrix.rows() + 1, at / matrix.rows() + 1, *value);
    ++count;
  }
  write_file(path, fmt::format("%%MatrixMarket matrix coordinate real general\n{} {} {}\n{}", matrix.rows(),
                               matrix.cols(), count, entries));
}

}  // namespace

MatrixFiles LinearCase::write(const std::filesystem::path& folder) const {
  MatrixFiles files{folder / "A.mtx", folder / "b.mtx"};
  write_matrix(files.matrix, a);
  write_matrix(files.right, b);
  if (sigmas.size() > 0) write_matrix(files.sigmas = folder / "sigmas.mtx", sigmas);
  return files;
}

// On the BLAS, since the tests themselves are not optimised.
DenseAnswer::DenseAnswer(const Eigen::MatrixXd& a, const Eigen::VectorXd& b) {
  const auto m = static_cast<int>(a.rows());
  const auto n = static_cast<int>(a.cols());
  Eigen::MatrixXd r(m, n + 1);
  std::copy_n(b.data(), m, std::copy_n(a.data(), a.size(), r.data()));
  std::vector<double> products(n);
  for (int j = 0; j < n; ++j) {
    double* u = &r(j, j);
    const double diagonal = -std::copysign(cblas_dnrm2(m - j, u, 1), u[0]);
    u[0] -= diagonal;
    cblas_dgemv(CblasColMajor, CblasTrans, m - j, n - j, 1, u + m, m, u, 1, 0, products.data(), 1);
    cblas_dger(CblasColMajor, m - j, n - j, 1 / (diagonal * u[0]), u, 1, products.data(), 1, u + m, m);
    u[0] = diagonal;
  }
  vtpv = r.col(n).tail(m - n).squaredNorm();
  x = r.col(n).head(n);
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, n, r.data(), m, x.data(), 1);
  inverse_root.setIdentity(n, n);
  cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, n, n, 1, r.data(), m,
              inverse_root.data(), n);
}

Eigen::MatrixXd read_dense(const std::filesystem::path& path) {
  MatrixMarketReader reader(path);
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(reader.header().rows, reader.header().columns);
  reader.read([&](std::int64_t row, std::int64_t column, double value) { matrix(row, column) += value; });
  return matrix;
}

double relative_error(const Eigen::MatrixXd& actual, const Eigen::MatrixXd& expected) {
  if (actual.rows() != expected.rows() || actual.cols() != expected.cols() || actual.hasNaN() || expected.hasNaN())
    return INFINITY;
  return (actual - expected).cwiseAbs().maxCoeff<Eigen::PropagateNaN>() / expected.cwiseAbs().maxCoeff();
}

Eigen::VectorXd column_of(const std::vector<CsvRecord>& table, const std::string& name) {
  Eigen::VectorXd values(table.size());
  std::transform(table.begin(), table.end(), values.data(), [&](const CsvRecord& row) { return row(name); });
  return values;
}

std::vector<std::string> stop_in_every_task(RunOptions& options, const std::function<void()>& run) {
  std::vector<std::string> tasks;
  bool stop = false;
  options.on_progress = [&](const Progress& progress) {
    const std::string task = fmt::format("{}/{}", progress.stage, progress.task);
    if (stop || progress.task.empty() || std::count(tasks.begin(), tasks.end(), task) > 0) return;
    tasks.push_back(task);
    stop = true;
  };
  options.cancelled = [&] { return stop; };
  for (bool ended = false; !ended; stop = false) {
    try {
      run();
      ended = true;
    } catch (const Cancelled&) {
    }
  }
  options.on_progress = {};
  options.cancelled = {};
  return tasks;
}

}  // namespace quire::test
