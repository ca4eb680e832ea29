// Both the images file and the points file list every observation. This compares the two lists in bounded memory: sums
// of hashes tell whether they are equal, and a sample tells whether a shorter list of tracks is part of the keypoints.
#pragma once

#include <vector>

#include "engine/formats/colmap/entries.h"
#include "engine/model/records.h"

namespace quire::colmap {

class LinkCheck {
 public:
  /// All keypoints come before the first track.
  void add_keypoint(std::uint64_t point, TrackElement element);
  void add_track(std::uint64_t point, TrackElement element);

  /// Throws InputError if the files contradict each other, and warns if the tracks only say less.
  void conclude(const Files& files, RecordSink& sink) const;

 private:
  struct Tally {
    std::uint64_t count = 0;
    std::uint64_t links = 0;    ///< Hashes of point and image.
    std::uint64_t indexed = 0;  ///< With the keypoint's index too.

    /// Returns the link's hash.
    std::uint64_t add(std::uint64_t point, TrackElement element);
  };

  void sort_sample();

  Tally keypoints_, tracks_;
  std::vector<std::uint64_t> sample_;  ///< The hashes of all keypoints' links up to `ceiling_`.
  std::uint64_t ceiling_ = UINT64_MAX;
  std::uint64_t tested_ = 0;
  std::uint64_t unconfirmed_ = 0;
  bool has_indices_ = false;
};

}  // namespace quire::colmap
