// Elimination of a group's local unknowns by Givens rotations.
//
// Each row is rotated against a 3 × 3 triangle until its local part is zero. The triangle's own rows are dropped, since
// the passes over the strips find the local unknowns again. Observations are taken by falling first block, so that the
// rows which remain form a staircase.
#pragma once

#include <functional>

#include "engine/linear/equations.h"
#include "engine/linear/qr/column_set.h"

namespace quire {

/// Observations whose rows are mixed: a group with local unknowns, or else a single observation.
struct RowBundle {
  const Equations* equations;
  std::span<const Equations::Observation> observations;
  std::uint32_t lead;  ///< The first block that it touches.
  std::uint32_t rows;  ///< How many remain.
  std::uint8_t axes;   ///< The local unknowns to eliminate: those that are free and not singular.

  std::span<const Link> links() const {
    const Link* all = equations->links.begin();
    return {all + observations.front().first_link, all + observations.back().first_link + observations.back().links};
  }
};

class LocalRotation {
 public:
  /// A row's values from its leading column on, and then its right-hand side.
  using Emit = std::function<void(std::uint32_t lead, std::span<const double> values)>;

  /// `columns` are the bundle's own. `damping` is as in Elimination::orthogonalise.
  void eliminate(const RowBundle& bundle, const ColumnSet& columns, double damping, const Emit& emit);

 private:
  bool rotate(Triple local, std::uint8_t axes, std::uint32_t lead, std::size_t length);

  std::array<Triple, 3> triangle_{};
  std::vector<double> rows_;  // Three that go with the triangle, then the one in hand.
  std::vector<std::pair<std::uint32_t, const Equations::Observation*>> order_;
};

}  // namespace quire
