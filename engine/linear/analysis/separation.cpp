#include "engine/linear/analysis/separation.h"

#include <algorithm>
#include <cmath>

namespace quire {
namespace {

// The node of the highest gain first. Gains only ever rise.
class GainQueue {
 public:
  explicit GainQueue(std::uint32_t nodes) : place_(nodes) {}

  bool empty() const { return heap_.empty(); }
  void clear() { heap_.clear(); }
  void add(std::uint32_t node, std::int64_t gain) {
    heap_.emplace_back();
    rise(heap_.size() - 1, {gain, node});
  }
  void raise(std::uint32_t node, std::int64_t amount) { rise(place_[node], {heap_[place_[node]].gain + amount, node}); }

  std::uint32_t take() {
    const std::uint32_t best = heap_.front().node;
    const Entry last = heap_.back();
    heap_.pop_back();
    std::size_t hole = 0;
    for (std::size_t child = 1; child < heap_.size(); child = 2 * hole + 1) {
      if (child + 1 < heap_.size() && heap_[child + 1].gain > heap_[child].gain) ++child;
      if (heap_[child].gain <= last.gain) break;
      put(std::exchange(hole, child), heap_[child]);
    }
    if (!heap_.empty()) put(hole, last);
    return best;
  }

 private:
  struct Entry {
    std::int64_t gain;
    std::uint32_t node;
  };

  void put(std::size_t place, const Entry& entry) {
    heap_[place] = entry;
    place_[entry.node] = static_cast<std::uint32_t>(place);
  }
  void rise(std::size_t hole, const Entry entry) {
    for (; hole > 0 && heap_[(hole - 1) / 2].gain < entry.gain; hole = (hole - 1) / 2) put(hole, heap_[(hole - 1) / 2]);
    put(hole, entry);
  }

  std::vector<Entry> heap_;
  std::vector<std::uint32_t> place_;
};

void move_node(const WeightedGraph& graph, std::uint32_t node, std::uint8_t to, Separation& separation) {
  separation.weights[std::exchange(separation.part[node], to)] -= graph.weights[node];
  separation.weights[to] += graph.weights[node];
}

class Refiner {
 public:
  Refiner(const WeightedGraph& graph, Separation& separation)
      : graph_(graph), separation_(separation), part_(separation.part), queue_(graph.size()) {
    for (std::uint32_t node = 0; node < graph.size(); ++node) {
      if (part_[node] == kSeparator) separator_.push_back(node);
    }
  }

  // All moves of a pass go to one side, so the separator sweeps over the other. True if the cost fell.
  bool pass(std::uint8_t to) {
    const std::uint8_t other = 1 - to;
    queue_.clear();
    moves_.clear();
    for (const std::uint32_t node : separator_) {
      std::int64_t gain = graph_.weights[node];
      for (const std::uint32_t neighbour : graph_[node])
        gain -= part_[neighbour] == other ? graph_.weights[neighbour] : 0;
      queue_.add(node, gain);
    }
    const std::size_t patience = std::min(kPatiencePerNode * separator_.size(), kMostPatience);
    double best_cost = separation_.cost();
    std::size_t best_moves = 0;
    for (std::size_t futile = 0; !queue_.empty() && futile <= patience && !overweight(to); ++futile) {
      const std::uint32_t node = queue_.take();
      move(node, to);
      for (const std::uint32_t neighbour : graph_[node]) {
        if (part_[neighbour] == other) pull_in(neighbour, other);
      }
      if (const double cost = separation_.cost(); cost < best_cost)
        best_cost = cost, best_moves = moves_.size(), futile = 0;
    }
    for (; moves_.size() > best_moves; moves_.pop_back())
      move_node(graph_, moves_.back().node, moves_.back().from, separation_);
    for (const Move& kept : moves_) {
      if (kept.from == other) separator_.push_back(kept.node);
    }
    std::erase_if(separator_, [&](std::uint32_t node) { return part_[node] != kSeparator; });
    return best_moves > 0;
  }

 private:
  static constexpr std::uint8_t kSeparator = Separation::kSeparator;
  static constexpr std::size_t kPatiencePerNode = 3, kMostPatience = 400;

  struct Move {
    std::uint32_t node;
    std::uint8_t from;
  };

  bool overweight(std::uint8_t side) const { return separation_.weights[side] > graph_.total_weight * 3 / 4; }

  void move(std::uint32_t node, std::uint8_t to) {
    moves_.push_back({node, part_[node]});
    move_node(graph_, node, to, separation_);
  }

  void pull_in(std::uint32_t node, std::uint8_t side) {
    const std::int64_t weight = graph_.weights[node];
    std::int64_t gain = weight;
    for (const std::uint32_t neighbour : graph_[node]) {
      if (part_[neighbour] == kSeparator) queue_.raise(neighbour, weight);
      gain -= part_[neighbour] == side ? graph_.weights[neighbour] : 0;
    }
    move(node, kSeparator);
    queue_.add(node, gain);
  }

  const WeightedGraph& graph_;
  Separation& separation_;
  const std::vector<std::uint8_t>& part_;
  GainQueue queue_;
  std::vector<std::uint32_t> separator_;
  std::vector<Move> moves_;
};

}  // namespace

double Separation::cost() const {
  const auto first = static_cast<double>(weights[0]), second = static_cast<double>(weights[1]);
  const double evenness = 4 * (first + 1e-3) * (second + 1e-3) / ((first + second + 1) * (first + second + 1));
  return (static_cast<double>(weights[kSeparator]) + 0.5) / std::sqrt(evenness);
}

Separation grow_separation(const WeightedGraph& graph, OrderingRandom& random) {
  constexpr std::uint8_t kSeparator = Separation::kSeparator;
  Separation separation{std::vector<std::uint8_t>(graph.size(), 1), {0, graph.total_weight, 0}};
  GainQueue front(graph.size());
  const auto reach = [&](std::uint32_t node) {
    std::int64_t ties = 0;
    for (std::uint64_t entry = graph.start[node]; entry < graph.start[node + 1]; ++entry)
      ties += graph.edge_weight(entry);
    move_node(graph, node, kSeparator, separation);
    front.add(node, -ties);
  };
  for (std::uint32_t seed = random.below(graph.size()); separation.weights[0] < separation.weights[1];) {
    for (; front.empty(); seed = (seed + 1) % graph.size()) {
      if (separation.part[seed] == 1) reach(seed);
    }
    const std::uint32_t node = front.take();
    move_node(graph, node, 0, separation);
    for (std::uint64_t entry = graph.start[node]; entry < graph.start[node + 1]; ++entry) {
      const std::uint32_t neighbour = graph.neighbours[entry];
      if (separation.part[neighbour] == 1) reach(neighbour);
      if (separation.part[neighbour] == kSeparator) front.raise(neighbour, 2 * std::int64_t{graph.edge_weight(entry)});
    }
  }
  return separation;
}

void refine_separation(const WeightedGraph& graph, Separation& separation) {
  constexpr int kMostPasses = 20;
  Refiner refiner(graph, separation);
  std::uint8_t to = separation.weights[0] < separation.weights[1] ? 0 : 1;
  for (int pass = 0, futile = 0; pass < kMostPasses && futile < 2; ++pass, to = 1 - to)
    futile = refiner.pass(to) ? 0 : futile + 1;
}

}  // namespace quire
