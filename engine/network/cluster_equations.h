// The equations of measurements that are correlated with each other.
//
// With L·Lᵀ the covariance of the members in use, their rows are multiplied by W = L⁻¹. Each member then stays one
// observation, which says what it adds to those before it. A rejected member says what it adds to all that are in use,
// times kRejectedWeight, so its error reaches no other.
#pragma once

#include "engine/model/clusters.h"
#include "engine/network/lineariser.h"
#include "kernels/cpu/dense.h"

namespace quire {

struct ClusterWhitening {
  struct Member {
    const Item* item;
    Reading reading;
    Eigen::Index first = 0;  ///< Its rows in the matrices, where those in use come first.
    bool out = false;
    double square = 0;  ///< Of its whitened residuals.
    double weight = 1;  ///< On its rows.
  };

  /// Keeps pointers to the items. `verdicts` is null, or starts at the first of them.
  ClusterWhitening(const Lineariser& lineariser, std::span<const Item> items, const Verdict* verdicts);

  std::vector<Member> members;  ///< In the order of the items.
  Eigen::Index used = 0;        ///< Rows.
  DenseRows w;                  ///< Without the members' weights.
  Eigen::VectorXd whitened;     ///< W·v.
};

struct ClusterDesign {
  ClusterDesign(const Lineariser& lineariser, const ClusterWhitening& whitening);

  /// A group for each member.
  void add_to(const ClusterWhitening& whitening, Equations& out) const;

  std::vector<Link> links;  ///< All that the members have, in order. The columns are their unknowns.
  DenseRows plain;          ///< A, in the observations' own units.
  DenseRows whitened;       ///< W·A.
};

/// Calls visit(index of its first item, whitening) for each cluster of a strip.
void for_each_cluster(const Lineariser& lineariser, std::size_t strip,
                      const std::function<void(std::uint32_t, const ClusterWhitening&)>& visit);

/// op(a)·b
DenseRows dense_times(const DenseRows& a, const DenseRows& b, Side side = Side::plain);

struct ClusterBytes {
  std::size_t equations = 0;  ///< What a strip's clusters add to it.
  std::size_t workspace = 0;  ///< The matrices of the largest, which a thread holds while it works on that.
};
ClusterBytes cluster_bytes(const Problem& problem, std::span<const Item> items);
/// For all threads.
std::size_t cluster_workspace_bytes(const Problem& problem, int threads);

}  // namespace quire
