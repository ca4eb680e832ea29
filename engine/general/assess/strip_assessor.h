// The figures of one strip's rows and eliminated unknowns.
//
// With H the block of the hat matrix of an observation whose rows were whitened by W = L⁻¹, and S = I − H:
//
//     r = diag(L·S·W)        w_i = (Wᵀv)_i / √(WᵀS·W)_ii        mdb_i = δ₀ / √(WᵀS·W)_ii
#pragma once

#include "engine/general/assess/figures.h"
#include "engine/general/assess/refinement.h"
#include "engine/general/stored_equations.h"
#include "engine/linear/normal/leverage.h"

namespace quire {

/// The largest N_ii·Q_ii: by this factor the normal equations magnify rounding.
struct Inflation {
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
  enum class Hat : std::uint8_t {
    none,
    from_inverse,  ///< a·N⁻¹·aᵀ, which loses as many digits as normal equations do.
    from_factor,   ///< |L⁻¹·aᵀ|², for a substitution per row. Needs all threads, and nothing eliminated.
  };

  StripAssessor(Runtime& runtime, const Grid& grid, const StoredEquations& source, ReducedSystem& system, Hat hat)
      : runtime_(runtime), grid_(grid), source_(source), system_(system), hat_(hat) {}

  void assess(StripWork& work, std::span<std::uint32_t> scratch, AssessedStrip& out);

 private:
  void add_unknowns(const StripWork& work, std::uint32_t group, const StoredGroup& stored, AssessedStrip& out) const;
  void find_hat(const StripWork& work, std::uint32_t index, bool whole, std::span<std::uint32_t> scratch);
  void substitute_rows(const Equations& equations, std::uint32_t first);
  void add_rows(const ObservationRecord& record, const long double* v, AssessedStrip& out) const;
  void add_correlated_rows(const ObservationRecord& record, const long double* v, AssessedStrip& out) const;

  Runtime& runtime_;
  const Grid& grid_;
  const StoredEquations& source_;
  ReducedSystem& system_;
  Hat hat_;
  StripResiduals residuals_;
  Leverage leverage_;
  std::vector<double> block_;  // H: its diagonal, or for correlated rows all of it.
  std::vector<double> product_;
  Buffer substituted_;  // L⁻¹·aᵀ for the rows of a few observations, with a row per unknown.
  std::uint32_t first_substituted_ = 0, end_substituted_ = 0;
};

}  // namespace quire
