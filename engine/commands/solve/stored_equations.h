// The observation partitions of a linear problem, one strip to a page, sorted by their first block.
#pragma once

#include "engine/commands/solve/observation_record.h"
#include "engine/linear/equations.h"
#include "engine/linear/grid.h"

namespace quire {

struct LinearStructure {
  Grid grid;
  std::vector<std::uint32_t> columns;  ///< The column of A for each unknown of the reduced system.

  void fields(auto& visit) { visit(grid, columns); }
};

/// Its records follow it. Their values start with the `width` columns of the eliminated block.
struct StoredGroup {
  std::uint64_t record_bytes;
  std::uint32_t width;
  std::array<std::uint32_t, 3> columns;

  std::span<const std::byte> records() const { return {reinterpret_cast<const std::byte*>(this + 1), record_bytes}; }
};

static_assert(sizeof(StoredGroup) == 24, "it lies in pages; see storage/layout.h");

struct StripExtent {
  static constexpr std::size_t kStoredBytes = 24;

  std::uint64_t strips = 0;
  std::uint64_t most_rows = 0;
  std::uint64_t most_bytes = 0;  ///< As Equations.
};

class StripPacker {
 public:
  StripPacker(Runtime& runtime, StripExtent& extent);

  void add(std::span<const std::byte> group);
  bool full() const;
  void flush();

 private:
  Table& table_;
  const Tuning& tuning_;
  StripExtent& extent_;
  Bytes pending_;
  std::size_t rows_ = 0;
};

/// The Equations are those at x = 0. An observation's tag is the place of its record in the strip.
class StoredEquations : public EquationSource {
 public:
  StoredEquations(Pager& pager, const Grid& grid, const StripExtent& extent);

  std::size_t strips() const override { return extent_.strips; }
  void linearise(std::size_t strip, Equations& out) const override;
  std::size_t strip_bytes() const override { return extent_.most_bytes; }
  void prefetch(std::size_t strip) const override { table_.prefetch(strip); }
  std::size_t most_rows() const { return extent_.most_rows; }

  /// What a strip holds beyond its Equations.
  struct Origin {
    Page page;

    const ObservationRecord& record(const Equations::Observation& observation) const {
      return *reinterpret_cast<const ObservationRecord*>(page.data<double>() + observation.tag);
    }
    const StoredGroup& group(const Equations& equations, std::size_t index) const {
      const ObservationRecord& first = record(equations.observations[equations.groups[index].first_observation]);
      return reinterpret_cast<const StoredGroup*>(&first)[-1];
    }
  };
  Origin origin(std::size_t strip) const { return {table_.read(strip)}; }

 private:
  Table& table_;
  const Grid& grid_;
  const StripExtent& extent_;
};

}  // namespace quire
