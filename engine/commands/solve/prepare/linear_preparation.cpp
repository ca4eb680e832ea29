#include "engine/commands/solve/prepare/linear_preparation.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/commands/solve/prepare/group_layout.h"
#include "engine/linear/factor/sweep.h"
#include "engine/linear/memory_estimates.h"

namespace quire {
namespace {

constexpr const char* kObservationList = "observations";
constexpr const char* kGroupList = "groups";
constexpr const char* kPreparationRuns = "preparation-runs";
constexpr const char* kStructureTable = "structure";

// An eliminated unknown is judged singular as by normal equations.
// So QR eliminates none where it can afford to, and judges all unknowns itself.
constexpr std::uint64_t kMostColumnsForWholeQr = 20000;

WorkingBytes foreseen_linear_needs(std::uint64_t columns, Method method) {
  return [=](std::size_t ceiling, int threads) {
    using namespace estimate;
    const std::size_t strips = (kStripsInFlight + kStripsInFlightPerThread * threads) * kForeseenStrip;
    const std::size_t sweep = foreseen_sweep_bytes(columns, ceiling, threads) * (method == Method::qr ? 2 : 1);
    return (kForeseenPerLinearColumn + kRowIndexPerBlock * threads) * columns + std::max(strips, sweep);
  };
}

}  // namespace

void LinearPreparation::load_structure() {
  structure_ = {};
  if (state_.step > Step::order) load_from(table(kStructureTable), structure_);
}

void LinearPreparation::run(const Source& source) {
  job_.foresee(
      [columns = source.columns, method = job_.options().method] { return foreseen_linear_needs(columns, method); });
  const auto take = [&](Step step, const std::function<void()>& action) {
    if (state_.step != step) return;
    if (step == Step::import) job_.enter(Job::Clock::import, "import");
    if (step != Step::import) job_.enter(Job::Clock::analyse, "analysis");
    action();
    state_.step = static_cast<Step>(static_cast<int>(step) + 1);
    job_.milestone();
  };
  take(Step::import, [&] { import_observations(source); });
  take(Step::conflicts, [&] { list_conflicts(); });
  take(Step::choose, [&] { choose_eliminated(); });
  take(Step::gather, [&] { gather_groups(); });
  take(Step::link, [&] { link_groups(); });
  take(Step::order, [&] { order_nodes(); });
  take(Step::sort, [&] { sort_groups(); });
  take(Step::pack, [&] { pack_groups(); });
}

void LinearPreparation::import_observations(const Source& source) {
  state_.columns = source.columns;
  if (state_.profiles.empty())
    job_.budget().make_room(sizeof(ColumnProfile) * source.columns, "for this many unknowns");
  state_.profiles.resize(source.columns);
  PagedList<Bytes> list(table(kObservationList), state_.observations);
  const BeforeCheckpoint flush(job_, [&] { list.flush(); });
  source.feed([&](const Bytes& bytes) {
    const ObservationRecord& record = record_in(bytes);
    for (const std::uint32_t column : record.indices()) state_.profiles[column].add(record);
    for (const double right : std::span(record.right(), record.rows)) state_.vtpv_start += right * right;
    state_.rows += record.rows;
    list.add(bytes);
  });
  list.flush();
  const bool whole = job_.options().method == Method::qr && source.columns <= kMostColumnsForWholeQr;
  state_.blocks.find(state_.profiles, whole ? 0 : job_.tuning().most_eliminated_rays, job_.budget());
  state_.profiles = std::vector<ColumnProfile>();
}

// The eliminated blocks are a greedy independent set. Each candidate is listed with those that it shares a row with and
// that go before it, so that one sorted pass decides them all without their graph.
void LinearPreparation::list_conflicts() {
  const ColumnBlocks& blocks = state_.blocks;
  StateSorter sorter(job_, kPreparationRuns, state_.runs);
  std::vector<std::uint64_t> candidates;
  scan_list<Bytes>(job_, table(kObservationList), state_.observations, state_.next, "blocks", [&](const Bytes& bytes) {
    candidates.clear();
    for (const std::uint32_t column : record_in(bytes).indices()) {
      const std::uint32_t block = blocks.block[column];
      if (blocks.ranks[block] != ColumnBlocks::kStays)
        candidates.push_back(std::uint64_t{blocks.ranks[block]} << 32 | block);
    }
    sort_unique(candidates);
    for (std::size_t i = 1; i < candidates.size(); ++i)
      sorter.add_bytes(candidates[i], std::as_bytes(std::span(candidates).first(i)));
  });
  sorter.close();
}

void LinearPreparation::choose_eliminated() {
  std::vector<std::uint8_t>& ranks = state_.blocks.ranks;
  for (SortedPass pass(job_, table(kPreparationRuns), state_.runs, "eliminable unknowns"); pass.next();) {
    pass.settle_now_and_then();
    for (const std::uint64_t earlier : std::span(&pass.as<std::uint64_t>(), pass.bytes().size() / 8)) {
      if (ranks[earlier & UINT32_MAX] != ColumnBlocks::kStays) ranks[pass.key() & UINT32_MAX] = ColumnBlocks::kStays;
    }
  }
  state_.runs = {};
  job_.budget().make_room(sizeof(std::uint32_t) * ranks.size(), "for this many unknowns");
  state_.nodes = state_.blocks.number_nodes();
}

// A group is all observations of one eliminated block, or a single observation that has none.
void LinearPreparation::gather_groups() {
  const ColumnBlocks& blocks = state_.blocks;
  StateSorter sorter(job_, kPreparationRuns, state_.runs);
  scan_list<Bytes>(job_, table(kObservationList), state_.observations, state_.next, "groups", [&](const Bytes& bytes) {
    std::uint64_t key = blocks.widths.size() + record_in(bytes).first_row;
    for (const std::uint32_t column : record_in(bytes).indices()) {
      if (blocks.nodes[blocks.block[column]] == ColumnBlocks::kEliminated) key = blocks.block[column];
    }
    sorter.add_bytes(key, bytes);
  });
  sorter.close();
  table(kObservationList).clear();
}

void LinearPreparation::link_groups() {
  GraphBuilder graph(job_.pager(), state_.nodes, state_.edges);
  PagedList<Bytes> groups(table(kGroupList), state_.groups);
  const auto flush = [&] {
    groups.flush();
    state_.edges = graph.flush();
  };
  const BeforeCheckpoint hook(job_, flush);
  Bytes group;
  std::vector<std::uint32_t> nodes, previous;
  SortedPass pass(job_, table(kPreparationRuns), state_.runs, "graph");
  for (bool more = pass.next(); more;) {
    pass.settle_now_and_then();
    group.clear();
    for (const std::uint64_t key = pass.key(); more && pass.key() == key; more = pass.next())
      group.insert(group.end(), pass.bytes().begin(), pass.bytes().end());
    groups.add(group);
    nodes.clear();
    for_each_record(group, [&](const ObservationRecord& record) {
      for (const std::uint32_t column : record.indices())
        nodes.push_back(state_.blocks.nodes[state_.blocks.block[column]]);
    });
    sort_unique(nodes);
    if (!nodes.empty() && nodes.back() == ColumnBlocks::kEliminated) nodes.pop_back();
    if (nodes == previous) continue;
    if (nodes.size() > 1000) {
      job_.budget().require(sizeof(std::uint32_t) * nodes.size() * nodes.size(),
                            fmt::format("for row {}, which ties {} blocks of unknowns to each other",
                                        record_in(group).first_row + 1, nodes.size()));
    }
    graph.add_clique(nodes);
    previous = nodes;
  }
  flush();
  state_.runs = {};
}

void LinearPreparation::order_nodes() {
  job_.progress("ordering", 0, 0, "");
  ColumnBlocks& blocks = state_.blocks;
  job_.budget().make_room((sizeof(std::uint16_t) + sizeof(std::uint8_t)) * state_.nodes, "for this many unknowns");
  std::vector<std::uint16_t> widths(state_.nodes);
  for (std::size_t block = 0; block < blocks.nodes.size(); ++block) {
    if (blocks.nodes[block] != ColumnBlocks::kEliminated) widths[blocks.nodes[block]] = blocks.widths[block];
  }
  // The ordering needs the memory, and takes no checkpoint meanwhile.
  save_to(table(kStructureTable), blocks);
  blocks = {};
  Grid& grid = structure_.grid;
  {
    const Graph graph = GraphBuilder(job_.pager(), state_.nodes, std::exchange(state_.edges, {})).finish();
    grid = analyse(
        graph, widths, std::vector<std::uint8_t>(state_.nodes), job_.budget(), job_.tuning(),
        [&] { job_.abandon_if_stopped(); }, job_.workers());
  }
  job_.budget().make_room(estimate::kBlockListsPerColumn * state_.columns, "for this many unknowns");
  load_from(table(kStructureTable), blocks);
  structure_.columns.resize(grid.unknowns());
  for (std::uint32_t column = 0; column < state_.columns; ++column) {
    const std::uint32_t node = blocks.nodes[blocks.block[column]];
    if (node != ColumnBlocks::kEliminated)
      structure_.columns[grid.first_unknown[grid.position[node]] + blocks.offset[column]] = column;
  }
  save_to(table(kStructureTable), structure_);
}

void LinearPreparation::sort_groups() {
  StateSorter sorter(job_, kPreparationRuns, state_.runs);
  GroupLayout layout(state_.blocks, structure_.grid);
  scan_list<Bytes>(job_, table(kGroupList), state_.groups, state_.next, "sorting", [&](const Bytes& group) {
    layout.arrange(group);
    sorter.add_bytes(layout.first_block(), layout.bytes());
  });
  sorter.close();
  table(kGroupList).clear();
  state_.blocks = {};
}

void LinearPreparation::pack_groups() {
  StripPacker packer(job_, state_.strips);
  for (SortedPass pass(job_, table(kPreparationRuns), state_.runs, "strips"); pass.next();) {
    if (packer.full()) {
      packer.flush();
      pass.settle();
    }
    packer.add(pass.bytes());
  }
  packer.flush();
  state_.runs = {};
}

}  // namespace quire
