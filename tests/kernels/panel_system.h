// A small sparse system, solved panel by panel through the kernel interface and compared with dense answers.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "kernels/backend.h"

namespace quire::test {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct PanelSystem {
  /// A seeded positive definite matrix cut into panels of these widths. Below its diagonal block, each panel has runs
  /// of three rows with this probability, and the rows that earlier panels fill in.
  PanelSystem(std::vector<int> panel_widths, double density);

  /// Multiplies the unknowns by powers of ten, up to this many either way.
  void scale(double decades);
  /// Makes an unknown a multiple of an earlier one in its panel.
  void make_dependent(int unknown, int earlier);
  std::vector<double> least_pivots() const;

  std::vector<int> widths;
  std::vector<std::vector<int>> unknowns;  ///< Of each panel's rows.
  Eigen::MatrixXd matrix;
  std::vector<Pivot> pivots;
};

struct PanelSolution {
  std::vector<RowMajorMatrix> factor, inverse;
  std::vector<Pivot> pivots;

  bool operator==(const PanelSolution&) const = default;
};

/// If `interrupted`, the panel is closed after every update and goes on with another worker.
PanelSolution solve_by_panels(Backend& backend, const PanelSystem& system, bool interrupted = false);

/// Eigen's L and inverse for the regular unknowns, with zeros for the others.
struct DenseAnswer {
  DenseAnswer(const Eigen::MatrixXd& matrix, const std::vector<Pivot>& pivots);

  Eigen::MatrixXd factor, inverse;
};

/// The largest error of any entry of L or Z, relative to the scale of its own unknowns. Infinite for a NaN.
double largest_error(const PanelSystem& system, const PanelSolution& solution, const DenseAnswer& answer);

}  // namespace quire::test
