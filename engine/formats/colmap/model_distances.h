// Scale bars for a COLMAP model, from a distances.csv beside its files.
#pragma once

#include "engine/formats/colmap/entries.h"
#include "engine/formats/input.h"

namespace quire::colmap {

inline constexpr std::string_view kDistancesTable = "distances.csv";

/// Adds the distances to the network, and warns of other tables in the folder. Returns the factor that brings the
/// model's lengths near to them, which is 1 without any.
double read_model_distances(const Files& files, const ReadOptions& options, Network& network, RecordSink& sink);

}  // namespace quire::colmap
