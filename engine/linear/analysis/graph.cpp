#include "engine/linear/analysis/graph.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <numeric>

#include "engine/linear/memory_estimates.h"
#include "storage/ceiling.h"
#include "storage/locking.h"
#include "storage/page_stream.h"

namespace quire {
namespace {

int filter_bits(MemoryBudget& budget, std::uint64_t nodes) {
  const std::uint64_t wanted = std::min(nodes * nodes / 32, std::max<std::uint64_t>(nodes * 64, 1 << 20));
  return static_cast<int>(std::bit_width(std::max<std::uint64_t>(std::min(wanted, budget.available() / 64), 1024))) - 1;
}

}  // namespace

GraphBuilder::GraphBuilder(Pager& pager, std::uint32_t nodes, SortedRuns earlier)
    : pager_(pager),
      nodes_(nodes),
      sorter_(pager, pager.table("edge-runs"), std::move(earlier)),
      filter_bits_(filter_bits(pager.budget(), nodes)),
      filter_(pager.budget().allocate(sizeof(std::uint64_t) << filter_bits_)) {
  std::memset(filter_.data(), 0, filter_.size());
}

inline void GraphBuilder::add_edge(std::uint64_t low, std::uint64_t high) {
  constexpr auto kRelaxed = std::memory_order_relaxed;
  if (has_bit_for_each_pair()) {
    const std::uint64_t pair = low * nodes_ + high, bit = std::uint64_t{1} << pair % 64;
    const std::atomic_ref word(filter_.data<std::uint64_t>()[pair / 64]);
    if ((word.load(kRelaxed) & bit) == 0) word.fetch_or(bit, kRelaxed);
    return;
  }
  const std::uint64_t edge = low << 32 | high;
  const std::atomic_ref recent(filter_.data<std::uint64_t>()[edge * 0x9e3779b97f4a7c15 >> (64 - filter_bits_)]);
  if (recent.load(kRelaxed) == edge) return;
  recent.store(edge, kRelaxed);
  const auto lock = lock_eagerly(sorting_);
  sorter_.add(edge, std::size_t{0});
}

void GraphBuilder::add_clique(std::span<const std::uint32_t> nodes) {
  for (std::size_t i = 1; i < nodes.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (nodes[i] != nodes[j]) add_edge(std::min(nodes[i], nodes[j]), std::max(nodes[i], nodes[j]));
    }
  }
}

const SortedRuns& GraphBuilder::flush() {
  const std::size_t words = has_bit_for_each_pair() ? filter_.size() / sizeof(std::uint64_t) : 0;
  for (std::uint64_t word = 0; word < words; ++word) {
    for (std::uint64_t& bits = filter_.data<std::uint64_t>()[word]; bits != 0; bits &= bits - 1) {
      const std::uint64_t pair = 64 * word + std::countr_zero(bits);
      sorter_.add(pair / nodes_ << 32 | pair % nodes_, std::size_t{0});
    }
  }
  return sorter_.flush();
}

Graph GraphBuilder::finish() {
  flush();
  filter_ = {};
  Graph graph;
  const SortedRuns runs = sorter_.finish();
  pager_.budget().make_room(sizeof(std::uint64_t) * (nodes_ + 2), "for the graph of this network");
  graph.start.assign(nodes_ + 2, 0);
  PagedList<std::uint64_t>::Extent extent;
  PagedList<std::uint64_t> edges(pager_.table("edges"), extent);
  std::uint64_t previous = 0;
  for (SortedReader reader(pager_.table("edge-runs"), runs); reader.next();) {
    if (std::exchange(previous, reader.key()) == reader.key()) continue;
    edges.add(previous);
    ++graph.start[(previous >> 32) + 2];
    ++graph.start[(previous & 0xffffffff) + 2];
  }
  std::partial_sum(graph.start.begin(), graph.start.end(), graph.start.begin());
  try {
    pager_.budget().make_room(sizeof(std::uint32_t) * graph.start.back(), "for the graph of this network");
  } catch (const CeilingTooLow& refusal) {
    // Nobody could foresee how dense the graph is, so this refusal must allow for the rest of the analysis.
    throw CeilingTooLow(pager_.budget().limit(), refusal.wanted + estimate::kAnalysisPerNeighbour * graph.start.back(),
                        refusal.purpose);
  }
  graph.neighbours.resize(graph.start.back());
  edges.for_each([&](std::uint64_t edge) {
    graph.neighbours[graph.start[(edge >> 32) + 1]++] = edge & 0xffffffff;
    graph.neighbours[graph.start[(edge & 0xffffffff) + 1]++] = edge >> 32;
  });
  graph.start.pop_back();
  pager_.table("edges").clear();
  return graph;
}

}  // namespace quire
