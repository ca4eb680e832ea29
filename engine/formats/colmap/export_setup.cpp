#include "engine/formats/colmap/export_setup.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/words.h"
#include "engine/model/cameras/colmap_cameras.h"
#include "quire/error.h"

namespace quire::colmap {
namespace {

std::optional<std::uint32_t> model_id(std::string_view name) {
  const auto& models = colmap_camera_models();
  for (std::uint32_t id = 0; id < models.size(); ++id) {
    if (models[id].name == name) return id;
  }
  return std::nullopt;
}

std::uint64_t whole_pixels(double stated, double otherwise) {
  return static_cast<std::uint64_t>(std::clamp(std::ceil(std::isfinite(stated) ? stated : otherwise), 1.0, 1e9));
}

/// From c x0 y0 k1 k2 k3 p1 p2 of the projection-distorting Brown model. Its constant r0 only rescales the terms.
void from_brown(const std::vector<double>& p, const Sensor& sensor, CameraEntry& entry) {
  const double c = p[0], c2 = c * c, r2 = sensor.r0 * sensor.r0;
  const double scale = 1 - r2 * (p[3] + r2 * (p[4] + r2 * p[5]));
  const double focal = c * scale / sensor.pixel_size;
  entry.model = *model_id(p[5] == 0 ? "OPENCV" : "FULL_OPENCV");
  entry.parameters = {focal,
                      focal,
                      sensor.width / 2 + p[1] / sensor.pixel_size,
                      sensor.height / 2 - p[2] / sensor.pixel_size,
                      p[3] * c2 / scale,
                      p[4] * c2 * c2 / scale,
                      -p[7] * c / scale,
                      p[6] * c / scale,
                      p[5] * c2 * c2 * c2 / scale};
  entry.parameters.resize(colmap_camera_models()[entry.model].parameters.size());
}

}  // namespace

ExportedCamera export_camera(const Network& network, const Camera& camera, const std::array<double, 2>& reach) {
  const auto refuse = [&](std::string_view cause) {
    return InputError(fmt::format("COLMAP cannot express camera {}: {}; convert to a project instead",
                                  in_quotes(network.objects[camera.object].id), cause));
  };
  const std::vector<double> p = values_of(network.parameters_of(camera.object));
  const std::string_view name = find_camera_model(camera.model)->name;
  const double sides = name == "bal" ? 2 : 1;
  ExportedCamera out{{0, whole_pixels(camera.sensor.width, sides * std::ceil(reach[0])),
                      whole_pixels(camera.sensor.height, sides * std::ceil(reach[1])), p}};
  if (const auto id = model_id(name)) {
    out.entry.model = *id;
  } else if (name == "bal") {
    out.centre = {{static_cast<double>(out.entry.width) / 2, static_cast<double>(out.entry.height) / 2}};
    out.entry.model = *model_id("RADIAL");
    out.entry.parameters = {p[0], (*out.centre)[0], (*out.centre)[1], p[1], p[2]};
  } else if (name == "brown" || name == "brown_forward") {
    if (std::isnan(camera.sensor.pixel_size)) throw refuse("it has no pixel_size");
    if (p[8] != 0 || p[9] != 0) throw refuse("it has the affinity b1 or b2");
    if (name == "brown" && std::any_of(p.begin() + 3, p.end(), [](double term) { return term != 0; })) {
      throw refuse(
          "the model brown corrects the measurement, while COLMAP, like brown_forward, distorts the projection");
    }
    from_brown(p, camera.sensor, out.entry);
  } else {
    throw refuse(fmt::format("it has no model like {}", name));
  }
  if (!(out.entry.parameters[0] > 0)) throw refuse("its focal length is not positive");
  return out;
}

void export_rigs(const Network& network, Setup& setup) {
  const auto& images = network.images;
  if (std::all_of(images.begin(), images.end(), [](const Image& image) { return image.mount == kNone; })) return;
  const auto refuse = [](const Image& image) {
    return InputError(
        fmt::format("COLMAP cannot express the rig of image {}: each camera must keep one place in one rig, which has "
                    "one reference camera",
                    in_quotes(image.id)));
  };
  // A rig takes the id of its reference camera, which spreads to the others through the frames that they share.
  std::vector<std::uint32_t> rig_of_camera(network.cameras.size()), rig_of_pose(network.objects.size());
  for (bool changed = true; changed;) {
    changed = false;
    for (const Image& image : images) {
      std::uint32_t &by_camera = rig_of_camera[image.camera], &by_pose = rig_of_pose[image.pose];
      const std::uint32_t rig = std::max({by_camera, by_pose, image.mount == kNone ? image.camera + 1 : 0});
      changed = changed || by_camera != rig || by_pose != rig;
      by_camera = by_pose = rig;
    }
  }
  std::map<std::uint32_t, std::uint32_t> mount_of_camera;
  for (std::uint32_t index = 0; index < images.size(); ++index) {
    const Image& image = images[index];
    const SensorId sensor{kCameraSensor, image.camera + 1};
    const std::uint32_t rig = rig_of_camera[image.camera];
    const auto [known, is_new] = mount_of_camera.try_emplace(image.camera, image.mount);
    if (rig == 0 || known->second != image.mount || (image.mount == kNone) != (rig == sensor.id)) throw refuse(image);
    RigEntry& members = setup.rigs[rig];
    if (is_new) {
      members.insert(image.mount == kNone ? members.begin() : members.end(),
                     {sensor, stored(camera_from_outer(network, image.mount))});
    }
    FrameEntry& frame = setup.frames[image.pose + 1];
    frame.rig = rig;
    frame.rig_from_world = stored(camera_from_outer(network, image.pose));
    frame.data.push_back({sensor, index + 1});
  }
}

}  // namespace quire::colmap
