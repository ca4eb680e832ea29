// Where most of a point's rays meet, whatever the others do.
#pragma once

#include <functional>

#include "engine/network/views.h"

namespace quire {

/// How a set of rays fits one place.
struct Agreement {
  Vector3 point = Vector3::Constant(kAbsent);
  int rays = 0;        ///< That pass within their tolerance, with the point in front.
  int mirrored = 0;    ///< That would, but that the point is behind.
  double capped = 0;   ///< The squared misses in tolerances, each 1 at most.
  double squares = 0;  ///< The same without the cap, and wherever the point is.
};

class RayBundle {
 public:
  explicit RayBundle(const Views& views) : views_(views) {}

  void clear() { rays_.clear(); }
  /// `tolerance` is in the unit of the measurement.
  void add(const Track& track, const Ray& ray, double tolerance) {
    rays_.push_back({views_.of(track, ray), ray, tolerance});
  }
  int size() const { return static_cast<int>(rays_.size()); }

  Agreement at(const Vector3& point) const;
  /// The best of the places where two rays meet, refined by all that agree. Nearly parallel rays meet at `far`.
  Agreement consensus(double far) const;

 private:
  struct Entry {
    View view;
    Ray ray;
    double tolerance;
  };
  static double squared_miss(const Entry& entry, const Vector3& point);

  const Views& views_;
  std::vector<Entry> rays_;
};

}  // namespace quire
