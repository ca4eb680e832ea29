#include "tests/qr/toy_problem.h"

#include <Eigen/QR>
#include <algorithm>
#include <numeric>
#include <random>

namespace quire::test {

int ToyProblem::first_unknown(std::uint32_t node) const {
  return std::accumulate(widths.begin(), widths.begin() + node, 0);
}

void ToyProblem::for_each_column(const Observation& observation, const std::function<void(int, int)>& visit) const {
  int column = 0;
  for (const std::uint32_t node : observation.nodes) {
    for (int j = 0, first = first_unknown(node); j < widths[node]; ++j) visit(column++, first + j);
  }
}

void ToyProblem::mix_column(int unknown, double own, double before) {
  for (Group& group : groups) {
    for (Observation& observation : group.observations) {
      Eigen::MatrixXd& values = observation.values;
      for_each_column(observation, [&](int j, int at) {
        for (int i = 0; at == unknown && i < values.rows(); ++i)
          values(i, j) = own * values(i, j) + before * values(i, j - 1);
      });
    }
  }
}

ToyProblem random_toy(unsigned seed, const ToyShape& shape) {
  std::mt19937 random(seed);
  const auto noise = [&](int rows, int columns) {
    Eigen::MatrixXd matrix(rows, columns);
    std::generate_n(matrix.data(), matrix.size(), [&] { return static_cast<double>(random()) / (1U << 31) - 1; });
    return matrix;
  };
  ToyProblem toy;
  for (std::uint32_t node = 0; node < shape.nodes; ++node) toy.widths.push_back(1 + random() % shape.widest);
  for (int index = 0; index < shape.groups; ++index) {
    constexpr std::array<std::uint8_t, 6> kAxes = {7, 7, 7, 5, 2, 0};
    ToyProblem::Group& group = toy.groups.emplace_back(ToyProblem::Group{kAxes[random() % kAxes.size()], {}});
    for (int count = 3 + static_cast<int>(random() % 3); count > 0; --count) {
      ToyProblem::Observation observation;
      // Some observations see the local unknowns alone, as control does.
      if (count == 1 || random() % 8 != 0) {
        observation.nodes.push_back((index + (count > 1 ? random() % shape.reach : 0)) % shape.nodes);
        if (random() % 4 == 0 && observation.nodes[0] != shape.nodes - 1) observation.nodes.push_back(shape.nodes - 1);
      }
      const int rows = count <= 2 ? 2 : 1 + static_cast<int>(random() % 4);
      int columns = 0;
      for (const std::uint32_t node : observation.nodes) columns += toy.widths[node];
      observation.values = noise(rows, columns);
      observation.local = noise(rows, 3);
      for (int axis = 0; axis < 3; ++axis) observation.local.col(axis) *= group.free_axes >> axis & 1;
      observation.residual = noise(rows, 1);
      group.observations.push_back(observation);
    }
  }
  return toy;
}

ToyProblem dense_toy(const Eigen::MatrixXd& a, const Eigen::VectorXd& b) {
  ToyProblem toy{std::vector<std::uint16_t>(a.cols(), 1), {}, 1000};
  for (int row = 0; row < a.rows(); ++row) {
    std::vector<std::uint32_t> nodes;
    for (int column = 0; column < a.cols(); ++column) {
      if (a(row, column) != 0) nodes.push_back(column);
    }
    Eigen::MatrixXd values(1, nodes.size());
    for (int j = 0; j < values.cols(); ++j) values(0, j) = a(row, nodes[j]);
    toy.groups.push_back({0, {{nodes, values, Eigen::MatrixXd::Zero(1, 3), Eigen::VectorXd::Constant(1, -b[row])}}});
  }
  return toy;
}

namespace {

// The nodes' unknowns, then three for each group. The last column is the right-hand side.
Eigen::MatrixXd whole_toy_matrix(const ToyProblem& toy) {
  const int columns = toy.unknowns() + 3 * static_cast<int>(toy.groups.size());
  Eigen::Index row = 0;
  for (const ToyProblem::Group& group : toy.groups) {
    for (const ToyProblem::Observation& observation : group.observations) row += observation.residual.size();
  }
  Eigen::MatrixXd whole = Eigen::MatrixXd::Zero(std::exchange(row, 0), columns + 1);
  int local = toy.unknowns();
  for (const ToyProblem::Group& group : toy.groups) {
    for (const ToyProblem::Observation& observation : group.observations) {
      for (int i = 0; i < observation.residual.size(); ++i, ++row) {
        toy.for_each_column(observation, [&](int j, int unknown) { whole(row, unknown) = observation.values(i, j); });
        for (int axis = 0; axis < 3; ++axis) whole(row, local + axis) = observation.local(i, axis);
        whole(row, columns) = -observation.residual[i];
      }
    }
    local += 3;
  }
  return whole;
}

}  // namespace

ToyAnswer solve_densely(const ToyProblem& toy, const std::vector<Pivot>& pivots) {
  const Eigen::MatrixXd whole = whole_toy_matrix(toy);
  const Eigen::Index columns = whole.cols() - 1;
  const int unknowns = toy.unknowns();
  std::vector<int> kept;
  for (int j = 0; j < columns; ++j) {
    if (j < unknowns ? pivots[j] == Pivot::regular : whole.col(j).norm() > 0) kept.push_back(j);
  }
  const auto rank = static_cast<Eigen::Index>(kept.size());
  Eigen::MatrixXd a = Eigen::MatrixXd::Zero(whole.rows() + (toy.damping > 0 ? rank : 0), rank);
  for (int j = 0; j < rank; ++j) {
    a.col(j).head(whole.rows()) = whole.col(kept[j]);
    if (toy.damping > 0) a(whole.rows() + j, j) = std::sqrt(toy.damping) * whole.col(kept[j]).norm();
  }
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(a);
  const Eigen::MatrixXd q = qr.householderQ() * Eigen::MatrixXd::Identity(a.rows(), rank);
  const Eigen::MatrixXd q_transposed = q.topRows(whole.rows()).transpose();
  const Eigen::MatrixXd solved = qr.matrixQR().topRows(rank).triangularView<Eigen::Upper>().solve(q_transposed);
  Eigen::MatrixXd inverse = Eigen::MatrixXd::Zero(whole.rows(), columns);  // The pseudo-inverse, transposed.
  for (int j = 0; j < rank; ++j) inverse.col(kept[j]) = solved.row(j).transpose();

  ToyAnswer answer;
  for (int j = 0; j < columns; ++j) {
    (j < unknowns ? answer.solution : answer.local_solution).push_back(inverse.col(j).dot(whole.col(columns)));
    (j < unknowns ? answer.variances : answer.local_variances).push_back(inverse.col(j).squaredNorm());
  }
  Eigen::Index first = 0;
  int local = unknowns;
  for (const ToyProblem::Group& group : toy.groups) {
    for (const ToyProblem::Observation& observation : group.observations) {
      const Eigen::Index rows = observation.residual.size();
      for (Eigen::Index i = first; i < first + rows; ++i) {
        for (Eigen::Index j = first; j < first + rows; ++j) {
          if (rows <= 3 || j == i) answer.hat.push_back(q_transposed.col(i).dot(q_transposed.col(j)));
        }
        for (int axis = 0; axis < 3; ++axis) answer.shifts.push_back(inverse(i, local + axis));
      }
      first += rows;
    }
    local += 3;
  }
  return answer;
}

}  // namespace quire::test
