// Small linear problems, their files, and their dense answers.
#pragma once

#include <Eigen/Core>

#include "engine/commands/solve/solve.h"
#include "tests/support/results.h"

namespace quire::test {

struct LinearCase {
  Eigen::MatrixXd a;
  Eigen::VectorXd b;
  Eigen::VectorXd sigmas;  ///< May be empty.

  MatrixFiles write(const std::filesystem::path& folder) const;
};

/// By a dense Householder QR, for a matrix of full rank.
struct DenseAnswer {
  DenseAnswer(const Eigen::MatrixXd& a, const Eigen::VectorXd& b);

  Eigen::VectorXd x;
  Eigen::MatrixXd inverse_root;  ///< R⁻¹, so that Qxx is this times its transpose.
  double vtpv;
};

Eigen::MatrixXd read_dense(const std::filesystem::path& path);

/// The largest difference, relative to the largest entry of `expected`. Infinite if anything is NaN.
double relative_error(const Eigen::MatrixXd& actual, const Eigen::MatrixXd& expected);

Eigen::VectorXd column_of(const std::vector<CsvRecord>& table, const std::string& name);

/// Stops `run` once in each of its tasks, and repeats it until it ends. Returns the tasks.
std::vector<std::string> stop_in_every_task(RunOptions& options, const std::function<void()>& run);

}  // namespace quire::test
