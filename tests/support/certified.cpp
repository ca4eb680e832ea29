#include "tests/support/certified.h"

#include <cmath>
#include <iterator>
#include <sstream>
#include <stdexcept>

#include "tests/support/files.h"

namespace quire::test {

Certified::Certified(const std::string& name) {
  constexpr int kFirstValueLine = 31, kFirstDataLine = 61;
  std::vector<std::vector<double>> rows;
  std::istringstream file(read_file(data_folder() / "nist" / (name + ".dat")));
  int number = 0;
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    std::string label;
    if (++number >= kFirstDataLine) {
      rows.emplace_back(std::istream_iterator<double>(words), std::istream_iterator<double>());
      if (rows.back().empty()) rows.pop_back();
    } else if (number >= kFirstValueLine && words >> label && label == "B" + std::to_string(values.size())) {
      words >> values.emplace_back() >> sd.emplace_back();
    }
  }
  if (values.size() < 6) throw std::runtime_error(name + " has too few certified values");
  a = Eigen::MatrixXd::Ones(std::ssize(rows), std::ssize(values));
  b.resize(a.rows());
  for (int i = 0; i < a.rows(); ++i) {
    b[i] = rows[i][0];
    for (int j = 1; j < a.cols(); ++j) a(i, j) = rows[i].size() == 2 ? std::pow(rows[i][1], j) : rows[i][j];
  }
}

}  // namespace quire::test
