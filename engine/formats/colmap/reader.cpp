#include "engine/formats/colmap/reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "engine/formats/colmap/link_check.h"
#include "engine/formats/colmap/model_distances.h"
#include "engine/formats/colmap/passes.h"
#include "engine/formats/colmap/rig_index.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/encoding.h"
#include "engine/formats/text/parallel_lines.h"
#include "engine/formats/text/words.h"
#include "engine/model/cameras/colmap_cameras.h"
#include "quire/error.h"

namespace quire {
namespace colmap {
namespace {

class ModelReader {
 public:
  ModelReader(Files files, const ReadOptions& options, RecordSink& sink)
      : files_(std::move(files)), options_(options), sink_(sink), setup_(read_setup(files_)), rigs_(setup_, files_) {}

  Network read() && {
    read_images();
    choose_intrinsics(network_, options_);
    const double scale = read_model_distances(files_, options_, network_, sink_);
    scale_poses(scale);
    read_points(scale);
    links_.conclude(files_, sink_);
    warn_of_leftovers();
    return std::move(network_);
  }

 private:
  const Workers& workers() const { return workers_of(sink_); }

  void read_images() {
    RayRecord ray;
    ray.sigma.fill(options_.image_sigma.value_or(1));
    std::unordered_set<std::uint32_t> ids;
    std::unordered_set<std::string> names;
    const auto add = [&](const KeypointRun& run, int /*worker*/) {
      const ImageEntry& entry = run.image;
      if (run.first == 0) {
        if (!ids.insert(entry.id).second)
          run.place.fail(fmt::format("image id {} is used twice; renumber one", entry.id));
        if (!names.insert(entry.name).second)
          run.place.fail("two images are named " + in_quotes(entry.name) + "; rename one");
        if (!setup_.cameras.contains(entry.camera)) {
          run.place.fail(
              fmt::format("image {} has camera {}, which the cameras file lacks", in_quotes(entry.name), entry.camera));
        }
        add_image(entry);
      }
      ray.image = run.index;
      for (std::uint32_t index = run.first; index < run.end; ++index) {
        const Keypoint& keypoint = run.keypoints[index - run.first];
        if (keypoint.point == kNoPoint) continue;
        const fmt::format_int point(keypoint.point);
        ray.point = {point.data(), point.size()};
        ray.measured = keypoint.pixel;
        sink_.add(ray);
        links_.add_keypoint(keypoint.point, {entry.id, index});
      }
    };
    sink_.make_room(kBytesPerPassWorker * workers().size());
    pass_over_images(files_, workers(), {add, [&](std::size_t bytes) { sink_.expect(bytes); }});
  }

  void scale_poses(double scale) {
    for (const Object& object : network_.objects) {
      if (object.kind != ObjectKind::pose && object.kind != ObjectKind::mount) continue;
      for (int axis = 0; axis < 3; ++axis) network_.parameters[object.first + axis].value *= scale;
    }
  }

  void read_points(double scale) {
    const auto add = [&](const PointRun& run, int /*worker*/) {
      for (const PointRun::Point& point : run.points) {
        const fmt::format_int id(point.id);
        const auto [x, y, z] = point.position;
        sink_.add(
            PointRecord{{id.data(), id.size()}, {{{scale * x}, {scale * y}, {scale * z}}}, PointRole::tie, point.line});
        for (const TrackElement element : run.track_of(point)) links_.add_track(point.id, element);
      }
    };
    pass_over_points(files_, workers(), {add, [&](std::size_t bytes) { sink_.expect(bytes); }});
  }

  std::uint32_t camera_of(std::uint32_t id) {
    const auto [known, is_new] = cameras_.try_emplace(id, static_cast<std::uint32_t>(network_.cameras.size()));
    if (!is_new) return known->second;
    const CameraEntry& entry = setup_.cameras.at(id);
    const CameraModel& model = colmap_camera_models()[entry.model];
    if (!(entry.parameters[0] > 0) || (model.parameters[1] != "cx" && !(entry.parameters[1] > 0))) {
      throw InputError(files_.cameras.string(), 0, fmt::format("camera {} needs a positive focal length", id));
    }
    std::vector<Parameter> parameters;
    for (const std::string_view name : model.parameters) {
      const bool free = std::find(model.estimated.begin(), model.estimated.end(), name) != model.estimated.end();
      parameters.push_back({entry.parameters[parameters.size()], free ? kAbsent : 0});
    }
    network_.cameras.push_back(
        {add_resident_object(network_, sink_, ObjectKind::camera, std::to_string(id), parameters),
         std::string(model.name),
         {static_cast<double>(entry.width), static_cast<double>(entry.height)}});
    return known->second;
  }

  std::uint32_t add_pose(ObjectKind kind, std::string id, const Rigid& camera_from_outer) {
    return add_resident_object(network_, sink_, kind, std::move(id), pose_parameters(camera_from_outer, kind));
  }

  void add_image(const ImageEntry& entry) {
    Image& image = network_.images.emplace_back();
    if (is_utf8(entry.name)) {
      image.id = entry.name;
    } else {
      append_windows_1252(image.id, entry.name);
    }
    image.camera = camera_of(entry.camera);
    const Rigid listed = rigid_from(entry.camera_from_world);
    if (setup_.frames.empty()) {
      image.pose = add_pose(ObjectKind::pose, image.id, listed);
      return;
    }
    const RigIndex::Place place = rigs_.place_of(entry);
    const Rigid rig_from_world = rigid_from(setup_.frames.at(place.frame).rig_from_world);
    std::uint32_t& pose = poses_.try_emplace(place.frame, kNone).first->second;
    if (pose == kNone) {
      pose = add_pose(ObjectKind::pose, fmt::format("frame {}", place.frame), place.base_from_rig * rig_from_world);
    }
    image.pose = pose;
    if (place.is_base) {
      network_.objects[pose].id = image.id;
    } else {
      std::uint32_t& mount = mounts_.try_emplace({place.rig, place.member}, kNone).first->second;
      if (mount == kNone) {
        mount = add_pose(ObjectKind::mount, fmt::format("rig {} camera {}", place.rig, entry.camera),
                         place.camera_from_rig * place.base_from_rig.inverse());
      }
      image.mount = mount;
    }
    const Rigid used = place.camera_from_rig * rig_from_world;
    const double shift = (used.translation - listed.translation).norm() / (1 + used.translation.norm());
    if (shift + (used.rotation - listed.rotation).norm() > 1e-5) ++overridden_;
  }

  void warn_of_leftovers() {
    const auto warn = [&](const char* kind, std::size_t count, const char* text) {
      if (count > 0) sink_.warn({kind, "", "", fmt::format("{} {}", count, text)});
    };
    warn("pose_overridden", overridden_,
         "poses in the images file differ from those of the frames file, which are used, as in COLMAP");
    warn("unused_camera", setup_.cameras.size() - cameras_.size(), "cameras have no image and are not adjusted");
    if (setup_.frames.empty()) return;
    warn("missing_image", rigs_.images() - network_.images.size(),
         "images of the frames file are not in the images file");
    warn("empty_frame", setup_.frames.size() - poses_.size(), "frames have no image and are left out");
  }

  Files files_;
  const ReadOptions& options_;
  RecordSink& sink_;
  Setup setup_;
  RigIndex rigs_;
  Network network_;
  LinkCheck links_;
  std::unordered_map<std::uint32_t, std::uint32_t> cameras_;                 ///< By COLMAP's id.
  std::unordered_map<std::uint32_t, std::uint32_t> poses_;                   ///< By frame.
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> mounts_;  ///< By rig and member.
  std::size_t overridden_ = 0;
};

}  // namespace
}  // namespace colmap

std::optional<Input> find_colmap(const std::filesystem::path& folder) {
  const auto files = colmap::find_files(folder);
  if (!files) return std::nullopt;
  Input input{folder,
              files->binary ? InputFormat::colmap_binary : InputFormat::colmap_text,
              {files->cameras, files->images, files->points},
              files->points};
  if (!files->rigs.empty()) input.files.insert(input.files.end(), {files->rigs, files->frames});
  if (const auto distances = find_table(folder, colmap::kDistancesTable)) input.files.push_back(*distances);
  return input;
}

Network read_colmap(const Input& input, const ReadOptions& options, RecordSink& sink) {
  return colmap::ModelReader(colmap::files_of(input.path), options, sink).read();
}

}  // namespace quire
