#include "engine/network/screening/consensus.h"

namespace quire {

double RayBundle::squared_miss(const Entry& entry, const Vector3& point) {
  const auto [x, y] = entry.view.residual(point, entry.ray);
  return std::fmin((x * x + y * y) / (entry.tolerance * entry.tolerance), 1e30);
}

Agreement RayBundle::at(const Vector3& point) const {
  Agreement agreement{point};
  for (const Entry& entry : rays_) {
    const double square = squared_miss(entry, point);
    const bool behind = entry.view.is_behind(point);
    (behind ? agreement.mirrored : agreement.rays) += square <= 1;
    agreement.capped += behind ? 1 : std::min(square, 1.0);
    agreement.squares += square;
  }
  return agreement;
}

Agreement RayBundle::consensus(double far) const {
  constexpr int kMostPairs = 24;
  const Vector3 unknown = Vector3::Constant(kAbsent);
  Agreement best = at(unknown);
  int pairs = 0;
  // Rays far apart in the list come first, since their images mostly lie far apart too.
  for (int gap = size() - 1; gap > 0 && best.rays < size(); --gap) {
    for (int i = 0; i + gap < size() && best.rays < size() && pairs++ < kMostPairs; ++i) {
      const std::array pair = {Sight(rays_[i].view, rays_[i].ray), Sight(rays_[i + gap].view, rays_[i + gap].ray)};
      const Agreement tried = at(intersect(pair, unknown, far).point);
      if (tried.capped < best.capped) best = tried;
    }
  }
  if (best.rays < 3) return best;
  std::vector<Sight> agreeing;
  for (const Entry& entry : rays_) {
    if (squared_miss(entry, best.point) <= 1) agreeing.emplace_back(entry.view, entry.ray);
  }
  const Agreement refined = at(intersect(agreeing, unknown, far).point);
  return refined.capped < best.capped ? refined : best;
}

}  // namespace quire
