// Writes the resident part of a network as the tables that read_project reads back, for projects and for results.
#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "engine/model/network.h"

namespace quire {

/// One more column for each parameter p, named prefix + p.
struct ColumnFamily {
  std::string prefix;
  std::span<const double> values;  ///< One for each of Network::parameters, with angles in radians. NaN is empty.
  int digits = 9;
};

/// Any other columns at the end of a table.
struct AppendedColumns {
  std::string header;  ///< With a comma before each name: ",points,rms".
  /// Appends a comma and a cell for each column. `index` is in Network::cameras or images, or in objects for a mount.
  std::function<void(std::string& row, std::uint32_t index)> append;
};

struct ResidentExtras {
  std::vector<ColumnFamily> families;
  AppendedColumns cameras, images, mounts;
  std::string settings;  ///< More text for project.toml.
};

/// Writes cameras.csv and images.csv if there are images, and mounts.csv and project.toml if they are needed.
/// Those of the four that are not needed are removed, since a stale one would change the meaning of the rest.
/// Values and sigmas come from Network::parameters.
void write_resident_tables(const std::filesystem::path& folder, const Network& network,
                           const ResidentExtras& extras = {});

}  // namespace quire
