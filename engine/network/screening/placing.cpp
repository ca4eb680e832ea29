#include "engine/network/screening/placing.h"

#include "engine/network/start/median.h"
#include "engine/network/start/survey/similarity_fit.h"

namespace quire {
namespace {

// The most points that the fit to some two of them brings into place.
std::vector<PointPair> agreeing_pairs(std::span<const PointPair> pairs, double tolerance, bool scaled) {
  constexpr std::size_t kMostSeeds = 12;
  const std::size_t stride = pairs.size() / kMostSeeds + 1;
  std::vector<PointPair> most;
  for (std::size_t i = 0; i < pairs.size(); i += stride) {
    for (std::size_t j = 0; j < i; j += stride) {
      const Similarity fit = fit_in_plan(std::array{pairs[i], pairs[j]}, true, scaled);
      std::vector<PointPair> agreeing;
      for (const PointPair& pair : pairs) {
        if ((fit(zero_if_absent(pair.from)) - pair.to).head<2>().norm() <= tolerance) agreeing.push_back(pair);
      }
      if (agreeing.size() > most.size()) most = std::move(agreeing);
    }
  }
  return most;
}

}  // namespace

std::optional<std::vector<double>> placed_like(const Network& network, const std::vector<double>& found,
                                               std::span<const double> given, double tolerance, bool scaled) {
  std::vector<PointPair> pairs;
  std::vector<double> rises;
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (!network.is_point(object)) continue;
    const PointPair pair{Vector3(&found[network.objects[object].first]),
                         Vector3(&given[network.objects[object].first])};
    if ((pair.to - pair.from).head<2>().allFinite()) pairs.push_back(pair);
  }
  const std::vector<PointPair> agreeing = agreeing_pairs(pairs, tolerance, scaled);
  if (agreeing.size() < 3 || 2 * agreeing.size() <= pairs.size()) return std::nullopt;
  Similarity fit = fit_in_plan(agreeing, true, scaled);
  for (const PointPair& pair : agreeing) {
    if (const double rise = pair.to.z() - fit(pair.from).z(); std::isfinite(rise)) rises.push_back(rise);
  }
  if (!rises.empty()) fit.translation.z() += upper_median(std::move(rises));
  const Motions motions(network, found);
  std::vector<double> placed = found;
  for (std::uint32_t object = 0; object < network.objects.size(); ++object)
    motions.move(object, fit, std::span(placed).subspan(network.objects[object].first, network.objects[object].size));
  return placed;
}

}  // namespace quire
