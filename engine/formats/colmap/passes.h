// Passes over the two long files of a model, in small runs on every core. The runs do not depend on the threads, and
// their last step comes in the file's order.
#pragma once

#include <functional>

#include "engine/formats/colmap/entries.h"
#include "kernels/workers.h"

namespace quire::colmap {

/// What a thread holds during a pass.
inline constexpr std::size_t kBytesPerPassWorker = 1 << 20;

/// Consecutive keypoints of one image. Even an image without any has a run.
struct KeypointRun {
  ImageEntry image;
  FieldReader::Place place;
  std::uint32_t index = 0;           ///< Of the image in its file.
  std::uint32_t first = 0, end = 0;  ///< Among the image's keypoints.
  bool last = true;
  std::vector<Keypoint> keypoints;
};

struct PointRun {
  struct Point : PointEntry {
    std::uint64_t line = 0;
    std::size_t first = 0, end = 0;  ///< In `elements`.
  };
  std::vector<Point> points;
  std::vector<TrackElement> elements;

  std::span<const TrackElement> track_of(const Point& point) const {
    return std::span(elements).subspan(point.first, point.end - point.first);
  }
};

/// Only `in_order` is needed. One `taken` and one `in_order` may run at the same time.
template <typename Run>
struct PassSteps {
  std::function<void(const Run&, int worker)> in_order;
  std::function<void(std::size_t bytes)> expect;  ///< As RecordSink::expect.
  std::function<void(Run&, int worker)> taken;    ///< In order too, but before the keypoints or points are there.
  std::function<void(Run&, int worker)> each;     ///< In parallel.
};

void pass_over_images(const Files& files, const Workers& workers, const PassSteps<KeypointRun>& steps);
void pass_over_points(const Files& files, const Workers& workers, const PassSteps<PointRun>& steps);

}  // namespace quire::colmap
