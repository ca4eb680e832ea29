#include "engine/formats/colmap/rig_index.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::colmap {

RigIndex::RigIndex(const Setup& setup, const Files& files) : setup_(setup), file_(files.frames.string()) {
  for (const auto& [id, frame] : setup.frames) {
    const auto fail = [&, frame_id = id](const std::string& cause) {
      throw InputError(file_, 0, fmt::format("frame {} {}; save the model again with COLMAP", frame_id, cause));
    };
    const auto rig = setup.rigs.find(frame.rig);
    if (rig == setup.rigs.end()) fail(fmt::format("belongs to rig {}, which the rigs file lacks", frame.rig));
    for (const FrameEntry::Datum& datum : frame.data) {
      if (datum.sensor.type != kCameraSensor) continue;
      const auto found = std::find_if(rig->second.begin(), rig->second.end(), [&](const RigSensor& other) {
        return other.sensor.type == kCameraSensor && other.sensor.id == datum.sensor.id && other.sensor_from_rig;
      });
      if (found == rig->second.end())
        fail(fmt::format("uses camera {}, which has no pose in its rig", datum.sensor.id));
      const auto member = static_cast<std::uint32_t>(found - rig->second.begin());
      if (!seats_.try_emplace(datum.id, Seat{id, member}).second) fail(fmt::format("repeats image {}", datum.id));
      std::uint32_t& base = bases_.try_emplace(frame.rig, member).first->second;
      base = std::min(base, member);
    }
  }
}

RigIndex::Place RigIndex::place_of(const ImageEntry& image) const {
  if (const auto seat = seats_.find(image.id); seat != seats_.end()) {
    const auto [frame, member] = seat->second;
    const std::uint32_t rig = setup_.frames.at(frame).rig;
    const RigEntry& sensors = setup_.rigs.at(rig);
    const std::uint32_t base = bases_.at(rig);
    if (sensors[member].sensor.id == image.camera) {
      return {frame,
              rig,
              member,
              member == base,
              rigid_from(*sensors[member].sensor_from_rig),
              rigid_from(*sensors[base].sensor_from_rig)};
    }
  }
  throw InputError(file_, 0,
                   fmt::format("no frame holds image {} of camera {}; if the rigs and frames files are left from an "
                               "earlier model, remove both",
                               in_quotes(image.name), image.camera));
}

}  // namespace quire::colmap
