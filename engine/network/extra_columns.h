// A few further columns C beside the design matrix A, without a place in the grid: the motions of a weak datum, or an
// error that is suspected. With the points eliminated from both, the normal equations are bordered:
//
//     | N   B |          B = AᵀC        M = CᵀC        g = Cᵀl
//     | Bᵀ  M |
//
// so the factor of N serves, and what the columns add is M − Bᵀ·N⁻¹·B.
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/walk.h"

namespace quire {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

class ExtraColumns {
 public:
  /// Sets C for the rows of these equations. It comes as zeros, a column for each.
  using Fill = std::function<void(const StripWork& work, const TrackPlace* place, Eigen::MatrixXd& rows)>;

  /// C is zero in the observations that are not chosen.
  ExtraColumns(Runtime& runtime, const Lineariser& lineariser, const ObservationChoice& choice, int count,
               const Fill& fill);

  /// M.
  const Eigen::MatrixXd& moments() const { return moments_; }

  /// All for a system that is solved at the lineariser's values.
  struct Solved {
    RowMajorMatrix response;   ///< N⁻¹·B: how the unknowns follow each column.
    Eigen::MatrixXd moments;   ///< M − Bᵀ·N⁻¹·B
    Eigen::VectorXd gradient;  ///< Cᵀ times the residuals after the system's step.
  };
  /// Call it once: it uses B up.
  Solved solve(const ReducedSystem& system);

 private:
  void add(const StripWork& work, const Grid& grid, Eigen::MatrixXd& rows);

  MemoryBudget& budget_;
  RowMajorMatrix border_;
  Eigen::MatrixXd moments_;
  Eigen::VectorXd gradient_;
};

/// Takes from each column of `rows` what the eliminated points of these equations can take up.
void eliminate_points(const StripWork& work, Eigen::MatrixXd& rows);
/// A·X for these equations, where X has a row for each unknown.
Eigen::MatrixXd design_times(const Equations& equations, const Grid& grid, const RowMajorMatrix& x);

}  // namespace quire
