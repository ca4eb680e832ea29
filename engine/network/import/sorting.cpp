// The step `sort`.
#include <cstring>

#include "engine/linear/memory_estimates.h"
#include "engine/network/import/preparation.h"
#include "engine/network/import/sorted_records.h"
#include "engine/network/views.h"
#include "storage/codec.h"
#include "storage/invariant.h"

namespace quire {
namespace {

class TrackSorter {
 public:
  TrackSorter(const PreparationContext& context, const Ground& ground)
      : sorter(context.runtime.pager(), context.runtime.pager().table(kTrackRuns), context.state.runs,
               context.runtime.workers().for_each()),
        context_(context),
        ground_(ground),
        problem_(context.problem),
        values_(start_values(problem_.network)),
        views_(problem_.network, values_),
        far_(far_distance(views_)) {
    for (const Image& image : problem_.network.images) {
      const auto& places = problem_.unknowns.places;
      const Unknowns::Place& place =
          places[image.mount != kNone && places[image.pose].block == kNone ? image.mount : image.pose];
      poses_.push_back({place.block, place.component});
    }
  }

  /// What one thread has made of a page.
  struct alignas(64) Records {
    Appendable<std::byte> bytes;
    std::vector<std::pair<std::uint64_t, std::size_t>> keys;  // With the size of each record.
    std::vector<std::pair<std::uint32_t, Warning>> left_out;  // With its image.
    std::vector<Warning> warnings;
    std::vector<Ray> rays;
  };

  void add(Records& records) {
    const std::byte* record = records.bytes.begin();
    for (const auto& [key, size] : records.keys) {
      const auto& value = *reinterpret_cast<const PointValue*>(record);
      if (value.datum_role && value.component != PointValue::kNoComponent)
        problem_.unknowns.has_datum_points[value.component] = 1;
      std::memcpy(sorter.add(key, size), record, size);
      record += size;
    }
    for (const auto& [image, ray] : records.left_out) {
      if (views_[image].started()) --problem_.rays_per_image[image];
      context_.remarks.left_out.add(ray);
    }
    for (const Warning& warning : records.warnings) context_.remarks.warn(warning);
    records.bytes.reset(), records.keys.clear(), records.left_out.clear(), records.warnings.clear();
  }

  void prepare(const Track& track, Records& records) const {
    std::vector<Ray>& rays = records.rays;
    const Network& network = problem_.network;
    PointValue value{track.given, 0, PointValue::kNoComponent, track.free_axes(), track.role == PointRole::datum, 0};
    Vector3 point(track.tied() ? &values_[network.objects[track.object].first] : track.given.data());
    Track header = track;
    Triple sigmas = {track.sigma(0), track.sigma(1), track.sigma(2)};
    if (point.hasNaN() && !track.tied()) {
      Intersection crossing = intersect(track, point, views_, far_);
      if (!network.flights.empty()) start_on_ground(track, crossing, header, sigmas, records);
      point = crossing.point;
      value.invented = !crossing.found;
      std::copy_n(point.data(), 3, value.position.data());
    }
    keep_usable_rays(track, point, records);
    if (rays.empty() && !track.tied()) return;
    sort_stably(rays, [&](const Ray& a, const Ray& b) { return poses_[a.image].block < poses_[b.image].block; });

    const Pose own = track.tied() ? Pose{problem_.unknowns.places[track.object].block,
                                         problem_.unknowns.places[track.object].component}
                                  : Pose{};
    const Pose first = rays.empty() || own.block < poses_[rays[0].image].block ? own : poses_[rays[0].image];
    const std::uint32_t component = track.tied() ? own.component : first.component;
    ensure(component == kNone || component < PointValue::kNoComponent, "a point can name its component");
    if (component != kNone) value.component = component;
    // Then by the number of rays, which lets the processor predict the loops over them, and by the second image, which
    // gives neighbours in the strip much the same submatrices.
    const std::uint64_t second = rays.size() > 1 ? poses_[rays[1].image].block & 0xffffff : 0;
    const std::uint64_t within = std::min<std::uint64_t>(rays.size(), 255) << 24 | second;
    const std::uint64_t key = problem_.grid.blocks() > kFewBlocks
                                  ? std::uint64_t{std::min(first.block, problem_.grid.blocks())} << 32 | within
                                  : 0;

    records.keys.emplace_back(key, sizeof value + header.write(rays, track.moments(), sigmas, track.id(), nullptr));
    std::byte* out = records.bytes.append(records.keys.back().second);
    std::memcpy(out, &value, sizeof value);
    header.write(rays, track.moments(), sigmas, track.id(), out + sizeof value);
  }

  ExternalSorter sorter;

 private:
  struct Pose {
    std::uint32_t block = kNone;
    std::uint32_t component = kNone;
  };

  // Errors of pointing throw the crossing of nearly parallel rays far off, so the ground is the better guess there.
  void start_on_ground(const Track& track, Intersection& crossing, Track& header, Triple& sigmas,
                       Records& records) const {
    constexpr double kFiveDegrees = 0.002;
    const bool held = ground_.radius_sigma > 0, weak = !crossing.found || crossing.strength < kFiveDegrees;
    if (!held && !weak) return;
    const Vector3 ground = ground_under(track, views_, problem_.network.globe, ground_);
    if (ground.hasNaN()) {
      if (!held) return;
      return records.warnings.push_back(
          {"off_ground", "", std::string(track.id()),
           "its rays miss the ellipsoid, or the DEM has no data there; nothing holds its radius"});
    }
    if (weak) crossing = {ground, crossing.rays, held || crossing.rays > 1};
    if (!held) return;
    std::copy_n(ground.data(), 3, header.given.data());
    header.compass = header.surmised = true;
    sigmas[2] = ground_.radius_sigma;
  }

  void keep_usable_rays(const Track& track, const Vector3& point, Records& records) const {
    records.rays.clear();
    for (const Ray& ray : track.rays()) {
      const View view = views_.of(track, ray);
      const auto [x, y] = view.residual(point, ray);
      if (std::isfinite(x + y)) {
        records.rays.push_back(ray);
        continue;
      }
      records.left_out.emplace_back(ray.image,
                                    Warning{view.started() ? "not_projectable" : "image_not_started",
                                            problem_.network.images[ray.image].id, std::string(track.id()),
                                            view.started() ? "the camera model cannot project the point's start value"
                                                           : "the image has no start values"});
    }
  }

  const PreparationContext& context_;
  const Ground& ground_;
  Problem& problem_;
  std::vector<double> values_;
  Views views_;
  double far_;
  std::vector<Pose> poses_;
};

}  // namespace

void sort_tracks(const PreparationContext& context, const Ground& ground) {
  const Network& network = context.problem.network;
  context.runtime.budget().make_room(
      network.images.size() * (sizeof(View) + estimate::kSortingPerImage) + sizeof(double) * network.parameters.size(),
      "for the images of this network");
  TrackSorter tracks(context, ground);
  std::vector<TrackSorter::Records> records(context.runtime.workers().size());
  const auto prepare = [&](const Page& page, int worker) {
    for (const Track& track : TrackRange(page)) tracks.prepare(track, records[worker]);
  };
  const auto add = [&](std::uint64_t page, int worker) {
    tracks.add(records[worker]);
    track_table(context.runtime.pager()).erase(page);
  };
  const auto make_room = [&] { tracks.sorter.expect(context.runtime.tuning().batch_strips * kChunkBytes); };
  const BeforeCheckpoint flush(context.runtime, [&] { context.state.runs = tracks.sorter.flush(); });
  for_each_track_page(context, "sorting points", {prepare, add, make_room});
  track_table(context.runtime.pager()).clear();
  context.state.runs = tracks.sorter.finish();
  context.state.records = context.state.runs.records;
}

}  // namespace quire
