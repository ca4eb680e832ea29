// The step `pack`.
#include <bit>
#include <cstring>

#include "engine/linear/memory_estimates.h"
#include "engine/network/import/items.h"
#include "engine/network/import/sorted_records.h"
#include "storage/codec.h"

namespace quire {
namespace {

struct alignas(64) PackedStrip {
  std::uint64_t index = 0;
  Appendable<std::byte> tracks;
  Appendable<PointValue> values;

  void store(Pager& pager, bool on_disk) const {
    store_page(strip_table(pager), index, tracks);
    store_page(value_table(pager, 0), index, std::as_bytes(std::span(values)));
    for (Table* table : {&strip_table(pager), &value_table(pager, 0)}) {
      if (const Page page = on_disk ? table->find(index) : Page()) table->save(page);
    }
  }
};

class StripPacker {
 public:
  explicit StripPacker(const PreparationContext& context) : problem_(context.problem) {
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

  void add(const PointValue& value, const Track& track, PackedStrip& strip) {
    *strip.values.append() = value;
    std::memcpy(strip.tracks.append(track.bytes()), &track, track.bytes());
    Counts& counts = problem_.counts;
    ++counts.points;
    counts.rays += track.ray_count;
    counts.observations += track.ray_count + observations_in(track);  // A ray has two rows.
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

  void close(PackedStrip& strip) {
    strip.index = problem_.track_strips++;
    problem_.anchored.push_back(std::exchange(anchored_, false));
    problem_.strip_bytes = std::max(problem_.strip_bytes, std::exchange(bytes_, 0));
    observations = 0;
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

  Problem& problem_;
  std::vector<ImageCost> images_;

  std::uint64_t bytes_ = 0;
  bool anchored_ = false;
};

}  // namespace

void pack_strips(const PreparationContext& context) {
  Runtime& runtime = context.runtime;
  Preparation& state = context.state;
  Problem& problem = context.problem;
  StripPacker packer(context);
  {
    SortedReader reader(runtime.pager().table(kTrackRuns), state.runs);
    bool more = reader.next();
    // One thread merges a strip while the others store theirs, and compress those that cannot stay in memory.
    const bool paged = state.runs.next_page * kChunkBytes > runtime.budget().available();
    std::vector<PackedStrip> strips(runtime.workers().size());
    while (more) {
      const std::uint64_t end = problem.track_strips + runtime.tuning().batch_strips;
      const auto merge = [&](int worker) {
        if (!more || problem.track_strips == end) return false;
        PackedStrip& strip = strips[worker];
        strip.tracks.reset(), strip.values.reset();
        for (; more && packer.observations < runtime.tuning().strip_observations; more = reader.next())
          packer.add(reader.as<PointValue>(), *reinterpret_cast<const Track*>(&reader.as<PointValue>() + 1), strip);
        packer.close(strip);
        return true;
      };
      runtime.workers().stream(
          {merge, [&](int worker) { strips[worker].store(runtime.pager(), paged); }, [](int /*worker*/) {}});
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
