// Colours and keypoints are sorted by point and merged with the adjusted points, which gives the points file. The
// keypoints that lose their point are then sorted by image and merged with the images file.
#include "engine/formats/colmap/write_back.h"

#include <unordered_set>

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

const Image& image_at(const Network& network, std::uint32_t index, const ImageReader& in) {
  if (index >= network.images.size()) in.fail("the file has changed since it was adjusted; adjust it again");
  return network.images[index];
}

SortedRuns sort_by_point(const Files& source, Pager& pager, Table& table) {
  ExternalSorter sorter(pager, table);
  PointReader points(source);
  for (PointEntry point; points.next(point);) {
    sorter.add(point.id, SourceRecord{.colour = {point.colour[0], point.colour[1], point.colour[2]}});
    for (TrackElement unused; points.next(unused);) continue;
  }
  ImageReader images(source);
  std::uint32_t index = 0;
  for (ImageEntry image; images.next(image); ++index) {
    TrackElement element{image.id, 0};
    for (Keypoint keypoint; images.next(keypoint); ++element.keypoint) {
      if (keypoint.point != kNoPoint) sorter.add(keypoint.point, SourceRecord{keypoint.pixel, element, index});
    }
  }
  return sorter.finish();
}

void write_points(SortedReader source, AdjustedPoints& points, const Files& target, ExternalSorter& unlinked) {
  PointWriter out(target);
  std::vector<TrackElement> track;
  for (bool more = source.next(); more;) {
    PointEntry entry{source.key()};
    const auto& adjusted = points.seek(entry.id);
    track.clear();
    for (; more && source.key() == entry.id; more = source.next()) {
      const auto& record = source.as<SourceRecord>();
      if (record.image == kNone) {
        std::copy_n(record.colour.begin(), 3, entry.colour.begin());
      } else if (adjusted && !points.take_rejection(record.image, record.pixel)) {
        track.push_back(record.element);
      } else {
        unlinked.add(keypoint_key(record.image, record.element.keypoint), record.element);
      }
    }
    if (track.empty()) continue;
    entry.position = adjusted->position;
    if (std::isfinite(adjusted->mean_error)) entry.error = adjusted->mean_error;
    out.write(entry, track);
  }
  out.close();
}

/// Returns the adjusted setup, without the frames and frame data that have no image.
Setup write_images(const Files& source, const Network& network, SortedReader unlinked, const Files& target) {
  const Setup old = read_setup(source);
  const RigIndex rigs(old, source);
  Setup setup{old.cameras, old.rigs, {}};
  std::unordered_set<std::uint64_t> image_ids;
  ImageReader in(source);
  ImageWriter out(target);
  bool more = unlinked.next();
  std::uint32_t index = 0;
  for (ImageEntry entry; in.next(entry); ++index) {
    const Image& image = image_at(network, index, in);
    const Rigid base_from_world = camera_from_outer(network, image.pose);
    const Rigid camera_from_base = camera_from_outer(network, image.mount);
    entry.camera_from_world = stored(camera_from_base * base_from_world);
    std::vector<double>& intrinsics = setup.cameras.at(entry.camera).parameters;
    intrinsics.clear();
    for (const Parameter& p : network.parameters_of(network.cameras[image.camera].object))
      intrinsics.push_back(p.value);
    if (!old.frames.empty()) {
      const RigIndex::Place place = rigs.place_of(entry);
      FrameEntry& frame = setup.frames.try_emplace(place.frame, old.frames.at(place.frame)).first->second;
      frame.rig_from_world = stored(place.base_from_rig.inverse() * base_from_world);
      setup.rigs.at(place.rig)[place.member].sensor_from_rig = stored(camera_from_base * place.base_from_rig);
      image_ids.insert(entry.id);
    }
    out.write(entry);
    std::uint64_t key = keypoint_key(index, 0);
    for (Keypoint keypoint; in.next(keypoint); ++key) {
      if (more && unlinked.key() == key) {
        keypoint.point = kNoPoint;
        more = unlinked.next();
      }
      out.write(keypoint);
    }
    out.end_record();
  }
  out.close();
  for (auto& [id, frame] : setup.frames) {
    std::erase_if(frame.data, [&](const FrameEntry::Datum& datum) {
      return datum.sensor.type == kCameraSensor && !image_ids.contains(datum.id);
    });
  }
  return setup;
}

}  // namespace
}  // namespace colmap

void write_back_colmap(const std::filesystem::path& source, const Network& network, AdjustedPoints& points,
                       Pager& pager, const std::filesystem::path& folder) {
  const colmap::Files files = colmap::files_of(source);
  Table& by_point = pager.table("model_source");
  const SortedRuns runs = colmap::sort_by_point(files, pager, by_point);
  const colmap::Files target = colmap::prepare_folder(folder, files.binary, !files.rigs.empty());
  Table& by_image = pager.table("model_unlinked");
  ExternalSorter unlinked(pager, by_image);
  colmap::write_points({by_point, runs}, points, target, unlinked);
  colmap::write_setup(colmap::write_images(files, network, {by_image, unlinked.finish()}, target), target);
}

}  // namespace quire
