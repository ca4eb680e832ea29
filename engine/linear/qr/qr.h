// The factor L = Rᵀ from an orthogonal factorisation of the observation equations, with no normal equations
// (Woodard, The linear least squares problem of bundle adjustment).
//
//     Qᵀ·[A  −l] = [R  c]          Rᵀ·R = N, and c = L⁻¹·right
//                  [0  *]
//
// R has the pattern of the Cholesky factor, so the grid holds it. Q is applied to l on the way and never stored.
#pragma once

#include "engine/linear/factor/factor.h"
#include "storage/external_sorter.h"

namespace quire {

inline constexpr const char* kQrRowTable = "qr-rows";
inline constexpr const char* kQrStackTable = "qr-stack";
inline constexpr const char* kQrBandTable = "qr-front";
inline constexpr const char* kQrChunkTable = "qr-chunks";
inline constexpr std::array kQrTables = {kQrRowTable, kQrStackTable, kQrBandTable, kQrChunkTable};

/// R(i,i) is as accurate against its column's norm as a Cholesky pivot is against the square of that norm.
inline constexpr double kQrSingularRatio = kSingularRatio * kSingularRatio;

struct QrProgress {
  enum class Step : std::uint32_t { open, gather, judge, store, pass_up };
  /// Rows on their way through the front.
  struct Sweep {
    static constexpr std::size_t kStoredBytes = 8;

    std::uint32_t chunks = 0;
    std::uint32_t next_band = 0;
  };

  SortedRuns rows;  ///< Those that no front has taken yet, by leading block.
  std::uint32_t stack_pages = 0;
  std::uint32_t supernode = 0;
  Step step = Step::open;
  std::uint32_t position = 0;  ///< Within the step.
  Sweep sweep;
  std::uint32_t sharpened = 0;  ///< See sharpen_cofactors.

  void fields(auto& visit) { visit(rows, stack_pages, supernode, step, position, sweep, sharpened); }
};

/// Eliminates the local unknowns from the strips from `next_strip` on, and sorts what is left of their rows into
/// `rows`. Adds the squared norms of the columns, before any elimination, to `diagonal`.
void collect_rows(Runtime& runtime, const Grid& grid, const EquationSource& source, double damping,
                  std::span<double> diagonal, std::uint64_t& next_strip, SortedRuns& rows);

/// Merges the collected rows, and a row √(damping·diagonal) for each unknown, up the supernodes. It leaves the pages
/// and the `factor` that factor_cholesky would, and uses up the rows.
void factor_qr(Runtime& runtime, const Grid& grid, std::span<const double> diagonal, double damping,
               QrProgress& progress, FactorProgress& factor);

/// The least memory in which the QR method runs, for a source with this EquationSource::strip_bytes.
std::size_t least_qr_bytes(const Grid& grid, std::size_t strip_bytes, int threads);

}  // namespace quire
