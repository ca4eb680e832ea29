// A point that most of its rays miss is intersected anew. If its coordinates were known, they are in doubt.
#include "engine/network/datum/free_motions.h"
#include "engine/network/screening/consensus.h"
#include "engine/network/screening/steps.h"
#include "engine/network/start/survey/similarity_fit.h"
#include "engine/network/walk.h"

namespace quire {
namespace {

class PointMender {
 public:
  PointMender(const ScreeningContext& context, const Misses& misses, ScreeningResult& result)
      : context_(context),
        misses_(misses),
        result_(result),
        lineariser_(context.lineariser()),
        far_(far_distance(lineariser_.views())),
        bundle_(lineariser_.views()),
        book_(context.runtime.pager(), context.problem, context.rejected) {}

  void run() {
    const auto is_suspect = [&](std::uint64_t strip) { return misses_.is_suspect(strip); };
    for_each_track(context_.runtime, lineariser_, is_suspect, [&](const TrackPlace& place) { look_at(place); });
    judge_control();
  }

 private:
  static constexpr double kFineSigmas = 20;

  struct Contradicted {
    std::string id;
    PointPair pair;  // From where its rays meet to where it is known.
    std::uint64_t strip;
    std::uint32_t index, object;
    std::uint32_t first_coordinate, coordinates;  // Among the strip's observations.
    bool fixed;
  };

  void gather(const TrackPlace& place, const auto& is_wanted, const auto& tolerance) {
    bundle_.clear();
    for (std::uint32_t i = 0; i < place.track.ray_count; ++i) {
      if (const Ray& ray = place.track.rays()[i]; is_wanted(i, ray)) bundle_.add(place.track, ray, tolerance(ray));
    }
  }
  bool is_sound(const Ray& ray) const { return !misses_.is_lost(ray.image); }
  double fine_tolerance(const Ray& ray) const {
    const Misses::OfImage& image = misses_.images[ray.image];
    return std::max(Misses::kFineShare * std::max<double>(misses_.usual, image.typical / 2) * image.field,
                    kFineSigmas * ray.sigma[0]);
  }

  void look_at(const TrackPlace& place) {
    const Track& track = place.track;
    const bool known = track.is_known();
    if (track.surmised) return;  // The ground keeps it from going astray.
    if (!known && !track.tied() && settle_divergence(place)) return;
    // An image may seem lost only because its points were intersected from wrong neighbours.
    const bool guessed = Vector3(track.given.data()).hasNaN() && !known;
    gather(
        place, [&](std::uint32_t i, const Ray& ray) { return place.uses(i) && (guessed || is_sound(ray)); },
        [&](const Ray& ray) { return misses_.tolerance(ray); });
    const Agreement present = bundle_.at(place.point);
    if (bundle_.size() < 2 || (2 * present.rays > bundle_.size() && present.mirrored == 0)) return;
    const Agreement best = bundle_.consensus(far_);
    if (best.rays < 2 || best.rays <= present.rays) return;
    if (known) return note_contradiction(place, best.point);
    // A point behind its cameras can fit them well. It then does no harm, and is only warned of.
    const bool fits = present.rays + present.mirrored == bundle_.size();
    if ((fits || !context_.robust) && !(best.squares < (fits ? 1 : 0.5) * present.squares)) return;
    move(place.strip, place.index, track.object, best.point);
    if (guessed) return;
    context_.remarks.warn({"point_restarted", "", std::string(track.id()),
                           "its position disagreed with its own rays, so it was intersected anew"});
  }

  // Leaves out a point whose rays part, unless it fits them as it is, and takes back one whose rays now meet.
  bool settle_divergence(const TrackPlace& place) {
    const Track& track = place.track;
    const bool was_out = place.verdicts != nullptr && place.verdicts->screened_out();
    gather(
        place, [&](std::uint32_t i, const Ray& ray) { return (was_out || place.uses(i)) && is_sound(ray); },
        [&](const Ray& ray) { return fine_tolerance(ray); });
    if (bundle_.size() < 2 || bundle_.size() < static_cast<int>(track.ray_count)) return was_out;
    const Agreement present = bundle_.at(place.point);
    if (!was_out && present.rays + present.mirrored >= 2) return false;
    const Agreement best = bundle_.consensus(far_);
    const bool diverge =
        best.rays < 2 && !intersect(track, Vector3::Constant(kAbsent), lineariser_.views(), far_).found;
    if (diverge == was_out) return was_out;
    const Verdict verdict{diverge ? Verdict::rejected_with_point : Verdict::in_use};
    book_.change(place.strip, place.first_observation, track.ray_count, [&](const Verdict&) { return verdict; });
    context_.weighting.has_verdicts = true;
    move(place.strip, place.index, kNone, best.point.hasNaN() ? place.point : best.point);
    return true;
  }

  void move(std::uint64_t strip, std::uint32_t index, std::uint32_t object, const Vector3& to) {
    ++result_.changes;
    if (object == kNone) return restart_point(context_, strip, index, to, false);
    std::copy_n(to.data(), 3, &context_.estimate.values[context_.problem.network.objects[object].first]);
    result_.restarted.push_back(object);
  }

  void note_contradiction(const TrackPlace& place, const Vector3& found) {
    const Track& track = place.track;
    ++contradictions_;
    if (contradicted_.size() >= 10 * ScreeningResult::kMostDoubts) return;
    const Vector3 given(track.given.data());
    contradicted_.push_back({std::string(track.id()),
                             {found, given.array().isNaN().select(found, given)},
                             place.strip,
                             place.index,
                             track.object,
                             place.first_observation + track.ray_count,
                             observations_in(track) - track.ray_count,
                             track.sigma(0) == 0 || track.sigma(1) == 0 || track.sigma(2) == 0});
  }

  // If most of the control is contradicted, it may be right in itself, and only in another frame than the images.
  bool is_control_in_another_frame() {
    if (!context_.first || contradicted_.size() < 3 || 2 * contradictions_ <= misses_.control_points) return false;
    std::vector<PointPair> pairs, mirrored;
    double spread = 0;
    for (const Contradicted& point : contradicted_) {
      pairs.push_back(point.pair);
      mirrored.push_back({point.pair.from, {point.pair.to.y(), point.pair.to.x(), point.pair.to.z()}});
      spread += (point.pair.to - pairs[0].to).squaredNorm();
    }
    const double allowed = 0.1 * std::sqrt(spread);
    const SpatialFit plain = fit_in_space(pairs, true), mirror = fit_in_space(mirrored, true);
    // Flat control fits its mirror image when the block is turned over.
    const bool turned_over = plain.similarity.rotation(2, 2) < -0.5 && mirror.similarity.rotation(2, 2) > 0.5;
    if (mirror.misfit < allowed && (plain.misfit > 3 * mirror.misfit || turned_over))
      result_.cause = mirrored_control();
    if (!result_.cause && plain.misfit < allowed) move_onto_control(plain.similarity);
    return result_.cause || plain.misfit < allowed;
  }

  void move_onto_control(const Similarity& similarity) {
    const Network& network = context_.problem.network;
    const auto is_tied_down = [&](const Image& image) {
      return std::ranges::any_of(network.parameters_of(image.pose), [](const Parameter& p) { return p.sigma >= 0; });
    };
    if (context_.problem.unknowns.components != 1 || !network.flights.empty() ||
        std::ranges::any_of(network.images, is_tied_down))
      return;
    move_components(
        context_.runtime.pager(), context_.problem,
        [&](std::uint32_t component) { return component == 0 ? &similarity : nullptr; }, context_.estimate);
    for_each_track(context_.runtime, lineariser_, every_strip, [&](const TrackPlace& place) {
      const Vector3 given(place.track.given.data());
      if (place.track.has_sigma)
        move(place.strip, place.index, place.track.object, given.array().isNaN().select(place.point, given));
    });
    context_.remarks.warn(
        {"block_moved", "", "", "the start values did not lie on the control, and were moved onto it as a whole"});
  }

  void judge_control() {
    const bool most = 2 * contradictions_ >= misses_.control_points;
    // Then the start values are the likelier fault, and snooping must not act on it yet.
    if (is_control_in_another_frame() || (most && context_.first && context_.snooping)) return;
    for (const Contradicted& point : contradicted_) {
      result_.doubt(doubt_about_point(point.id, point.pair.to, point.pair.from, point.fixed));
      if (!context_.robust || point.fixed) continue;
      move(point.strip, point.index, point.object, point.pair.from);
      // While the images are rough, even a robust loss would let the coordinates draw the point away from its rays.
      if (!context_.snooping || most) continue;
      for (std::uint32_t i = 0; i < point.coordinates; ++i)
        book_.change(point.strip, point.first_coordinate + i, 1,
                     [](const Verdict& /*before*/) { return Verdict{Verdict::rejected}; });
    }
  }

  const ScreeningContext& context_;
  const Misses& misses_;
  ScreeningResult& result_;
  Lineariser lineariser_;
  double far_;
  RayBundle bundle_;
  VerdictBook book_;
  std::vector<Contradicted> contradicted_;
  std::uint64_t contradictions_ = 0;
};

}  // namespace

void restart_point(const ScreeningContext& context, std::uint64_t strip, std::uint32_t index, const Vector3& to,
                   bool invented) {
  for (const int generation : {0, context.estimate.generation}) {
    const Page page = value_table(context.runtime.pager(), generation).modify(strip);
    PointValue& value = page.data<PointValue>()[index];
    std::copy_n(to.data(), 3, value.position.data());
    value.invented = invented;
  }
}

void mend_points(const ScreeningContext& context, const Misses& misses, ScreeningResult& result) {
  PointMender(context, misses, result).run();
}

}  // namespace quire
