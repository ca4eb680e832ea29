// The observations of resident objects alone, on their way into strips. This is part of the step `link`.
#pragma once

#include "engine/network/import/preparation.h"

namespace quire {

/// Moves the members of each cluster to where its first one is.
void gather_clusters(Runtime& runtime, MeasurementList& measurements);

/// Visits a measurement that stands alone, or all members of a cluster, which must follow each other.
void for_each_joined(Runtime& runtime, const MeasurementList& measurements, std::string_view task,
                     const std::function<void(std::span<const Measurement>)>& visit);

/// Sorts the items by their first block, and cuts them into strips. The measurements get new indices.
void list_items(Runtime& runtime, Problem& problem);

/// Sets Problem::cluster_workspaces, and raises Problem::strip_bytes to what the strips of items need.
void measure_item_strips(Runtime& runtime, Problem& problem);

}  // namespace quire
