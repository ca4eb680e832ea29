#include "engine/network/import/items.h"

#include <algorithm>

#include "engine/linear/memory_estimates.h"
#include "engine/network/cluster_equations.h"
#include "quire/error.h"

namespace quire {
namespace {

// So few gain nothing from their order, and the results keep that of the user's tables.
constexpr std::uint32_t kFewMeasurements = 2000;

// Stably. `key_of` gets the measurements as for_each_joined hands them out, with the index of the first.
void sort_measurements(Runtime& runtime, MeasurementList& measurements,
                       const std::function<std::uint64_t(std::span<const Measurement>, std::uint32_t)>& key_of) {
  Table& table = runtime.pager().table("measurement-runs");
  ExternalSorter sorter(runtime.pager(), table, {}, runtime.workers().for_each());
  std::uint32_t index = 0;
  for_each_joined(runtime, measurements, "sorting observations", [&](std::span<const Measurement> joined) {
    const std::uint64_t key = key_of(joined, index);
    for (const Measurement& measurement : joined) measurement.pack(sorter.add(key, measurement.packed_bytes()));
    index += static_cast<std::uint32_t>(joined.size());
  });
  measurements.clear();
  for (SortedReader reader(table, sorter.finish()); reader.next();) measurements.add().unpack(reader.bytes().data());
  table.clear();
}

std::size_t items_per_strip(const Network& network, const Tuning& tuning) {
  std::size_t longest_id = 0;
  for (const Object& object : network.objects) longest_id = std::max(longest_id, object.id.size());
  const std::size_t bytes = estimate::kStripPerItem + estimate::long_id_bytes(2 * longest_id);
  return std::max<std::size_t>(1, tuning.strip_observations / (bytes / estimate::kStripPerItem));
}

void list_observed_parameters(MemoryBudget& budget, Problem& problem) {
  Network& network = problem.network;
  budget.make_room(estimate::kItemsPerObservation * std::ranges::count_if(network.parameters, &Parameter::observed),
                   "for the observations of this network");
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
    }
  }
  problem.parameter_groups[static_cast<int>(ObjectKind::point)] = network.group("control");
  problem.counts.observations += sorted.size();
  if (problem.grid.blocks() > kFewBlocks) std::sort(sorted.begin(), sorted.end());
  problem.listed_items.reserve(sorted.size());
  for (const auto& [block, item] : sorted) problem.listed_items.push_back(item);
}

std::uint64_t bytes_in_strip(const Problem& problem, const Item& item) {
  const Network& network = problem.network;
  if (item.tag.kind != Tag::measurement) {
    return estimate::kStripPerItem +
           estimate::long_id_bytes(network.objects[object_of_parameter(network, item.tag.index)].id.size());
  }
  std::size_t unknowns = 0, ids = network.groups[item.measurement.group].size();
  for (const std::uint32_t object : item.measurement.objects)
    unknowns += problem.unknowns.places[object].count, ids += network.objects[object].id.size();
  return estimate::kStripPerItem +
         item.measurement.observed.size() * (sizeof(double) * unknowns + estimate::long_id_bytes(ids));
}

}  // namespace

void for_each_joined(Runtime& runtime, const MeasurementList& measurements, std::string_view task,
                     const std::function<void(std::span<const Measurement>)>& visit) {
  constexpr std::uint32_t kPerReport = 1 << 16;
  std::vector<Measurement> members;
  std::uint32_t done = 0;
  for (const Measurement& measurement : measurements) {
    if (!members.empty() && members[0].cluster != measurement.cluster) visit(members), members.clear();
    measurement.cluster == kNone ? visit({&measurement, 1}) : members.push_back(measurement);
    if (++done % kPerReport != 0) continue;
    runtime.abandon_if_stopped();
    runtime.progress(task, done, measurements.size(), "observations");
  }
  if (!members.empty()) visit(members);
}

void gather_clusters(Runtime& runtime, MeasurementList& measurements) {
  std::uint32_t previous = kNone;
  const bool scattered = std::ranges::any_of(measurements, [&](const Measurement& measurement) {
    return std::exchange(previous, measurement.cluster) != measurement.cluster && measurement.cluster_row > 0;
  });
  if (!scattered) return;
  sort_measurements(runtime, measurements, [](std::span<const Measurement> joined, std::uint64_t index) {
    return joined[0].cluster == kNone ? 2 * index : 2 * std::uint64_t{joined[0].cluster} + 1;
  });
}

void list_items(Runtime& runtime, Problem& problem) {
  MeasurementList& measurements = problem.network.measurements;
  if (std::max<std::size_t>(problem.network.parameters.size(), measurements.size()) >= Tag::kIndexLimit)
    throw InputError(
        "a network may have at most 2³⁰ survey observations, and as many parameters of stations and images");
  problem.items_per_strip = items_per_strip(problem.network, runtime.tuning());
  list_observed_parameters(runtime.budget(), problem);
  if (problem.grid.blocks() > kFewBlocks && measurements.size() > kFewMeasurements) {
    sort_measurements(runtime, measurements, [&](std::span<const Measurement> joined, std::uint32_t /*index*/) {
      std::uint32_t first = kNone;
      for (const Measurement& measurement : joined) {
        for (const std::uint32_t object : measurement.objects)
          first = std::min(first, problem.unknowns.places[object].block);
      }
      return first;
    });
  }
  measurements.close();
  std::uint32_t begun = 0, end = 0, rows = 0;
  for_each_joined(runtime, measurements, "packing strips", [&](std::span<const Measurement> joined) {
    for (const Measurement& measurement : joined) {
      problem.counts.observations += measurement.observed.size();
      rows += static_cast<std::uint32_t>(measurement.observed.size());
    }
    end += static_cast<std::uint32_t>(joined.size());
    if (rows >= problem.items_per_strip) problem.measurement_ends.push_back(begun = end), rows = 0;
  });
  if (begun < end) problem.measurement_ends.push_back(end);
}

void measure_item_strips(Runtime& runtime, Problem& problem) {
  constexpr std::size_t kMostThreads = 256;
  std::vector<std::uint64_t>& workspaces = problem.cluster_workspaces;
  workspaces.clear();
  for (std::uint64_t strip = problem.track_strips; strip < problem.strips(); ++strip) {
    runtime.abandon_if_stopped();
    const std::vector<Item> items = problem.items_of(strip);
    const ClusterBytes clusters = cluster_bytes(problem, items);
    std::uint64_t bytes = clusters.equations;
    for (const Item& item : items) bytes += bytes_in_strip(problem, item);
    problem.strip_bytes = std::max(problem.strip_bytes, bytes);
    if (clusters.workspace == 0) continue;
    workspaces.insert(std::ranges::upper_bound(workspaces, clusters.workspace, std::greater()), clusters.workspace);
    workspaces.resize(std::min(workspaces.size(), kMostThreads));
  }
}

}  // namespace quire
