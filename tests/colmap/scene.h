// A small exact aerial block in COLMAP's terms: a rig of two cameras over rolling ground 200 m across.
#pragma once

#include <functional>

#include "engine/formats/colmap/entries.h"
#include "engine/model/motion.h"
#include "tests/support/files.h"

namespace quire::test {

struct ColmapScene {
  /// Ids have gaps, names have blanks, keypoints are unmatched, and the last image has no keypoints.
  explicit ColmapScene(int ground_points = 40);

  /// Without rigs each image has its own pose. The model is the truth moved by `model_from_truth`.
  void write(const std::filesystem::path& folder, bool binary, bool with_rigs = true) const;
  std::array<double, 2> pixel(std::size_t image, const Vector3& point) const;
  Vector3 centre(std::size_t image) const {
    return colmap::rigid_from(images[image].camera_from_world).inverse().translation;
  }

  colmap::Setup setup;
  std::vector<colmap::ImageEntry> images;
  std::vector<std::vector<colmap::Keypoint>> keypoints;
  std::vector<colmap::PointEntry> points;
  std::vector<std::vector<colmap::TrackElement>> tracks;
  Similarity model_from_truth;
};

/// Runs `read` on many seeded corruptions of a file. Any exception but InputError escapes. Returns how many it refused.
int count_refused_mutations(const std::filesystem::path& file, int rounds, const std::function<void()>& read);

}  // namespace quire::test
