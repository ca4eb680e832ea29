// Colours and keypoints are sorted by point and merged with the adjusted points, which gives the points file. The
// keypoints that lose their point are then sorted by image and merged with the images file.
#include "engine/formats/colmap/write_back.h"

#include <unordered_set>

#include "engine/formats/colmap/passes.h"
#include "engine/formats/colmap/rig_index.h"

namespace quire {
namespace colmap {
namespace {

struct SourceRecord {
  static constexpr std::size_t kStoredBytes = 32;

  std::array<double, 2> pixel{};
  TrackElement element;
  std::uint32_t image = kNone;  ///< In Network::images; kNone for the record that holds the point's colour.
  std::array<std::uint8_t, 4> colour{};
};

std::uint64_t keypoint_key(std::uint32_t image, std::uint32_t keypoint) {
  return std::uint64_t{image} << 32 | keypoint;
}

SortedRuns sort_by_point(const Files& source, const Workers& workers, Pager& pager, Table& table) {
  ExternalSorter sorter(pager, table, {}, workers.for_each());
  const auto expect = [&](std::size_t bytes) { sorter.expect(bytes); };
  const auto add_colours = [&](const PointRun& run, int /*worker*/) {
    for (const PointEntry& point : run.points)
      sorter.add(point.id, SourceRecord{.colour = {point.colour[0], point.colour[1], point.colour[2]}});
  };
  const auto add_keypoints = [&](const KeypointRun& run, int /*worker*/) {
    for (std::uint32_t index = run.first; index < run.end; ++index) {
      const Keypoint& keypoint = run.keypoints[index - run.first];
      if (keypoint.point != kNoPoint)
        sorter.add(keypoint.point, SourceRecord{keypoint.pixel, {run.image.id, index}, run.index});
    }
  };
  pass_over_points(source, workers, {add_colours, expect});
  pass_over_images(source, workers, {add_keypoints, expect});
  return sorter.finish();
}

// Adds the point that `source` is at, unless nothing is left of it. Returns whether another follows.
bool take_point(SortedReader& source, AdjustedPoints& points, ExternalSorter& unlinked, PointRun& run) {
  PointRun::Point point{{source.key()}, 0, run.elements.size()};
  const auto& adjusted = points.seek(point.id);
  bool more = true;
  for (; more && source.key() == point.id; more = source.next()) {
    const auto& record = source.as<SourceRecord>();
    if (record.image == kNone) {
      std::copy_n(record.colour.begin(), 3, point.colour.begin());
    } else if (adjusted && !points.take_rejection(record.image, record.pixel)) {
      run.elements.push_back(record.element);
    } else {
      unlinked.add(keypoint_key(record.image, record.element.keypoint), record.element);
    }
  }
  point.end = run.elements.size();
  if (point.end == point.first) return more;
  point.position = adjusted->position;
  if (std::isfinite(adjusted->mean_error)) point.error = adjusted->mean_error;
  run.points.push_back(point);
  return more;
}

void write_points(SortedReader source, AdjustedPoints& points, const Workers& workers, const Files& target,
                  ExternalSorter& unlinked) {
  constexpr std::size_t kElementsPerRun = 4096;
  struct alignas(64) Part {
    PointWriter out;
    PointRun run;
  };
  std::vector<Part> parts;
  while (std::ssize(parts) < workers.size()) parts.push_back({PointWriter(target.binary)});
  PointWriter out(target);
  bool more = source.next();
  const auto take = [&](int worker) {
    PointRun& run = parts[worker].run;
    run.points.clear(), run.elements.clear();
    while (more && run.elements.size() < kElementsPerRun) more = take_point(source, points, unlinked, run);
    return !run.points.empty();
  };
  const auto format = [&](int worker) {
    Part& part = parts[worker];
    for (const PointRun::Point& point : part.run.points) part.out.write(point, part.run.track_of(point));
  };
  workers.stream({take, format, [&](int worker) { out.take(parts[worker].out); }});
  out.close();
}

class AdjustedSetup {
 public:
  AdjustedSetup(const Files& source, const Network& network)
      : network_(network), old_(read_setup(source)), rigs_(old_, source), setup_{old_.cameras, old_.rigs, {}} {}

  /// Gives the run's image its adjusted pose, and takes note of its camera, frame and rig.
  void adjust(KeypointRun& run) {
    if (run.index >= network_.images.size())
      run.place.fail("the file has changed since it was adjusted; adjust it again");
    const Image& image = network_.images[run.index];
    ImageEntry& entry = run.image;
    const Rigid base_from_world = camera_from_outer(network_, image.pose);
    const Rigid camera_from_base = camera_from_outer(network_, image.mount);
    entry.camera_from_world = stored(camera_from_base * base_from_world);
    setup_.cameras.at(entry.camera).parameters =
        values_of(network_.parameters_of(network_.cameras[image.camera].object));
    if (old_.frames.empty()) return;
    const RigIndex::Place place = rigs_.place_of(entry);
    FrameEntry& frame = setup_.frames.try_emplace(place.frame, old_.frames.at(place.frame)).first->second;
    frame.rig_from_world = stored(place.base_from_rig.inverse() * base_from_world);
    setup_.rigs.at(place.rig)[place.member].sensor_from_rig = stored(camera_from_base * place.base_from_rig);
    image_ids_.insert(entry.id);
  }

  /// Without the frames and frame data that have no image.
  void write(const Files& target) {
    for (auto& [id, frame] : setup_.frames) {
      std::erase_if(frame.data, [&](const FrameEntry::Datum& datum) {
        return datum.sensor.type == kCameraSensor && !image_ids_.contains(datum.id);
      });
    }
    write_setup(setup_, target);
  }

 private:
  const Network& network_;
  Setup old_;
  RigIndex rigs_;
  Setup setup_;
  std::unordered_set<std::uint64_t> image_ids_;
};

void write_images(const Files& source, AdjustedSetup& setup, SortedReader unlinked, const Workers& workers,
                  const Files& target) {
  struct alignas(64) Part {
    ImageWriter out;
    std::vector<std::uint32_t> unlinked;  // Among the image's keypoints.
  };
  std::vector<Part> parts;
  while (std::ssize(parts) < workers.size()) parts.push_back({ImageWriter(target.binary)});
  ImageWriter out(target);
  bool more = unlinked.next();
  const auto taken = [&](KeypointRun& run, int worker) {
    if (run.first == 0) setup.adjust(run);
    parts[worker].unlinked.clear();
    for (; more && unlinked.key() < keypoint_key(run.index, run.end); more = unlinked.next())
      parts[worker].unlinked.push_back(static_cast<std::uint32_t>(unlinked.key()));
  };
  const auto format = [&](KeypointRun& run, int worker) {
    Part& part = parts[worker];
    for (const std::uint32_t index : part.unlinked) run.keypoints.at(index - run.first).point = kNoPoint;
    run.first == 0 ? part.out.write(run.image) : part.out.continue_line();
    for (const Keypoint& keypoint : run.keypoints) part.out.write(keypoint);
    if (run.last) part.out.end_record();
  };
  pass_over_images(source, workers,
                   {[&](const KeypointRun& /*run*/, int worker) { out.take(parts[worker].out); }, {}, taken, format});
  out.close();
}

}  // namespace
}  // namespace colmap

void write_back_colmap(const std::filesystem::path& source, const Network& network, AdjustedPoints& points,
                       Pager& pager, const Workers& workers, const std::filesystem::path& folder) {
  pager.budget().make_room(colmap::kBytesPerPassWorker * workers.size(), "for writing the model");
  const colmap::Files files = colmap::files_of(source);
  Table& by_point = pager.table("model_source");
  const SortedRuns runs = colmap::sort_by_point(files, workers, pager, by_point);
  const colmap::Files target = colmap::prepare_folder(folder, files.binary, !files.rigs.empty());
  Table& by_image = pager.table("model_unlinked");
  ExternalSorter unlinked(pager, by_image);
  colmap::write_points({by_point, runs}, points, workers, target, unlinked);
  colmap::AdjustedSetup setup(files, network);
  colmap::write_images(files, setup, {by_image, unlinked.finish()}, workers, target);
  setup.write(target);
}

}  // namespace quire
