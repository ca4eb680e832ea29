#include "engine/linear/analysis/ordering.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <csignal>
#include <numeric>
#include <thread>

#include "engine/linear/analysis/dissection.h"
#include "engine/linear/analysis/elimination_tree.h"
#include "engine/linear/analysis/separation.h"
#include "quire/error.h"

namespace quire {
namespace {

template <typename Joined>
Graph graph_where(std::uint32_t nodes, std::uint32_t reach, const Joined& joined) {
  Graph graph;
  for (std::uint32_t a = 0; a < nodes; ++a) {
    for (std::uint32_t b = a - std::min(a, reach); b < std::min(nodes, a + reach + 1); ++b) {
      if (a != b && joined(std::min(a, b), std::max(a, b))) graph.neighbours.push_back(b);
    }
    graph.start.push_back(graph.neighbours.size());
  }
  return graph;
}

Graph cubic_mesh(std::uint32_t side) {
  const std::uint32_t layer = side * side;
  return graph_where(layer * side, layer, [=](std::uint32_t a, std::uint32_t b) {
    return (b - a == 1 && b % side != 0) || (b - a == side && b % layer >= side) || b - a == layer;
  });
}

std::vector<std::uint32_t> order_of(
    const Graph& graph, const std::function<void()>& interrupt = [] {}, int threads = 1) {
  MemoryBudget budget(std::size_t{64} << 30);
  return fill_reducing_order(graph, std::vector<std::uint16_t>(graph.size(), 1),
                             std::vector<std::uint8_t>(graph.size()), budget, interrupt, Workers(threads));
}

TEST_CASE("dissection orders every node once, also where there is nothing to separate") {
  using Node = std::uint32_t;
  for (const Graph& graph : {Graph(), graph_where(500, 0, [](Node, Node) { return false; }),
                             graph_where(300, 300, [](Node, Node) { return true; }),
                             graph_where(900, 900, [](Node a, Node) { return a == 0; }),
                             graph_where(5000, 1, [](Node, Node) { return true; }),
                             graph_where(800, 800, [](Node a, Node b) { return (a * 7919 + b * b) % 97 == 0; })}) {
    std::vector<Node> order = nested_dissection(
        graph, std::vector<std::uint16_t>(graph.size(), 6), [] {}, Workers(3), 2);
    std::sort(order.begin(), order.end());
    std::vector<Node> all(graph.size());
    std::iota(all.begin(), all.end(), 0);
    CHECK((order == all));
  }
}

TEST_CASE("a refined separator still separates, and is as small as a plane of the mesh") {
  WeightedGraph mesh{cubic_mesh(9), std::vector<std::uint32_t>(729, 1), {}, 729};
  OrderingRandom random;
  Separation separation = grow_separation(mesh, random);
  refine_separation(mesh, separation);
  for (std::uint32_t node = 0; node < mesh.size(); ++node) {
    for (const std::uint32_t other : mesh[node]) REQUIRE(separation.part[node] + separation.part[other] != 1);
  }
  CHECK(separation.weights[2] == std::count(separation.part.begin(), separation.part.end(), 2));
  CHECK(separation.weights[2] <= 81);
  CHECK(std::min(separation.weights[0], separation.weights[1]) > 729 / 5);
}

TEST_CASE("a cubic mesh is ordered as well as by METIS") {
  constexpr double kFlopsByMetis = 2.59e9;  // METIS 5.1's NodeND; minimum degree gives 4.91e9.
  const Graph mesh = cubic_mesh(30);
  CHECK(EliminationTree(mesh, std::vector<std::uint16_t>(mesh.size(), 1), order_of(mesh)).flops < 1.05 * kFlopsByMetis);
}

TEST_CASE("the order does not depend on the threads") {
  const Graph mesh = cubic_mesh(18);
  const std::vector<std::uint32_t> alone = order_of(mesh);
  for (const int threads : {2, 5, 16})
    CHECK((order_of(
               mesh, [] {}, threads) == alone));
}

TEST_CASE("ordering can be interrupted, and neither uses nor disturbs the host's signals and rand()") {
  const Graph mesh = cubic_mesh(14);
  const auto handlers = [] {
    std::vector<void (*)(int)> found;
    for (const int signal : {SIGTERM, SIGABRT}) {
      struct sigaction action {};
      sigaction(signal, nullptr, &action);
      found.push_back(action.sa_handler);
    }
    return found;
  };
  const auto before = handlers();
  std::srand(5);
  const int expected = std::rand();
  std::srand(5);
  int calls = 0;
  const std::vector<std::uint32_t> alone = order_of(mesh, [&] { calls += handlers() == before; });
  CHECK(std::rand() == expected);
  CHECK(calls > 100);

  const std::jthread host([](const std::stop_token& stop) {
    while (!stop.stop_requested()) std::rand();
  });
  CHECK((order_of(mesh) == alone));
  CHECK_THROWS_AS(order_of(mesh,
                           [left = calls - 1]() mutable {
                             if (left-- == 0) throw Cancelled();
                           }),
                  Cancelled);
}

}  // namespace
}  // namespace quire
