// Cofactors of the local unknowns and the hat matrix, from the reduced inverse C on the pattern of N.
//
// In the terms of elimination.h, with M = C·Y and H = Yᵀ·M, and for an observation with rows a of A and q of Q:
//
//     Qpp = T·(I + H)·Tᵀ          hat = q·qᵀ + (a − q·Yᵀ)·C·(a − q·Yᵀ)ᵀ          r = 1 − diag(hat)
#pragma once

#include "engine/linear/normal/block_columns.h"

namespace quire {

struct Leverage {
  struct Row {
    /// The row of the observation's block of the hat matrix. Beyond three rows, only its diagonal entry, in hat[0].
    Triple hat;
    Triple shift;  ///< How the group's local unknowns move per unit of error in this row.
  };

  Appendable<std::array<Triple, 3>> cofactors;  ///< Qpp of each group.
  Appendable<Row> rows;

  /// `work` is linearised, and is eliminated here without damping, with no Y for rays.
  /// `scratch` has an entry for each block.
  void compute(StripWork& work, BlockColumns& inverse, std::span<std::uint32_t> scratch);

  double diagonal(const Equations::Observation& observation, std::uint32_t row) const {
    return rows[observation.first_row + row].hat[observation.rows <= 3 ? row : 0];
  }

 private:
  void multiply_general(const StripWork& work, std::uint32_t group);

  Appendable<RowProducts> products_;
  Appendable<double> m_;
  Appendable<double> ca_;  // C·aᵀ, laid out as Equations::values
};

}  // namespace quire
