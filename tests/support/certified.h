// The linear problems among NIST's Statistical Reference Datasets.
#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

namespace quire::test {

/// The model has a constant, and is a polynomial if the data set has one predictor.
struct Certified {
  explicit Certified(const std::string& name);

  Eigen::MatrixXd a;
  Eigen::VectorXd b;
  std::vector<double> values, sd;
};

}  // namespace quire::test
