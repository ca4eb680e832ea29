// The adjusted model, in the input's own format.
#include "engine/formats/georeference/georeference.h"
#include "engine/formats/model_writer.h"
#include "engine/network/walk.h"
#include "engine/output/tables/resident_tables.h"

namespace quire {

void write_model(Runtime& runtime, const std::filesystem::path& folder, const Outcome& outcome,
                 const Lineariser& current, const Network& adjusted) {
  ModelWriter model(outcome.input, runtime.pager(), outcome.options.read);
  const auto marks = std::ranges::find(adjusted.groups, kMarkGroup) - adjusted.groups.begin();
  struct alignas(64) Strip {
    std::uint64_t index = 0;
    StripPages pages;
    Appendable<Pair> residuals;
  };
  std::vector<Strip> strips(runtime.workers().size());
  std::uint64_t next = 0;
  const auto take = [&](int worker) {
    runtime.abandon_if_stopped();
    return (strips[worker].index = next++) < outcome.problem.track_strips;
  };
  const auto project = [&](int worker) {
    Strip& strip = strips[worker];
    strip.pages = current.pages(strip.index);
    current.find_residuals(strip.pages.tracks, strip.pages.points.data<PointValue>(), strip.residuals);
  };
  const auto add_points = [&](int worker) {
    const StripPages pages = std::move(strips[worker].pages);
    const Pair* residual = strips[worker].residuals.begin();
    const auto* value = pages.points.data<PointValue>();
    std::uint32_t observation = 0;
    for (const Track& track : TrackRange(pages.tracks)) {
      const Vector3 point = current.point_of(track, *value++);
      double error = 0;
      int used = 0;
      for (const Ray& ray : track.rays()) {
        const Verdict* verdict = pages.verdict_at(observation++);
        const auto [x, y] = *residual++;
        if (verdict != nullptr && verdict->out()) {
          model.reject_ray(track.id(), ray.image, ray.measured);
          continue;
        }
        if (ray.group == marks) model.keep_mark(track.id(), ray.image, ray.measured);
        error += std::sqrt(x * x + y * y);
        ++used;
      }
      observation += observations_in(track) - track.ray_count;
      if (used > 0) model.add_point(track.id(), {point.x(), point.y(), point.z()}, error / used);
    }
  };
  runtime.workers().stream({take, project, add_points});
  for_each_item(runtime, current, [&](const ItemPlace& item) {
    if (item.tag.kind == Tag::measurement && item.verdict.out()) model.reject_measurement(item.tag.index);
  });
  model.write(adjusted, folder, runtime.workers(), [&](std::uint64_t rows) {
    runtime.abandon_if_stopped();
    runtime.progress("writing the model", static_cast<double>(rows), 0, "rows");
  });
}

}  // namespace quire
