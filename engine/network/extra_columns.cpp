#include "engine/network/extra_columns.h"

namespace quire {
namespace {

// Calls visit(row, unknown, value) for each entry of A.
void for_each_design_entry(const Equations& equations, const Grid& grid, const auto& visit) {
  for (const Equations::Observation& observation : equations.observations) {
    const double* value = &equations.values[observation.first_value];
    for (const Link link : equations.links_of(observation)) {
      for (std::uint32_t j = 0; j < link.width; ++j) {
        for (std::uint32_t row = 0; row < observation.rows; ++row)
          visit(observation.first_row + row, grid.first_unknown[link.block] + j, *value++);
      }
    }
  }
}

}  // namespace

void eliminate_points(const StripWork& work, Eigen::MatrixXd& rows) {
  for (const Equations::Group& group : work.equations.groups) {
    if (group.free_axes == 0 || group.rows == 0) continue;
    const Eigen::Map<const RowMajorMatrix> q(work.elimination.q[group.first_row].data(), group.rows, 3);
    auto own = rows.middleRows(group.first_row, group.rows);
    own -= q.lazyProduct(Eigen::MatrixXd(q.transpose().lazyProduct(own)));
  }
}

Eigen::MatrixXd design_times(const Equations& equations, const Grid& grid, const RowMajorMatrix& x) {
  Eigen::MatrixXd product = Eigen::MatrixXd::Zero(equations.residual.size(), x.cols());
  for_each_design_entry(equations, grid, [&](std::uint32_t row, std::uint32_t unknown, double value) {
    product.row(row) += value * x.row(unknown);
  });
  return product;
}

ExtraColumns::ExtraColumns(Runtime& runtime, const Lineariser& lineariser, const ObservationChoice& choice, int count,
                           const Fill& fill)
    : moments_(Eigen::MatrixXd::Zero(count, count)), gradient_(Eigen::VectorXd::Zero(count)) {
  const Grid& grid = lineariser.problem().grid;
  runtime.budget().make_room(2 * sizeof(double) * count * grid.unknowns(), "for the checks of this network");
  border_.setZero(grid.unknowns(), count);
  Eigen::MatrixXd rows;
  for_each_equations(runtime, lineariser, choice, [&](const StripWork& work, const TrackPlace* place) {
    rows.setZero(work.equations.residual.size(), count);
    fill(work, place, rows);
    if (!rows.isZero(0)) add(work, grid, rows);
  });
}

void ExtraColumns::add(const StripWork& work, const Grid& grid, Eigen::MatrixXd& rows) {
  eliminate_points(work, rows);
  moments_ += rows.transpose().lazyProduct(rows);
  gradient_ +=
      rows.transpose().lazyProduct(Eigen::Map<const Eigen::VectorXd>(work.equations.residual.begin(), rows.rows()));
  for_each_design_entry(work.equations, grid, [&](std::uint32_t row, std::uint32_t unknown, double value) {
    border_.row(unknown) += value * rows.row(row);
  });
}

ExtraColumns::Solved ExtraColumns::solve(const ReducedSystem& system) const {
  Solved solved{border_, moments_, gradient_};
  if (border_.rows() == 0) return solved;
  system.apply_inverse(solved.response.data(), static_cast<int>(border_.cols()));
  solved.moments -= border_.transpose().lazyProduct(solved.response);
  solved.gradient +=
      border_.transpose().lazyProduct(Eigen::Map<const Eigen::VectorXd>(system.solution().data(), border_.rows()));
  return solved;
}

}  // namespace quire
