#include "engine/formats/colmap/passes.h"

namespace quire::colmap {
namespace {

constexpr std::size_t kRunBytes = 1 << 16, kRunItems = 2048;

// `take(run, part)` fills the run from a binary file, or leaves a part of a text file for `fill(run, part)`.
template <typename Reader, typename Run>
void pass_over(const Workers& workers, const PassSteps<Run>& steps, const auto& take, const auto& fill) {
  constexpr std::size_t kRunsPerBatch = 48;
  struct alignas(64) Slot {
    Run run;
    std::optional<Reader> part;
  };
  std::vector<Slot> slots(workers.size());
  for (bool more = true; more;) {
    std::size_t taken = 0;
    const auto take_next = [&](int worker) {
      if (taken++ == kRunsPerBatch) return false;
      more = take(slots[worker].run, slots[worker].part);
      if (more && steps.taken) steps.taken(slots[worker].run, worker);
      return more;
    };
    const auto work = [&](int worker) {
      if (slots[worker].part) fill(slots[worker].run, *slots[worker].part);
      if (steps.each) steps.each(slots[worker].run, worker);
    };
    if (steps.expect) steps.expect(3 * kRunsPerBatch * kRunBytes);
    workers.stream({take_next, work, [&](int worker) { steps.in_order(slots[worker].run, worker); }});
  }
}

void fill_keypoints(KeypointRun& run, ImageReader& in) {
  run.keypoints.resize(run.end - run.first);
  for (Keypoint& keypoint : run.keypoints) in.next(keypoint);
}

void fill_points(PointRun& run, PointReader& in, std::size_t most_items) {
  run.points.clear(), run.elements.clear();
  for (PointRun::Point point; run.points.size() + run.elements.size() < most_items && in.next(point);) {
    point.line = in.line(), point.first = run.elements.size();
    for (TrackElement element; in.next(element);) run.elements.push_back(element);
    point.end = run.elements.size();
    run.points.push_back(point);
  }
}

}  // namespace

void pass_over_images(const Files& files, const Workers& workers, const PassSteps<KeypointRun>& steps) {
  ImageReader in(files);
  KeypointRun latest;  // Without keypoints.
  std::uint32_t images = 0;
  const auto take = [&](KeypointRun& run, std::optional<ImageReader>& part) {
    if (latest.last) {
      if (!in.next(latest.image)) return false;
      latest.place = in.place(), latest.index = images++, latest.end = 0;
    }
    latest.first = latest.end;
    std::size_t count = 0;
    if (TokenReader* text = in.text()) {
      part.emplace(text->split_off_words(kRunBytes, 3, count));
      latest.last = text->at_line_end();
    } else {
      count = std::min<std::uint64_t>(kRunItems, latest.image.keypoints - latest.first);
      latest.last = latest.first + count == latest.image.keypoints;
    }
    latest.end += static_cast<std::uint32_t>(count);
    run = latest;
    if (!part) fill_keypoints(run, in);
    return true;
  };
  pass_over<ImageReader>(workers, steps, take, fill_keypoints);
}

void pass_over_points(const Files& files, const Workers& workers, const PassSteps<PointRun>& steps) {
  PointReader in(files);
  const auto take = [&](PointRun& run, std::optional<PointReader>& part) {
    if (in.text() == nullptr) return fill_points(run, in, kRunItems), !run.points.empty();
    std::optional<TokenReader> lines = in.text()->split_off_lines(kRunBytes);
    if (lines) part.emplace(std::move(*lines));
    return lines.has_value();
  };
  pass_over<PointReader>(workers, steps, take,
                         [](PointRun& run, PointReader& part) { fill_points(run, part, SIZE_MAX); });
}

}  // namespace quire::colmap
