// The step `link`.
#include <algorithm>

#include "engine/linear/grid.h"
#include "engine/linear/memory_estimates.h"
#include "engine/network/import/items.h"

namespace quire {
namespace {

// Joins the nodes that some observations use together. Several threads may link at once.
class Linker {
 public:
  explicit Linker(const PreparationContext& context)
      : graph(context.runtime.pager(), static_cast<std::uint32_t>(context.problem.unknowns.node_widths.size()),
              context.state.runs),
        unknowns_(context.problem.unknowns) {
    const Network& network = context.problem.network;
    for (const Image& image : network.images) {
      for (const std::uint32_t object : {image.pose, image.mount, network.cameras[image.camera].object, network.body}) {
        if (object != kNone && unknowns_.places[object].column == 0) add(object, image_nodes_);
      }
      image_start_.push_back(static_cast<std::uint32_t>(image_nodes_.size()));
    }
  }

  void link(const Page& tracks) {
    std::vector<std::uint32_t> clique;
    for (const Track& track : TrackRange(tracks)) {
      // Eliminating a point couples all its images. Otherwise each ray stands alone.
      for (const Ray& ray : track.rays()) {
        for (std::uint32_t i = image_start_[ray.image]; i < image_start_[ray.image + 1]; ++i) {
          if (std::find(clique.begin(), clique.end(), image_nodes_[i]) == clique.end())
            clique.push_back(image_nodes_[i]);
        }
        if (track.tied()) add(track.object, clique);
        if (track.free_axes() == 0) graph.add_clique(clique), clique.clear();
      }
      graph.add_clique(clique), clique.clear();
    }
  }

  void link(std::span<const Measurement> joined) {
    clique_.clear();
    for (const Measurement& measurement : joined) {
      for (const std::uint32_t object : measurement.objects) add(object, clique_);
    }
    std::sort(clique_.begin(), clique_.end());
    clique_.erase(std::unique(clique_.begin(), clique_.end()), clique_.end());
    graph.add_clique(clique_);
  }

  GraphBuilder graph;

 private:
  void add(std::uint32_t object, std::vector<std::uint32_t>& nodes) const {
    if (unknowns_.places[object].block != kNone) nodes.push_back(unknowns_.places[object].block);
  }

  const Unknowns& unknowns_;
  std::vector<std::uint32_t> image_nodes_;
  std::vector<std::uint32_t> image_start_ = {0};
  std::vector<std::uint32_t> clique_;  // For measurements, which one thread links.
};

ObjectSets join_nodes(const Network& network, const Graph& graph, const Unknowns& unknowns) {
  std::vector<bool> joins(graph.size());
  for (std::uint32_t object = 0; object < unknowns.places.size(); ++object) {
    if (unknowns.joins(network, object)) joins[unknowns.places[object].block] = true;
  }
  ObjectSets joined(graph.size());
  for (std::uint32_t node = 0; node < graph.size(); ++node) {
    for (const std::uint32_t neighbour : graph[node]) {
      if (neighbour < node && joins[node] && joins[neighbour]) joined.join(neighbour, node);
    }
  }
  return joined;
}

// By node. One that does not join takes its neighbours' component if they agree.
std::vector<std::uint32_t> number_components(const Network& network, const Graph& graph, Unknowns& unknowns) {
  ObjectSets joined = join_nodes(network, graph, unknowns);
  std::vector<std::uint32_t> numbers(graph.size(), kNone);
  std::vector<std::uint32_t> of_node(graph.size(), kNone);
  for (std::uint32_t object = 0; object < unknowns.places.size(); ++object) {
    if (!unknowns.joins(network, object)) continue;
    Unknowns::Place& place = unknowns.places[object];
    std::uint32_t& number = numbers[joined.root(place.block)];
    if (number == kNone) number = unknowns.components++;
    of_node[place.block] = place.component = number;
  }
  std::vector<std::uint32_t> result = of_node;
  for (std::uint32_t node = 0; node < graph.size(); ++node) {
    if (of_node[node] != kNone) continue;
    for (const std::uint32_t neighbour : graph[node]) {
      if (of_node[neighbour] == kNone || of_node[neighbour] == result[node]) continue;
      if (std::exchange(result[node], of_node[neighbour]) == kNone) continue;
      result[node] = kNone;
      break;
    }
  }
  return result;
}

}  // namespace

void link_unknowns(const PreparationContext& context) {
  Problem& problem = context.problem;
  Preparation& state = context.state;
  Unknowns& unknowns = problem.unknowns;
  const Network& network = problem.network;
  MemoryBudget& budget = context.runtime.budget();
  budget.make_room(estimate::kPlacesPerObject * network.objects.size(), "for the unknowns of this network");
  if (state.next_page == 0) {
    unknowns.choose(network, problem.rays_per_image, state.rays_on_points);
    gather_clusters(context.runtime, problem.network.measurements);
  }

  Graph graph;
  {
    Linker linker(context);
    const BeforeCheckpoint flush(context.runtime, [&] { state.runs = linker.graph.flush(); });
    for_each_track_page(context, "linking images", {[&](const Page& page, int /*worker*/) { linker.link(page); }});
    for_each_joined(context.runtime, network.measurements, "linking stations",
                    [&](std::span<const Measurement> joined) { linker.link(joined); });
    graph = linker.graph.finish();
  }
  context.runtime.progress("ordering", 0, 0, "");
  std::vector<std::uint8_t> tiers(graph.size(), 0);
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    const Unknowns::Place& place = unknowns.places[object];
    const bool shared = traits_of(network.objects[object].kind).shared;
    // Coming last is right for a calibration that many images share, and lets its own singularities be named.
    if (shared && place.block != kNone && place.column == 0 &&
        graph[place.block].size() * 8 > std::min(graph.size(), 4000U))
      tiers[place.block] = 1;
  }
  problem.grid = analyse(
      graph, unknowns.node_widths, tiers, budget, context.runtime.tuning(),
      [&] { context.runtime.abandon_if_stopped(); }, context.runtime.workers());

  budget.make_room(estimate::kComponentsPerNode * graph.size(), "for the unknowns of this network");
  const std::vector<std::uint32_t> components = number_components(network, graph, unknowns);
  unknowns.component_of_block.resize(graph.size());
  for (std::uint32_t node = 0; node < graph.size(); ++node)
    unknowns.component_of_block[problem.grid.position[node]] = components[node];
  for (Unknowns::Place& place : unknowns.places) {
    if (place.block != kNone) place.block = problem.grid.position[place.block];
  }
  unknowns.has_datum_points.assign(unknowns.components, 0);
  problem.counts.unknowns = problem.grid.unknowns();
  graph = {};
  list_items(context.runtime, problem);
  state.runs = {};
}

}  // namespace quire
