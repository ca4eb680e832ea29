#pragma once

#include <filesystem>

#include "engine/formats/id_index.h"
#include "engine/model/records.h"

namespace quire {

/// Reads cameras.csv, mounts.csv and images.csv into the network, and returns the index of Network::images.
/// `order` holds for rows that name none.
IdIndex read_photo_tables(const std::filesystem::path& folder, RotationOrder order, Network& network, RecordSink& sink);

}  // namespace quire
