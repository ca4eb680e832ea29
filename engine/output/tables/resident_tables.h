// The results that grow only with the resident objects, and the model in the input's own format.
#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

/// The sd of each of Network::parameters, in radians for angles. NaN where there is none.
std::vector<double> parameter_sd(Runtime& runtime, const Outcome& outcome);

/// The network with the adjusted values in Parameter::value. One without images needs no such copy.
std::optional<Network> adjusted_network(MemoryBudget& budget, const Outcome& outcome);

/// cameras.csv, images.csv and their like; calibration, correlations, rotation, components and variance components.
void write_resident_results(const std::filesystem::path& folder, const Outcome& outcome,
                            std::optional<Network> adjusted, std::span<const double> sd);

void write_model(Runtime& runtime, const std::filesystem::path& folder, const Outcome& outcome,
                 const Lineariser& current, const Network& adjusted);

}  // namespace quire
