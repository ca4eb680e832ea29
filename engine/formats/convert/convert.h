#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>

#include "engine/formats/input.h"

namespace quire {

struct ConvertOptions {
  InputFormat to = InputFormat::project;  ///< Any but Bundler's.
  ReadOptions read;
  bool split_cameras = false;  ///< For BAL: give each image its own copy of a shared camera.
  std::size_t memory = 0;      ///< Ceiling on the process's resident set; 0 is half of what is available.
  std::function<void(const Warning&)> on_warning = [](const Warning&) {};
};

struct Converted {
  std::uint64_t images = 0;
  std::uint64_t listed_points = 0;
  std::uint64_t rays = 0;
  std::uint64_t measurements = 0;
};

/// Writes the input in another format, such that both give the same residuals. What the format cannot express is an
/// InputError, and so is a destination that would touch the input. What does not fit in memory pages beside it.
Converted convert(const std::filesystem::path& input, const std::filesystem::path& destination,
                  const ConvertOptions& options);

}  // namespace quire
