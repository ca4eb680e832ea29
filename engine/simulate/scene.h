// The true images of a simulation, in the ground's own frame, and who sees what.
#pragma once

#include <optional>
#include <vector>

#include "engine/simulate/design.h"
#include "engine/simulate/random.h"

namespace quire::simulation {

struct View {
  Vector3 centre;
  Matrix3 object_from_camera;
  std::uint32_t lens = 0;
  std::uint32_t island = 0;
  std::uint32_t campaign = 0;
  bool control = false;  ///< The first point that is placed in it becomes ground control.
  double range = 0;      ///< To the ground along its axis.
  double time = 0;
};

struct Sighting {
  std::uint32_t image = 0;
  std::uint32_t lens = 0;
  Eigen::Vector2d pixel;  ///< From the frame's centre, y up.
};

class Scene {
 public:
  /// The regular images come first, then the cap's, then the hub's. On a globe the frames are cropped or widened
  /// until they give the design's cover.
  explicit Scene(Design design);

  const Design& design() const { return design_; }
  const std::vector<View>& views() const { return views_; }
  const Lens& lens_of(std::uint32_t image) const { return design_.lenses[views_[image].lens]; }
  const Vector3& hub() const { return hub_; }
  /// The size of one pixel on the ground.
  double ground_pixel(std::uint32_t image) const { return views_[image].range / lens_of(image).focal(); }

  /// Where an image shows a spot, if it is in the frame and not seen at a grazing angle.
  std::optional<Eigen::Vector2d> project(std::uint32_t image, const Vector3& spot) const;
  /// Replaces `found` by all images that show the spot.
  void find_sightings(const Vector3& spot, std::vector<Sighting>& found) const;
  /// Where the base surface appears at (x, y), both −1 to 1 across the frame, were there no distortion.
  std::optional<Vector3> cast(std::uint32_t image, double x, double y) const;

 private:
  /// A ball that holds all the ground that an image shows.
  struct Footprint {
    Vector3 centre;
    double radius = 0;
  };

  void add_view(const Vector3& target, Random& random);
  void lay_out_blocks(Random& random);
  void lay_out_globe(Random& random);
  void fit_frames_to_cover();
  void add_cap_and_hub(Random& random);
  void index_footprints();
  Eigen::Array3i cell_of(const Vector3& spot) const;
  std::size_t bucket_of(const Eigen::Array3i& cell) const;

  Design design_;
  std::vector<View> views_;
  double range_ = 0;    ///< Of campaigns that state no distance.
  double spacing_ = 0;  ///< Between neighbouring regular images.
  Vector3 hub_ = Vector3::Zero();

  // A hashed grid: the images whose footprint reaches into a cell are among those of the cell's bucket.
  std::vector<Footprint> footprints_;
  double cell_size_ = 0;
  std::vector<std::size_t> bucket_starts_;
  std::vector<std::uint32_t> bucket_images_;
};

}  // namespace quire::simulation
