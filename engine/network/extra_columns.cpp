#include "engine/network/extra_columns.h"

namespace quire {
namespace {

constexpr const char* kPurpose = "for the checks of this network";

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
    : budget_(runtime.budget()),
      moments_(Eigen::MatrixXd::Zero(count, count)),
      gradient_(Eigen::VectorXd::Zero(count)) {
  const Grid& grid = lineariser.problem().grid;
  runtime.budget().make_room(sizeof(double) * count * grid.unknowns(), kPurpose);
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

// B is solved in place. Few of its rows are other than zero, and only those are kept for the products.
ExtraColumns::Solved ExtraColumns::solve(const ReducedSystem& system) {
  Solved solved{std::move(border_), moments_, gradient_};
  RowMajorMatrix& b = solved.response;
  if (b.rows() == 0) return solved;
  const auto used = static_cast<std::size_t>((b.array() != 0).rowwise().any().count());
  budget_.make_room(used * (sizeof(double) * b.cols() + sizeof(std::uint32_t)), kPurpose);
  std::vector<std::uint32_t> unknowns;
  unknowns.reserve(used);
  RowMajorMatrix kept(used, b.cols());
  for (std::uint32_t unknown = 0; unknown < b.rows(); ++unknown) {
    if (!(b.row(unknown).array() != 0).any()) continue;
    kept.row(static_cast<Eigen::Index>(unknowns.size())) = b.row(unknown);
    unknowns.push_back(unknown);
  }
  system.apply_inverse(b.data(), static_cast<int>(b.cols()));
  for (Eigen::Index i = 0; i < kept.rows(); ++i) {
    solved.moments -= kept.row(i).transpose().lazyProduct(b.row(unknowns[i]));
    solved.gradient += system.solution()[unknowns[i]] * kept.row(i).transpose();
  }
  return solved;
}

}  // namespace quire
