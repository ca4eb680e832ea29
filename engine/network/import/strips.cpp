// The steps `sort` and `pack`.
#include <bit>

#include "engine/linear/memory_estimates.h"
#include "engine/network/import/items.h"
#include "engine/network/views.h"
#include "storage/codec.h"
#include "storage/invariant.h"

namespace quire {
namespace {

constexpr const char* kTrackRuns = "track-runs";

// A record of the sort: the point's value, then its track.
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

class StripPacker {
 public:
  explicit StripPacker(const PreparationContext& context) : pager_(context.runtime.pager()), problem_(context.problem) {
    const Network& network = problem_.network;
    for (const Image& image : network.images) {
      ImageCost cost{0, static_cast<std::uint32_t>(image.id.size()), false};
      for (const std::uint32_t object : {image.pose, image.mount, network.cameras[image.camera].object, network.body}) {
        if (object != kNone) cost.width += problem_.unknowns.places[object].count;
      }
      cost.anchors = held(image.pose) || (image.mount != kNone && held(image.mount)) ||
                     (!network.flights.empty() && network.flights[images_.size()].scans != 0);
      images_.push_back(cost);
    }
  }

  void add(const PointValue& value, const Track& track) {
    *values_.append() = value;
    std::memcpy(tracks_.append(track.bytes()), &track, track.bytes());
    Counts& counts = problem_.counts;
    ++counts.points;
    counts.rays += track.ray_count;
    counts.observations += 2 * track.ray_count + track.observes(0) + track.observes(1) + track.observes(2);
    counts.unknowns += std::popcount(track.free_axes());
    counts.track_bytes += track.bytes();
    counts.id_bytes += std::uint64_t{track.id_length} * track.ray_count;
    counts.check_points += track.role == PointRole::check;
    counts.single_ray_points += track.ray_count == 1;
    counts.two_ray_points += track.ray_count == 2;
    observations += std::max(track.ray_count, 1U);
    anchored_ |= track.is_control() || (track.tied() && held(track.object));
    bytes_ += track.moments().size_bytes() + estimate::kStripPerPoint + estimate::long_id_bytes(track.id_length);
    for (const Ray& ray : track.rays()) {
      anchored_ |= images_[ray.image].anchors;
      const std::size_t long_ids = estimate::long_id_bytes(images_[ray.image].id_bytes + track.id_length);
      const std::size_t derivatives = 2 * std::size_t{images_[ray.image].width + (track.tied() ? 3 : 0)};
      bytes_ += estimate::kStripPerRay + sizeof(double) * derivatives + long_ids;
      observations += long_ids / (2 * estimate::kStripPerRay);  // Fewer rays then keep the strip at its usual size.
    }
  }

  void store() {
    if (values_.size() == 0) return;
    store_page(strip_table(pager_), problem_.track_strips, tracks_);
    store_page(value_table(pager_, 0), problem_.track_strips++, std::as_bytes(std::span(values_)));
    problem_.anchored.push_back(std::exchange(anchored_, false));
    problem_.strip_bytes = std::max(problem_.strip_bytes, std::exchange(bytes_, 0));
    observations = 0;
    values_.reset();
    tracks_.reset();
  }

  std::size_t observations = 0;

 private:
  struct ImageCost {
    std::uint32_t width;
    std::uint32_t id_bytes;
    bool anchors;
  };

  bool held(std::uint32_t object) const {
    return problem_.unknowns.places[object].count < problem_.network.objects[object].size;
  }

  Pager& pager_;
  Problem& problem_;
  std::vector<ImageCost> images_;
  Appendable<std::byte> tracks_;
  Appendable<PointValue> values_;
  std::uint64_t bytes_ = 0;
  bool anchored_ = false;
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

void pack_strips(const PreparationContext& context) {
  Runtime& runtime = context.runtime;
  Preparation& state = context.state;
  Problem& problem = context.problem;
  StripPacker packer(context);
  {
    SortedReader reader(runtime.pager().table(kTrackRuns), state.runs);
    bool more = reader.next();
    const auto pack = [&] {
      for (const std::uint64_t end = problem.track_strips + runtime.tuning().batch_strips;
           more && problem.track_strips < end;) {
        for (; more && packer.observations < runtime.tuning().strip_observations; more = reader.next()) {
          packer.add(reader.as<PointValue>(), *reinterpret_cast<const Track*>(&reader.as<PointValue>() + 1));
        }
        packer.store();
      }
    };
    // Strips that cannot stay in memory are compressed and written by a thread that would otherwise be idle.
    const bool paged = state.runs.next_page * kChunkBytes + problem.grid.factor_bytes() > runtime.budget().available();
    for (std::uint64_t saved = problem.track_strips; more;) {
      const std::uint64_t packed = problem.track_strips;
      runtime.workers().run(paged ? 2 : 1, [&](std::size_t task, int /*worker*/) {
        if (task == 0) return pack();
        for (; saved < packed; ++saved) {
          for (Table* table : {&strip_table(runtime.pager()), &value_table(runtime.pager(), 0)}) {
            if (const Page page = table->find(saved)) table->save(page);
          }
        }
      });
      state.runs = reader.remaining();
      runtime.progress("packing strips", static_cast<double>(state.records - state.runs.records),
                       static_cast<double>(state.records), "points");
      runtime.commit_point();
    }
  }
  runtime.pager().table(kTrackRuns).clear();
  state = {state.step};

  measure_item_strips(runtime, problem);
  problem.strip_bytes = std::max<std::uint64_t>(problem.strip_bytes, kKiB);
}

}  // namespace quire
