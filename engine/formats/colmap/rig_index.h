#pragma once

#include <unordered_map>

#include "engine/formats/colmap/entries.h"

namespace quire::colmap {

/// Where each image sits in the frames and rigs. The network's pose of a frame is that of the rig's base: its reference
/// sensor, or its first camera that has images if the reference has none and so could not be estimated.
class RigIndex {
 public:
  struct Place {
    std::uint32_t frame = 0;
    std::uint32_t rig = 0;
    std::uint32_t member = 0;  ///< In the RigEntry.
    bool is_base = false;
    Rigid camera_from_rig;
    Rigid base_from_rig;
  };

  RigIndex(const Setup& setup, const Files& files);

  /// Throws unless a frame lists the image, and under its own camera.
  Place place_of(const ImageEntry& image) const;
  std::size_t images() const { return seats_.size(); }

 private:
  struct Seat {
    std::uint32_t frame;
    std::uint32_t member;
  };

  const Setup& setup_;
  std::string file_;
  std::unordered_map<std::uint64_t, Seat> seats_;           ///< By image id.
  std::unordered_map<std::uint32_t, std::uint32_t> bases_;  ///< By rig id.
};

}  // namespace quire::colmap
