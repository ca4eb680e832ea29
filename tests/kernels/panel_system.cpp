#include "tests/kernels/panel_system.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include "tests/kernels/backends.h"

namespace quire::test {
namespace {

constexpr double kUnread = std::numeric_limits<double>::quiet_NaN();

// Calls visit(overlap) if the earlier panel has rows in the diagonal block of the later one.
void with_overlap(const PanelSystem& system, int earlier, int later, const std::function<void(const Overlap&)>& visit) {
  const std::vector<int>&from = system.unknowns[earlier], &to = system.unknowns[later];
  const auto place = [](const std::vector<int>& list, int unknown) {
    return static_cast<int>(std::lower_bound(list.begin(), list.end(), unknown) - list.begin());
  };
  const int first = place(from, to[0]), columns = place(from, to[0] + system.widths[later]) - first;
  if (columns == 0) return;
  std::vector<int> rows(from.begin() + first, from.end());
  for (int& row : rows) row = place(to, row);
  visit({first, columns, rows});
}

Panel keyed_panel(RowMajorMatrix& values) {
  return {values.data(), static_cast<int>(values.rows()), static_cast<int>(values.cols()), fresh_key()};
}

}  // namespace

PanelSystem::PanelSystem(std::vector<int> panel_widths, double density) : widths(std::move(panel_widths)) {
  const int size = std::accumulate(widths.begin(), widths.end(), 0);
  std::mt19937 random(size);
  std::uniform_real_distribution<double> uniform(0, 1);
  Eigen::MatrixXd lower = Eigen::MatrixXd::Identity(size, size);
  int first = 0;
  for (const int width : widths) {
    std::set<int> rows;
    for (int row = first; row < first + width; ++row) rows.insert(row);
    for (int run = first + width; run < size; run += 3) {
      if (uniform(random) >= density) continue;
      for (int row = run; row < std::min(run + 3, size); ++row) rows.insert(row);
    }
    for (const std::vector<int>& earlier : unknowns) {
      const auto next = std::lower_bound(earlier.begin(), earlier.end(), first);
      if (next != earlier.end() && *next < first + width) rows.insert(next, earlier.end());
    }
    unknowns.emplace_back(rows.begin(), rows.end());
    for (const int row : rows) {
      for (int column = first; column < std::min(row, first + width); ++column) {
        lower(row, column) = (uniform(random) - 0.5) * 4 / std::sqrt(size);
      }
    }
    first += width;
  }
  matrix = lower * lower.transpose();
  pivots.assign(size, Pivot::regular);
}

void PanelSystem::scale(double decades) {
  for (int n = 0; n < matrix.rows(); ++n) {
    const double factor = std::pow(10, decades * std::sin(7.0 * n));
    matrix.row(n) *= factor;
    matrix.col(n) *= factor;
  }
}

void PanelSystem::make_dependent(int unknown, int earlier) {
  matrix.row(unknown) = 0.7 * matrix.row(earlier);
  matrix.col(unknown) = 0.7 * matrix.col(earlier);
}

std::vector<double> PanelSystem::least_pivots() const {
  std::vector<double> least(matrix.rows());
  for (int n = 0; n < matrix.rows(); ++n) least[n] = 1e-12 * matrix(n, n);
  return least;
}

PanelSolution solve_by_panels(Backend& backend, const PanelSystem& system, bool interrupted) {
  const int count = static_cast<int>(system.widths.size());
  PanelSolution solution{std::vector<RowMajorMatrix>(count), std::vector<RowMajorMatrix>(count), system.pivots};
  const std::vector<double> least = system.least_pivots();
  std::vector<Panel> factor(count), inverse(count);
  std::unique_ptr<PanelWorker> worker = backend.make_worker();
  const auto hand_over = [&] {
    worker->close();
    worker = backend.make_worker();
  };

  for (int panel = 0; panel < count; ++panel) {
    const int first = system.unknowns[panel][0], width = system.widths[panel];
    solution.factor[panel] = system.matrix(system.unknowns[panel], Eigen::seqN(first, width));
    solution.factor[panel].topRows(width).triangularView<Eigen::StrictlyUpper>().setConstant(kUnread);
    factor[panel] = keyed_panel(solution.factor[panel]);
    worker->open_factor(factor[panel]);
    for (int source = 0; source < panel; ++source) {
      with_overlap(system, source, panel, [&](const Overlap& overlap) { worker->subtract(factor[source], overlap); });
      if (!interrupted) continue;
      hand_over();
      worker->open_factor(factor[panel]);
    }
    worker->factor(std::span(least).subspan(first, width), std::span(solution.pivots).subspan(first, width));
  }

  for (int panel = count - 1; panel >= 0; --panel) {
    solution.inverse[panel].setConstant(factor[panel].rows, factor[panel].width, kUnread);
    RowMajorMatrix scratch = solution.inverse[panel];
    inverse[panel] = keyed_panel(solution.inverse[panel]);
    worker->open_inverse(&factor[panel], inverse[panel], scratch.data());
    for (int later = panel + 1; later < count; ++later) {
      with_overlap(system, panel, later, [&](const Overlap& overlap) { worker->gather(inverse[later], overlap); });
      if (!interrupted) continue;
      hand_over();
      worker->open_inverse(nullptr, inverse[panel], scratch.data());
    }
    worker->finish_inverse();
  }
  return solution;
}

DenseAnswer::DenseAnswer(const Eigen::MatrixXd& matrix, const std::vector<Pivot>& pivots)
    : factor(Eigen::MatrixXd::Zero(matrix.rows(), matrix.rows())), inverse(factor) {
  std::vector<int> regular;
  for (int n = 0; n < matrix.rows(); ++n) {
    if (pivots[n] == Pivot::regular) regular.push_back(n);
  }
  const Eigen::LLT<Eigen::MatrixXd> cholesky(Eigen::MatrixXd(matrix(regular, regular)));
  if (cholesky.info() != Eigen::Success) throw std::logic_error("the regular unknowns are not regular");
  Eigen::MatrixXd solved = Eigen::MatrixXd::Identity(cholesky.rows(), cholesky.rows());
  cholesky.solveInPlace(solved);
  factor(regular, regular) = Eigen::MatrixXd(cholesky.matrixL());
  inverse(regular, regular) = solved;
}

double largest_error(const PanelSystem& system, const PanelSolution& solution, const DenseAnswer& answer) {
  double largest = 0;
  const auto compare = [&](double value, double expected, double variance) {
    const double error = value == expected ? 0 : std::abs(value - expected) / std::sqrt(variance);
    largest = std::isnan(error) ? HUGE_VAL : std::max(largest, error);
  };
  for (std::size_t panel = 0; panel < system.widths.size(); ++panel) {
    for (int i = 0; i < std::ssize(system.unknowns[panel]); ++i) {
      for (int j = 0; j < system.widths[panel]; ++j) {
        const int row = system.unknowns[panel][i], column = system.unknowns[panel][j];
        const bool unspecified = solution.pivots[row] != Pivot::regular && solution.pivots[column] == Pivot::regular;
        if (!unspecified) compare(solution.factor[panel](i, j), answer.factor(row, column), system.matrix(row, row));
        compare(solution.inverse[panel](i, j), answer.inverse(row, column),
                answer.inverse(row, row) * answer.inverse(column, column));
      }
    }
  }
  return largest;
}

}  // namespace quire::test
