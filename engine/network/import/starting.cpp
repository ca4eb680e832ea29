// The step `start`: resection and intersection in turn, with the survey observations' own start values between them.
#include <fmt/format.h>

#include "engine/model/measurement_type.h"
#include "engine/network/import/preparation.h"
#include "engine/network/start/measurement_start.h"
#include "engine/network/start/resection.h"
#include "engine/network/views.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::size_t kMostSightings = 200;
constexpr double kLeastStrength = 1e-4;  // Rays that meet at less than about a degree make a poor known point.

class Starter {
 public:
  explicit Starter(const PreparationContext& context) : context_(context), network_(context.problem.network) {}

  /// One pass over the tracks. Returns whether it started anything.
  bool round(bool desperate) {
    values_ = start_values(network_);
    views_ = Views(network_, values_);
    far_ = far_distance(views_);
    candidates_.clear();
    most_candidates_ = context_.runtime.budget().limit() / 8 / (2 * kMostSightings * sizeof(Sighting));
    progressed_ = false;
    const auto visit = [&](const Page& page) {
      for (const Track& track : TrackRange(page)) look_at(track, desperate);
    };
    for (std::uint64_t page = 0; page < context_.state.track_pages; ++page) {
      context_.runtime.abandon_if_stopped();
      visit(track_table(context_.runtime.pager()).read(page));
      context_.runtime.progress("start values", static_cast<double>(page),
                                static_cast<double>(context_.state.track_pages), "pages");
    }
    // The best-supported images go first, so that weak ones wait for more points.
    std::size_t best = 0;
    for (const auto& [image, candidate] : candidates_) best = std::max(best, candidate.sightings.size());
    for (const bool strong : {true, false}) {
      for (const auto& [image, candidate] : candidates_) {
        if ((candidate.sightings.size() >= std::min<std::size_t>(best / 3, 30)) == strong)
          resect_image(image, candidate.sightings, desperate);
      }
      if (progressed_) break;
    }
    return progressed_;
  }

  bool lacks_values() const {
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) {
      const bool photographed =
          network_.objects[object].kind == ObjectKind::pose || context_.state.rays_on_points[object] > 0;
      if (photographed && !complete(object)) return true;
    }
    return false;
  }

  bool complete(std::uint32_t object) const {
    const auto parameters = network_.parameters_of(object);
    return std::none_of(parameters.begin(), parameters.end(), [](const Parameter& p) { return std::isnan(p.value); });
  }

  std::map<std::uint32_t, std::string_view> causes;  ///< By image, of the last failed resection.

 private:
  struct Candidate {
    std::vector<Sighting> sightings;
    std::uint64_t seen = 0;
  };

  void fill(std::uint32_t object, int first, const Vector3& values) {
    for (int i = 0; i < 3; ++i) {
      double& value = network_.parameters_of(object)[first + i].value;
      if (std::isnan(value)) value = values[i], progressed_ = true;
    }
  }

  void look_at(const Track& track, bool desperate) {
    const auto rays = track.rays();
    Vector3 point(track.tied() ? &values_[network_.objects[track.object].first] : track.given.data());
    const bool wanted =
        std::any_of(rays.begin(), rays.end(), [&](const Ray& ray) { return !views_[ray.image].started(); });
    if (point.hasNaN()) {
      if (!wanted && !track.tied()) return;
      const Intersection crossing = intersect(track, point, views_, far_);
      const bool sound = crossing.found && crossing.strength > (desperate ? 0 : kLeastStrength);
      if (track.tied() && (sound || (desperate && !wanted && crossing.rays > 0))) fill(track.object, 0, crossing.point);
      if (!sound) return;
      point = crossing.point;
    }
    for (const Ray& ray : rays) {
      if (views_[ray.image].started() || (candidates_.size() >= most_candidates_ && !candidates_.contains(ray.image)))
        continue;
      Candidate& candidate = candidates_[ray.image];
      const Sighting sighting{views_[ray.image].sight(ray), point};
      if (!sighting.direction.allFinite()) continue;
      // A reservoir sample, with a hash for the dice.
      ++candidate.seen;
      const std::uint64_t slot = (candidate.seen * 0x9e3779b97f4a7c15 >> 20) % candidate.seen;
      if (candidate.sightings.size() < kMostSightings) {
        candidate.sightings.push_back(sighting);
      } else if (slot < kMostSightings) {
        candidate.sightings[slot] = sighting;
      }
    }
  }

  void resect_image(std::uint32_t index, std::span<const Sighting> sightings, bool desperate) {
    const Image& image = network_.images[index];
    if (complete(image.pose)) return;
    const Resection result = resect(sightings);
    const bool guessed = result.status == Resection::Status::ambiguous && desperate && sightings.size() > 3;
    if (result.status != Resection::Status::found && !guessed) return void(causes[index] = result.cause);
    if (guessed)
      context_.remarks.warn(
          {"ambiguous_start", image.id, "",
           "several poses fit its known points about equally well; check the result, or give start values"});
    const std::array<double, 6> pose = pose_values(network_, values_, image, result.pose);
    if (std::isnan(pose[0] + pose[3])) return void(causes[index] = "its mount has no start values");
    fill(image.pose, 0, Vector3(pose.data()));
    fill(image.pose, 3, Vector3(pose.data() + 3));
  }

  const PreparationContext& context_;
  Network& network_;
  std::vector<double> values_;
  Views views_;
  double far_ = 0;
  std::map<std::uint32_t, Candidate> candidates_;
  std::size_t most_candidates_ = 0;
  bool progressed_ = false;
};

// A point that only a distance or two mention, in a photo block, is a misspelt id and not a new point.
void refuse_strangers(const Network& network, std::span<const std::uint32_t> rays_on_points,
                      const std::filesystem::path& folder) {
  const auto listed = [&](std::uint32_t object) {
    const auto position = network.parameters_of(object);
    return std::any_of(position.begin(), position.end(), [](const Parameter& p) { return !std::isnan(p.value); });
  };
  const std::uint16_t distance = measurement_type("distance");
  std::vector<std::uint32_t> mentions(network.objects.size());
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) mentions[object] += measurement.type == distance ? 1 : 3;
  }
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) {
      if (mentions[object] >= 3 || rays_on_points[object] > 0 || listed(object)) continue;
      throw InputError((folder / measurement_types()[distance].file).string(), measurement.line,
                       fmt::format("unknown point '{}': it is not in points.csv, and nothing else observes it; correct "
                                   "the id, or list the point",
                                   network.objects[object].id));
    }
  }
}

}  // namespace

void start_objects(const PreparationContext& context, const std::filesystem::path& folder) {
  Network& network = context.problem.network;
  context.runtime.budget().make_room(network.images.size() * (sizeof(View) + 64) + start_value_bytes(network),
                                     "for the start values");
  if (!network.images.empty()) refuse_strangers(network, context.state.rays_on_points, folder);
  Starter starter(context);
  for (bool desperate = false; starter.lacks_values();) {
    if (!network.measurements.empty()) start_measurements(network, Seeding::none);
    const bool progressed = starter.round(desperate);
    if (!progressed && desperate) break;
    desperate = !progressed;
    if (progressed) context.runtime.commit_point();
  }

  std::size_t unstarted = 0;
  for (std::uint32_t index = 0; index < network.images.size(); ++index) {
    const Image& image = network.images[index];
    if (starter.complete(image.pose) && (image.mount == kNone || starter.complete(image.mount))) continue;
    ++unstarted;
    const auto cause = starter.causes.find(index);
    const std::string why = cause != starter.causes.end() ? std::string(cause->second) : "it sees no known point";
    if (unstarted == network.images.size()) {
      throw InputError(
          (folder / "images.csv").string(), 0,
          fmt::format("no image has start values, and none can be resected (image '{}': {}); give start values "
                      "for two images, or four points with coordinates that one pair of images sees",
                      image.id, why));
    }
    context.problem.rays_per_image[index] = 0;
    context.remarks.warn({"image_not_started", image.id, "",
                          "it has no start values and cannot be resected: " + why + "; it is left out"});
  }
  // An observed antenna position goes with its image.
  if (unstarted > 0) {
    network.measurements.rewrite([&](std::uint32_t /*index*/, const Measurement& measurement) {
      return network.objects[measurement.objects[0]].kind != ObjectKind::pose ||
             starter.complete(measurement.objects[0]);
    });
  }
  if (!network.measurements.empty()) start_survey(context, folder);
}

}  // namespace quire
