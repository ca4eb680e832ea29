// The two tables that stream: nothing of them stays in memory.
#pragma once

#include <filesystem>
#include <functional>

#include "engine/formats/id_index.h"
#include "engine/model/records.h"

namespace quire {

struct PointNotes {
  bool geocentric = false;  ///< Some point lies an Earth's radius from the origin, with a z that is no height.
};

/// `is_on_globe` is asked if the table has sigmas east, north or up. Off a globe they are those of x, y and z.
/// The network gains a measurement for each coordinate that is correlated.
PointNotes read_points_table(const std::filesystem::path& file, Network& network, RecordSink& sink,
                             const std::function<bool()>& is_on_globe);

/// Adds the table's groups to the network. `default_sigma` holds for rows that state none.
void read_observations_table(const std::filesystem::path& file, const IdIndex& images, double default_sigma,
                             Network& network, RecordSink& sink);

}  // namespace quire
