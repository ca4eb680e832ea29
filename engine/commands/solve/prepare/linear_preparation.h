// From observations in any order to the grid and its strips, in steps that can each be interrupted.
// Resident memory grows with the unknowns and their graph, and never with rows or entries.
#pragma once

#include "engine/commands/solve/passes.h"
#include "engine/commands/solve/prepare/column_blocks.h"
#include "engine/commands/solve/stored_equations.h"
#include "engine/job/job.h"

namespace quire {

class LinearPreparation {
 public:
  enum class Step : std::uint8_t { import, conflicts, choose, gather, link, order, sort, pack, done };

  struct State {
    Step step = Step::import;
    std::uint64_t rows = 0, columns = 0;
    double vtpv_start = 0;
    std::vector<ColumnProfile> profiles;
    ColumnBlocks blocks;
    std::uint32_t nodes = 0;
    PagedList<Bytes>::Extent observations, groups;
    SortedRuns runs, edges;
    std::uint64_t next = 0;
    StripExtent strips;

    void fields(auto& visit) {
      visit(step, rows, columns, vtpv_start, profiles, blocks, nodes, observations, groups, runs, edges, next, strips);
    }
  };

  /// Takes one ObservationRecord. Rows are numbered without gaps, and no column occurs twice in a record.
  using Sink = std::function<void(const Bytes& record)>;
  struct Source {
    std::uint64_t columns = 0;
    /// Goes on from where its own state stands, and offers commit points.
    std::function<void(const Sink&)> feed;
  };

  LinearPreparation(Job& job, State& state, LinearStructure& structure)
      : job_(job), state_(state), structure_(structure) {}

  /// Reads the structure of a restored state, if it has come that far.
  void load_structure();
  void run(const Source& source);

 private:
  void import_observations(const Source& source);
  void list_conflicts();
  void choose_eliminated();
  void gather_groups();
  void link_groups();
  void order_nodes();
  void sort_groups();
  void pack_groups();
  Table& table(const std::string& name) { return job_.pager().table(name); }

  Job& job_;
  State& state_;
  LinearStructure& structure_;
};

}  // namespace quire
