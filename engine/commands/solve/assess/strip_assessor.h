// The figures of one strip's rows and eliminated unknowns.
#pragma once

#include "engine/commands/solve/assess/figures.h"
#include "engine/commands/solve/assess/refinement.h"
#include "engine/commands/solve/stored_equations.h"
#include "engine/linear/normal/leverage.h"

namespace quire {

/// The largest N_ii·Q_ii: by this factor the normal equations magnify rounding.
struct Inflation {
  static constexpr std::size_t kStoredBytes = 16;

  double factor = 1;
  std::uint64_t column = 0;

  void add(const Inflation& other) {
    if (other.factor > factor) *this = other;
  }
};

struct AssessedStrip {
  std::vector<std::pair<std::uint64_t, RowFigures>> rows;
  std::vector<std::pair<std::uint64_t, UnknownFigures>> unknowns;
  double vtpv = 0, redundancy_sum = 0;
  Inflation inflation;
};

/// For one thread.
class StripAssessor {
 public:
  /// With `inverted` there are cofactors and redundancy numbers.
  StripAssessor(const Grid& grid, const StoredEquations& source, ReducedSystem& system, bool inverted)
      : grid_(grid), source_(source), system_(system), inverted_(inverted) {}

  void assess(StripWork& work, std::span<std::uint32_t> scratch, AssessedStrip& out);

 private:
  void add_unknowns(const StripWork& work, std::uint32_t group, const StoredGroup& stored, AssessedStrip& out) const;
  void find_hat(const StripWork& work, std::uint32_t index, bool whole, std::span<std::uint32_t> scratch);
  void add_rows(const ObservationRecord& record, const long double* v, AssessedStrip& out) const;
  void add_correlated_rows(const ObservationRecord& record, const long double* v, AssessedStrip& out) const;

  const Grid& grid_;
  const StoredEquations& source_;
  ReducedSystem& system_;
  bool inverted_;
  StripResiduals residuals_;
  Leverage leverage_;
  std::vector<double> block_;  // H: its diagonal, or for correlated rows all of it.
  std::vector<double> product_;
};

}  // namespace quire
