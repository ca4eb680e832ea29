// The step `link`.
#include <algorithm>

#include "engine/linear/grid.h"
#include "engine/network/import/preparation.h"
#include "engine/network/network_bytes.h"
#include "quire/error.h"
#include "storage/invariant.h"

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

  void link_measurements(const Network& network) {
    std::vector<std::vector<std::uint32_t>> clusters(network.clusters.size());
    std::vector<std::uint32_t> alone;
    for (const Measurement& measurement : network.measurements) {
      for (const std::uint32_t object : measurement.objects)
        add(object, measurement.cluster == kNone ? alone : clusters[measurement.cluster]);
      graph.add_clique(alone), alone.clear();
    }
    for (std::vector<std::uint32_t>& clique : clusters) {
      std::sort(clique.begin(), clique.end());
      clique.erase(std::unique(clique.begin(), clique.end()), clique.end());
      graph.add_clique(clique);
    }
  }

  GraphBuilder graph;

 private:
  void add(std::uint32_t object, std::vector<std::uint32_t>& nodes) const {
    if (unknowns_.places[object].block != kNone) nodes.push_back(unknowns_.places[object].block);
  }

  const Unknowns& unknowns_;
  std::vector<std::uint32_t> image_nodes_;
  std::vector<std::uint32_t> image_start_ = {0};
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

// Moves the members of each cluster to where its first one is, and ends no strip among them.
void keep_clusters_whole(Problem& problem) {
  std::vector<std::vector<std::uint32_t>> members(problem.network.clusters.size());
  const std::vector<std::uint32_t> items = std::exchange(problem.items, {});
  for (const std::uint32_t item : items) {
    if (const std::uint32_t cluster = problem.cluster_of(item); cluster != kNone) members[cluster].push_back(item);
  }
  std::uint64_t begun = 0;
  for (const std::uint32_t item : items) {
    const std::uint32_t cluster = problem.cluster_of(item);
    if (cluster == kNone) {
      problem.items.push_back(item);
    } else {
      std::sort(members[cluster].begin(), members[cluster].end());
      problem.items.insert(problem.items.end(), members[cluster].begin(), members[cluster].end());
      members[cluster].clear();
    }
    if (problem.items.size() - begun >= problem.items_per_strip)
      problem.item_ends.push_back(begun = problem.items.size());
  }
  if (begun < items.size()) problem.item_ends.push_back(items.size());
}

// The observations of resident objects alone, sorted by their first block.
void list_items(Problem& problem) {
  Network& network = problem.network;
  ensure(std::max(network.parameters.size(), network.measurements.size()) < Tag::kIndexLimit,
         "a tag can name every parameter and measurement");
  const auto& places = problem.unknowns.places;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> sorted;
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    const Object& entry = network.objects[object];
    for (std::uint32_t i = 0; i < entry.size; ++i) {
      if (!network.parameters[entry.first + i].observed() || (places[object].free >> i & 1) == 0) continue;
      const int kind = Problem::parameter_class(entry.kind, static_cast<int>(i));
      problem.parameter_groups[kind] =
          network.group(kind == Problem::kAttitude ? "attitude" : traits_of(entry.kind).group);
      sorted.emplace_back(places[object].block, Tag{entry.first + i, Tag::parameter}.packed());
      ++problem.counts.observations;
    }
  }
  problem.parameter_groups[static_cast<int>(ObjectKind::point)] = network.group("control");
  for (std::uint32_t index = 0; index < network.measurements.size(); ++index) {
    std::uint32_t first = kNone;
    for (const std::uint32_t object : network.measurements[index].objects)
      first = std::min(first, places[object].block);
    sorted.emplace_back(first, Tag{index, Tag::measurement}.packed());
    problem.counts.observations += network.measurements[index].observed.size();
  }
  // A small network keeps the order of the user's tables, which then is that of the results.
  if (problem.grid.blocks() > kFewBlocks) std::sort(sorted.begin(), sorted.end());
  problem.items.reserve(sorted.size());
  for (const auto& [block, item] : sorted) problem.items.push_back(item);
  if (!network.clusters.empty()) keep_clusters_whole(problem);
}

std::size_t items_per_strip(const Network& network, const Tuning& tuning) {
  std::size_t longest_id = 0;
  for (const Object& object : network.objects) longest_id = std::max(longest_id, object.id.size());
  const std::size_t bytes = estimate::kStripPerItem + estimate::long_id_bytes(2 * longest_id);
  return std::max<std::size_t>(1, tuning.strip_observations / (bytes / estimate::kStripPerItem));
}

}  // namespace

void link_unknowns(const PreparationContext& context) {
  Problem& problem = context.problem;
  Preparation& state = context.state;
  Unknowns& unknowns = problem.unknowns;
  const Network& network = problem.network;
  MemoryBudget& budget = context.runtime.budget();
  budget.make_room(estimate::kPlacesPerObject * network.objects.size(), "for the unknowns of this network");
  if (state.next_page == 0) unknowns.choose(network, problem.rays_per_image, state.rays_on_points);
  Graph graph;
  {
    Linker linker(context);
    const BeforeCheckpoint flush(context.runtime, [&] { state.runs = linker.graph.flush(); });
    for_each_track_page(context, "linking images", {[&](const Page& page, int /*worker*/) { linker.link(page); }});
    linker.link_measurements(network);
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
  problem.grid = analyse(graph, unknowns.node_widths, tiers, budget, context.runtime.tuning(), [&] {
    if (context.runtime.stop_requested()) throw Cancelled();
  });

  budget.make_room(estimate::kComponentsPerNode * graph.size() +
                       estimate::kItemsPerObservation * (network.parameters.size() + network.measurements.size()),
                   "for the observations of this network");
  const std::vector<std::uint32_t> components = number_components(network, graph, unknowns);
  unknowns.component_of_block.resize(graph.size());
  for (std::uint32_t node = 0; node < graph.size(); ++node)
    unknowns.component_of_block[problem.grid.position[node]] = components[node];
  for (Unknowns::Place& place : unknowns.places) {
    if (place.block != kNone) place.block = problem.grid.position[place.block];
  }
  unknowns.has_datum_points.assign(unknowns.components, 0);
  problem.counts.unknowns = problem.grid.unknowns();
  problem.items_per_strip = items_per_strip(network, context.runtime.tuning());
  list_items(problem);
  state.runs = {};
}

}  // namespace quire
