#pragma once

#include <Eigen/Core>

namespace quire {

/// The eigen-decomposition of a small symmetric matrix, compiled once for all sizes.
struct SymmetricEigen {
  explicit SymmetricEigen(const Eigen::MatrixXd& matrix);

  /// The shortest least-squares solution, with eigenvalues below `tolerance` times the largest taken as zero.
  Eigen::VectorXd solve(const Eigen::VectorXd& right, double tolerance) const;

  Eigen::VectorXd values;   ///< Ascending.
  Eigen::MatrixXd vectors;  ///< Columns.
};

}  // namespace quire
