// An image with a focal length f of its own and a narrow field trades f for distance, and turns for shifts, almost
// freely. Its steps along these valleys are long, and the valleys are curved. They are straight in the scale of the
// image, 1/f, and the distortion in units of the image, with the camera swinging about the scene on an arc.
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/datum/free_motions.h"

namespace quire {

/// A minimal datum holds a few images. If these zoom, a step moves the whole scene instead, and no image's step is its
/// own any more. This takes that open motion out of an undamped step. `diagonal` is that of N.
void keep_scene_still(const Lineariser& lineariser, const FreeMotions& motions, std::span<const double> diagonal,
                      std::span<double> step);

/// Adds to `values` what bends the image's plain step that way, if it is such an image. This is of second order in the
/// step, so it changes the way to the minimum and not the minimum.
void bend_zoom_step(const Network& network, const Unknowns& unknowns, const Grid& grid, const Image& image,
                    std::span<const double> step, std::span<double> values);

/// Whether no f at all, shared or not, changes by a large part of itself.
bool keeps_focal_lengths(const Network& network, std::span<const double> before, std::span<const double> after);

/// Whether the step takes some such f further than one iteration may.
bool overzooms(const Problem& problem, std::span<const double> values, std::span<const double> step);

/// A network's equations, and then a weak one for each such f that holds its step back. Marquardt's
/// damping would have to be so strong for the few images that need it that the whole network would creep.
class RestrainedZooms : public EquationSource {
 public:
  explicit RestrainedZooms(const Lineariser& lineariser);

  std::size_t strips() const override { return lineariser_.strips() + (images_.size() + per_strip_ - 1) / per_strip_; }
  std::size_t strip_bytes() const override { return lineariser_.strip_bytes(); }
  void prefetch(std::size_t strip) const override { lineariser_.prefetch(strip); }
  void linearise(std::size_t strip, Equations& out) const override;

 private:
  const Lineariser& lineariser_;
  std::vector<const Image*> images_;
  std::size_t per_strip_;
};

/// Noise can put the best such f at infinity. These are the unknowns of those that have gone most of the way.
std::vector<std::uint32_t> runaway_focal_lengths(const Network& network, const Unknowns& unknowns, const Grid& grid,
                                                 std::span<const double> values);

/// A few images may not determine such focal lengths at all, as when the axes of two lie in one plane. In a network
/// that small, this is the camera whose f is least certain, if its sd is a large part of f; else kNone.
std::uint32_t undetermined_lens(const Lineariser& lineariser, const ReducedSystem& solved);

}  // namespace quire
