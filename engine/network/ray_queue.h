// Collects image points, and evaluates them a vector at a time.
#pragma once

#include "engine/model/ray_batch.h"
#include "engine/network/lineariser.h"

namespace quire {

class RayQueue {
 public:
  /// The rays must have plain wiring, and rows in `equations`. `verdicts` may be null.
  RayQueue(const Lineariser& lineariser, Equations& equations, const Verdict* verdicts)
      : lineariser_(lineariser), equations_(&equations), verdicts_(verdicts) {}
  /// Only the residuals, in their own unit.
  RayQueue(const Lineariser& lineariser, Appendable<Pair>& residuals)
      : lineariser_(lineariser), residuals_(&residuals) {}

  /// `point` stays valid until the next flush. With equations, the ray is their last observation.
  void add(const Ray& ray, const double* point) {
    Entry& entry = entries_[batch_.count];
    entry.ray = &ray, entry.point = point, entry.view = &lineariser_.views_[ray.image];
    if (equations_ != nullptr) {
      entry.observation = equations_->observations.size() - 1, entry.group = equations_->groups.size() - 1;
    }
    if (++batch_.count == RayBatch::kSize) flush();
  }
  void flush();

 private:
  struct Entry {
    const Ray* ray;
    const View* view;
    const double* point;
    std::uint32_t observation, group;
  };
  struct Place;
  struct Derive;

  void project(bool derive);

  const Lineariser& lineariser_;
  Equations* equations_ = nullptr;
  const Verdict* verdicts_ = nullptr;
  Appendable<Pair>* residuals_ = nullptr;
  Entry entries_[RayBatch::kSize];
  RayBatch batch_;
  RayBatch::Row rotation_[9];
  RayBatch::Row offset_[3];
};

}  // namespace quire
