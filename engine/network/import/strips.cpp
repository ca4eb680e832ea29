// The step `pack`.
#include <bit>
#include <cstring>

#include "engine/linear/memory_estimates.h"
#include "engine/network/import/items.h"
#include "engine/network/import/sorted_records.h"
#include "storage/codec.h"

namespace quire {
namespace {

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
