// Checks a caller's observation, and turns it into a record.
#pragma once

#include "engine/commands/solve/observation_record.h"
#include "quire/solver.h"

namespace quire {

struct GivenObservation {
  const std::vector<Solver::Term>& terms;
  const std::vector<double>& observed;
  const std::vector<double>& noise;  ///< Sigmas, or if correlated the covariance.
  bool correlated;
};

/// `first_columns` has an entry for each block, and last the number of unknowns.
void whiten_observation(const GivenObservation& given, std::uint64_t first_row,
                        std::span<const std::uint32_t> first_columns, Bytes& out);

}  // namespace quire
