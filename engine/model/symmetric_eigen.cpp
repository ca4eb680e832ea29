#include "engine/model/symmetric_eigen.h"

#include <Eigen/Eigenvalues>

namespace quire {

SymmetricEigen::SymmetricEigen(const Eigen::MatrixXd& matrix) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  values = solver.eigenvalues();
  vectors = solver.eigenvectors();
}

Eigen::VectorXd SymmetricEigen::solve(const Eigen::VectorXd& right, double tolerance) const {
  Eigen::VectorXd solution = Eigen::VectorXd::Zero(right.size());
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    if (values[i] > tolerance * values[values.size() - 1]) {
      solution += vectors.col(i) * (vectors.col(i).dot(right) / values[i]);
    }
  }
  return solution;
}

}  // namespace quire
