// The files of "Bundle Adjustment in the Large" (Agarwal, Snavely, Seitz and Szeliski) and of Bundler v0.3.
// Both give each image its own `bal` camera, and its pose as q = camera_from_object·X + t in our own camera axes.
// Ids are the zero-based indices.
#pragma once

#include <filesystem>
#include <optional>

#include "engine/formats/input.h"

namespace quire {

class TokenReader;

/// A BAL file's header.
struct BalCounts {
  std::int64_t cameras, points, rays;
};
/// Reads the header and the observations, which come first.
BalCounts read_bal_rays(TokenReader& tokens, double sigma, RecordSink& sink);

/// From the file's first line.
std::optional<InputFormat> bal_or_bundler(const std::filesystem::path& file);

Network read_bal(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink);
Network read_bundler(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
