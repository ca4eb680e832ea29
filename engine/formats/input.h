// One entrance for every input format.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/model/records.h"

namespace quire {

enum class InputFormat : std::uint8_t { project, colmap_binary, colmap_text, bal, bundler };

struct ReadOptions {
  std::optional<std::vector<std::string>> estimate;  ///< Replaces each camera's choice of free intrinsics.
  std::optional<double> image_sigma;                 ///< For image points that state none.
  std::filesystem::path control;                     ///< An OpenDroneMap gcp_list.txt.
  std::filesystem::path positions;                   ///< Its geo.txt, or a CSV.
  /// Horizontal and vertical, in metres, for entries that state none.
  std::optional<std::array<double, 2>> control_sigma;
  std::optional<std::array<double, 2>> position_sigma;
  std::vector<std::string> check_points;  ///< Labels in `control`.
  std::string crs;                        ///< The coordinate system of a CSV of positions.
  std::array<double, 3> lever_arm{};      ///< From the projection centre to the antenna: metres, in camera axes.
};

struct Input {
  std::filesystem::path path;
  InputFormat format = InputFormat::project;
  std::vector<std::filesystem::path> files;  ///< Every file that reading will open.
  std::filesystem::path points_file;         ///< Where PointRecord::line points.
};

/// Recognises the format by content. Throws InputError if it is none of them.
Input find_input(const std::filesystem::path& path, const ReadOptions& options);

/// Streams points and rays into the sink and returns the rest. Memory does not grow with points or rays.
Network read_input(const Input& input, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
