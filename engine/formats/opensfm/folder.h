// The files of an OpenSfM folder.
#pragma once

#include <filesystem>
#include <optional>

#include "quire/options.h"

namespace quire::opensfm {

inline constexpr const char* kReconstructionName = "reconstruction.json";
inline constexpr const char* kTracksName = "tracks.csv";
inline constexpr const char* kReferenceName = "reference_lla.json";
inline constexpr const char* kControlJsonName = "ground_control_points.json";
inline constexpr const char* kControlListName = "gcp_list.txt";
inline constexpr const char* kConfigName = "config.yaml";

/// A path is empty if there is no such file.
struct Folder {
  std::filesystem::path reconstruction, tracks, reference, config;
  std::filesystem::path control;           ///< ReadOptions::control, or else the folder's own.
  std::filesystem::path other_control;     ///< A second file of the folder's own, which is not read.
  std::filesystem::path original_control;  ///< The project's list, of which `control` is OpenDroneMap's copy.

  bool has_json_control() const;
};

/// In `path` or in its `opensfm`. Throws InputError if only one of the two main files is there.
std::optional<Folder> find_folder(const std::filesystem::path& path, const ReadOptions& options);
/// The same for a folder that was found before.
Folder folder_of(const std::filesystem::path& path, const ReadOptions& options);

/// The line of config.yaml that tells OpenSfM to do without GPS, or 0.
std::uint64_t line_against_gps(const Folder& folder);

}  // namespace quire::opensfm
