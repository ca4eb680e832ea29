#include "engine/statistics/approach.h"

#include "engine/network/screening/consensus.h"
#include "engine/network/walk.h"

namespace quire {
namespace {

// All in sigmas, as the lineariser weighs them.
constexpr double kGross = 8;
constexpr double kHuge = 50;    // It could mask others, so even a doubtful point goes.
constexpr double kWild = 3000;  // Beyond the reach of the linear model.

// Sizes of residuals, by quarters of an octave.
class SizeHistogram {
 public:
  void add(double sigmas) {
    ++bins_[static_cast<int>(std::clamp(4 * std::log2(std::fmin(sigmas, 1e30) + 1e-30) + kBelowOne, 0.0, kBins - 1.0))];
    ++count_;
  }
  void add(const SizeHistogram& other) {
    for (int bin = 0; bin < kBins; ++bin) bins_[bin] += other.bins_[bin];
    count_ += other.count_;
  }
  double median() const {
    int bin = 0;
    for (std::uint64_t sum = bins_[0]; 2 * sum < count_; sum += bins_[bin]) ++bin;
    return std::exp2((bin + 0.5 - kBelowOne) / 4);
  }

 private:
  static constexpr int kBins = 160, kBelowOne = 8;
  std::array<std::uint64_t, kBins> bins_{};
  std::uint64_t count_ = 0;
};

// Calls visit(observation, reading) for those of the track that are in use.
void for_each_reading(const Lineariser& lineariser, const TrackPlace& place, const Pair* residuals, const auto& visit) {
  std::uint32_t observation = 0;
  for (const Ray& ray : place.track.rays()) {
    if (place.uses(observation)) visit(observation, lineariser.read(ray, residuals[observation]));
    ++observation;
  }
  for (std::uint32_t axis = 0; axis < 3 && place.track.has_sigma; ++axis) {
    if (!place.track.observes(static_cast<int>(axis))) continue;
    if (place.uses(observation)) visit(observation, lineariser.read(place.track, place.point, axis));
    ++observation;
  }
}

class GrossErrors {
 public:
  GrossErrors(Runtime& runtime, const Lineariser& lineariser, const std::function<void(const Suspect&)>& found)
      : runtime_(runtime), lineariser_(lineariser), network_(lineariser.problem().network), found_(found) {
    runtime.budget().make_room(sizeof(Tally) * network_.objects.size(), "for data snooping");
    tallies_.resize(network_.objects.size());
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) known_points_ += is_known_point(object);
  }

  void run() {
    std::vector<bool> suspect(lineariser_.problem().track_strips);
    struct alignas(64) Found {
      std::vector<std::pair<std::uint32_t, bool>> rays;  // The pose, and whether it is gross.
      bool suspect = false;
    };
    std::vector<Found> found(runtime_.workers().size());
    const auto look = [&](const TrackPlace& place, const Pair* residuals, int worker) {
      for_each_reading(lineariser_, place, residuals, [&](std::uint32_t observation, const Reading& reading) {
        const bool gross = is_gross(reading);
        if (observation < place.track.ray_count) found[worker].rays.emplace_back(pose_of(place, observation), gross);
        found[worker].suspect |= gross;
      });
    };
    const auto count = [&](std::uint64_t strip, int worker) {
      for (const auto& [pose, gross] : found[worker].rays) tallies_[pose].add(gross);
      found[worker].rays.clear();
      suspect[strip] = std::exchange(found[worker].suspect, false);
    };
    for_each_track_together(runtime_, lineariser_, {look, count});
    for_each_item(runtime_, lineariser_, [&](const ItemPlace& item) {
      if (item.tag.kind != Tag::measurement) return;
      const bool gross = is_gross(lineariser_.read(item));
      for_each_object_of(network_, item, [&](std::uint32_t object) {
        if (is_known_point(object)) tallies_[object].add(gross);
      });
    });
    for_each_track(
        runtime_, lineariser_, [&](std::uint64_t strip) { return suspect[strip]; },
        [&](const TrackPlace& place) { judge(place); });
    for_each_item(runtime_, lineariser_, [&](const ItemPlace& item) { judge(item); });
  }

 private:
  struct Tally {
    std::uint32_t all = 0, gross = 0;

    void add(bool is_gross) { ++all, gross += is_gross; }
  };

  static bool is_gross(const Reading& reading) { return !(reading.square() <= kGross * kGross); }
  std::uint32_t pose_of(const TrackPlace& place, std::uint32_t ray) const {
    return network_.images[place.track.rays()[ray].image].pose;
  }
  bool is_known_point(std::uint32_t object) const {
    const auto given = network_.parameters_of(object);
    return network_.is_point(object) &&
           std::any_of(given.begin(), given.end(), [](const Parameter& p) { return p.sigma >= 0; });
  }
  void reject(std::uint64_t strip, std::uint32_t first, std::uint32_t count, Verdict::State state) const {
    found_({strip, first, count, kNoSuspectObjects, kNone, 0, 1, state, false});
  }

  void judge(const ItemPlace& item) const {
    const Reading reading = lineariser_.read(item);
    if (item.verdict.out() || !is_gross(reading)) return;
    bool spared = false;
    for_each_object_of(network_, item, [&](std::uint32_t object) {
      spared |= known_points_ > 1 && is_known_point(object) && item.tag.kind == Tag::measurement &&
                tallies_[object].gross > 1;
    });
    if (!spared || reading.square() > kWild * kWild) reject(item.strip, item.observation, 1, Verdict::rejected);
  }

  void judge(const TrackPlace& place) const {
    const Track& track = place.track;
    std::vector<std::uint32_t> gross;
    std::uint32_t good_rays = 0, gross_rays = 0;
    double worst = 0;
    bool lost_image = false;
    std::vector<Pair> residuals;
    for (const Ray& ray : track.rays())
      residuals.push_back(lineariser_.views().of(track, ray).residual(place.point, ray));
    for_each_reading(lineariser_, place, residuals.data(), [&](std::uint32_t observation, const Reading& reading) {
      const bool ray = observation < track.ray_count;
      (is_gross(reading) ? gross_rays : good_rays) += ray;
      if (!is_gross(reading)) return;
      gross.push_back(observation);
      worst = std::fmax(worst, reading.square());
      lost_image |= ray && 2 * tallies_[pose_of(place, observation)].gross > tallies_[pose_of(place, observation)].all;
    });
    if (gross.empty() || lost_image) return;
    const bool tie_point = !track.is_control() && !track.tied();
    if (tie_point && good_rays < 3) {
      if (worst < kHuge * kHuge) return;
      if (good_rays < 2 || has_rival_pair(place, gross))
        return reject(place.strip, place.first_observation, track.ray_count, Verdict::rejected_with_point);
    } else if (!tie_point && (good_rays < gross_rays || (good_rays < 2 && gross.size() > gross_rays))) {
      return;
    }
    for (const std::uint32_t observation : gross)
      reject(place.strip, place.first_observation + observation, 1, Verdict::rejected);
  }

  // Whether a gross ray meets some other as well as the two good ones meet each other.
  bool has_rival_pair(const TrackPlace& place, std::span<const std::uint32_t> gross) const {
    const auto rays = place.track.rays();
    RayBundle pair(lineariser_.views());
    for (const std::uint32_t one : gross) {
      for (std::uint32_t other = 0; other < rays.size(); ++other) {
        if (other == one) continue;
        pair.clear();
        for (const Ray& ray : {rays[one], rays[other]})
          pair.add(place.track, ray, kGross / 2 * lineariser_.read(ray, {}).sigma[0]);
        if (pair.consensus(0).rays == 2) return true;
      }
    }
    return false;
  }

  Runtime& runtime_;
  const Lineariser& lineariser_;
  const Network& network_;
  const std::function<void(const Suspect&)>& found_;
  std::vector<Tally> tallies_;  // By object: the rays of a pose, and the measurements of a known point.
  std::uint64_t known_points_ = 0;
};

}  // namespace

ResidualSizes measure_residuals(Runtime& runtime, const Lineariser& lineariser) {
  constexpr double kMedianOfNormal = 0.7;
  std::vector<double> factors = lineariser.weighting().sigma_factors;
  struct alignas(64) Sums {
    std::vector<SizeHistogram> sizes;  // By group.
    double vtpv = 0;
  };
  std::vector<Sums> sums(runtime.workers().size(), {std::vector<SizeHistogram>(factors.size())});
  const auto add = [&](const Reading& reading, Sums& own) {
    const double square = reading.square() * factors[reading.group] * factors[reading.group];
    own.sizes[reading.group].add(std::sqrt(square / reading.rows));
    own.vtpv += square;
  };
  const auto measure = [&](const TrackPlace& place, const Pair* residuals, int worker) {
    for_each_reading(lineariser, place, residuals,
                     [&](std::uint32_t /*observation*/, const Reading& reading) { add(reading, sums[worker]); });
  };
  double vtpv = 0;
  for_each_track_together(runtime, lineariser, {measure, [&](std::uint64_t /*strip*/, int worker) {
                                                  vtpv += std::exchange(sums[worker].vtpv, 0);
                                                }});
  for_each_item(runtime, lineariser, [&](const ItemPlace& item) {
    if (!item.verdict.out()) add(lineariser.read(item), sums[0]);
  });
  for (std::size_t group = 0; group < factors.size(); ++group) {
    SizeHistogram all;
    for (const Sums& own : sums) all.add(own.sizes[group]);
    factors[group] = std::max(1.0, all.median() / kMedianOfNormal);
  }
  return {factors, vtpv + sums[0].vtpv};
}

void find_gross_errors(Runtime& runtime, const Lineariser& lineariser,
                       const std::function<void(const Suspect&)>& found) {
  GrossErrors(runtime, lineariser, found).run();
}

}  // namespace quire
