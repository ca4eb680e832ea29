// An adjustment the slow and plain way: every parameter as the user sees it is a column of one dense matrix,
// derivatives are finite differences, and the datum comes from the eigenvectors of the normal matrix. It shares only
// the readers and the residual functions with the engine.
#pragma once

#include <Eigen/Core>
#include <set>

#include "engine/formats/input.h"
#include "tests/support/results.h"

namespace quire::test {

class DenseReference {
 public:
  /// Starts from the results in `out`, and takes from them only which points carry the inner constraints.
  DenseReference(const std::filesystem::path& input, const std::filesystem::path& out);

  /// The largest relative difference between the results and this, and where it is.
  struct Difference {
    double size = 0;
    std::string where;
    int compared = 0;
  };
  Difference compare() const;

  /// Unknowns go by "point/17/x", and observations by "image/3/17/x" or "distance/A/B/". Angles are in degrees.
  std::map<std::string, int> columns, rows;
  Eigen::MatrixXd design, cofactors;
  Eigen::VectorXd values, v, r, w, mdb;
  Eigen::VectorXd last_step;  ///< From the results to the minimum.
  Eigen::MatrixXd gain;       ///< The change of the unknowns per unit of each observation.
  int defect = 0;
  double sigma0 = 0;
  double inner_misfit = 0;  ///< How far the results are from meeting the inner constraints, in sd.

 private:
  struct Sink;
  void take_results();
  Eigen::VectorXd residuals(const Eigen::VectorXd& unknowns, bool name_rows = false);
  void linearise();
  void invert();

  std::filesystem::path out_;
  Network network_;
  std::vector<std::pair<std::uint32_t, RayRecord>> rays_;
  std::vector<std::pair<std::uint32_t, double>> free_;  // The parameter and its unit, by column.
  std::vector<double> state_;
  std::set<std::string> datum_points_;
  std::vector<std::tuple<int, int, double>> covariances_;
  Eigen::MatrixXd weights_;
};

}  // namespace quire::test
