// Which blocks of unknowns meet in the reduced normal equations.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "storage/external_sorter.h"

namespace quire {

/// Symmetric, without the diagonal.
struct Graph {
  std::vector<std::uint64_t> start = {0};
  std::vector<std::uint32_t> neighbours;

  std::uint32_t size() const { return static_cast<std::uint32_t>(start.size() - 1); }
  std::span<const std::uint32_t> operator[](std::uint32_t node) const {
    return {neighbours.data() + start[node], neighbours.data() + start[node + 1]};
  }
};

/// Collects edges through an external sort, so that the graph's size is known before it takes any memory.
class GraphBuilder {
 public:
  /// `earlier` continues from what `flush` returned.
  GraphBuilder(Pager& pager, std::uint32_t nodes, SortedRuns earlier = {});

  /// Joins every pair of these nodes. Repeats do no harm. Several threads may call it at once.
  void add_clique(std::span<const std::uint32_t> nodes);
  const SortedRuns& flush();
  Graph finish();

 private:
  bool has_bit_for_each_pair() const { return std::uint64_t{nodes_} * nodes_ / 64 < std::uint64_t{1} << filter_bits_; }
  void add_edge(std::uint64_t low, std::uint64_t high);

  Pager& pager_;
  std::uint32_t nodes_;
  ExternalSorter sorter_;
  std::mutex sorting_;
  int filter_bits_;
  // Most edges come many times over. If it can, this gathers them as a bit for each pair of nodes. Otherwise it holds
  // recent ones by hash, and few repeats get past it.
  Buffer filter_;
};

}  // namespace quire
