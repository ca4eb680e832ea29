// The resident part of an OpenSfM folder as a Network, with the way back to the file's entries.
#pragma once

#include "engine/formats/id_index.h"
#include "engine/formats/opensfm/folder.h"
#include "engine/formats/opensfm/parts.h"
#include "engine/formats/opensfm/track_join.h"

namespace quire::opensfm {

/// Reading the same folder again gives the same indices.
struct Block {
  /// Adds the points to `join`. The place of each is its line, or with `count_points` its number in the file.
  Block(const Folder& folder, TrackJoin& join, bool count_points, RecordSink& sink);

  /// Adds the features of the shots to `join`, each with its number in the file, and returns how many there are of
  /// other images. Their sigma is `sigma`, or else their scale. The sink only lends its threads and memory.
  std::uint64_t add_features(const Folder& folder, std::optional<double> sigma, TrackJoin& join,
                             RecordSink& sink) const;

  const Lens& lens_of(std::uint32_t image) const { return lenses[network.images[image].camera]; }

  /// A part and a name.
  using Key = std::pair<std::uint32_t, std::string>;
  /// A rig's poses are those of one of its cameras, the base, and its mounts are relative to that.
  struct RigObject {
    std::uint32_t object = kNone;
    Rigid base_from_rig;
  };

  Network network;
  std::uint32_t parts = 0;
  std::optional<Geodetic> reference;
  IdIndex images;
  std::vector<Shot> shots;  ///< By image.
  std::vector<std::uint32_t> part_of_image;
  std::vector<Lens> lenses;  ///< By camera.
  std::map<Key, std::uint32_t> cameras;
  std::map<Key, RigObject> instances, rig_cameras;
};

}  // namespace quire::opensfm
