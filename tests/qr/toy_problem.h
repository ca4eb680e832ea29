// Linear problems small enough for a dense answer, and a job that takes one through the reduced system.
#pragma once

#include <Eigen/Core>

#include "engine/job/job.h"
#include "engine/linear/reduced_system.h"

namespace quire::test {

struct ToyProblem {
  struct Observation {
    std::vector<std::uint32_t> nodes;
    Eigen::MatrixXd values;  ///< The columns of the nodes, side by side.
    Eigen::MatrixXd local;   ///< Three columns.
    Eigen::VectorXd residual;
  };
  struct Group {
    std::uint8_t free_axes;
    std::vector<Observation> observations;
  };

  std::vector<std::uint16_t> widths;
  std::vector<Group> groups;
  std::size_t groups_per_strip = 5;
  double damping = 0;
  std::vector<std::uint32_t> held_nodes;  ///< The first unknown of each is held.

  /// The nodes' unknowns are numbered in the order of the nodes.
  int first_unknown(std::uint32_t node) const;
  int unknowns() const { return first_unknown(widths.size()); }
  /// Calls visit(column, unknown) for the columns of Observation::values.
  void for_each_column(const Observation& observation, const std::function<void(int, int)>& visit) const;
  /// Replaces an unknown's column by `own` times itself plus `before` times the one before it in its node.
  void mix_column(int unknown, double own, double before);
};

struct ToyShape {
  std::uint32_t nodes;
  int groups;
  std::uint32_t reach = 4;  ///< A group's nodes are this close together, but for the last node, which any may see.
  int widest = 4;
};
ToyProblem random_toy(unsigned seed, const ToyShape& shape);
/// Minimises |a·x − b|², with a node for each column.
ToyProblem dense_toy(const Eigen::MatrixXd& a, const Eigen::VectorXd& b);

struct ToyAnswer {
  std::vector<double> solution, variances;              ///< Of the nodes' unknowns.
  std::vector<double> local_solution, local_variances;  ///< Three for each group.
  std::vector<double> hat;                              ///< As in Leverage::Row.
  std::vector<double> shifts;
  std::vector<Pivot> pivots;
  std::vector<double> diagonal, factor;  ///< In the grid's order.
  double hat_trace = 0;
  std::size_t blurred = 0;
  std::uint32_t widest_front = 0;

  bool operator==(const ToyAnswer&) const = default;
};

/// Throws Cancelled if the options say so, and goes on from there when called again with the same work folder.
ToyAnswer solve_toy(const ToyProblem& toy, RunOptions options, const Tuning& tuning = {});
/// By Eigen's Householder QR of the whole matrix, without the columns that `pivots` holds.
ToyAnswer solve_densely(const ToyProblem& toy, const std::vector<Pivot>& pivots);

}  // namespace quire::test
