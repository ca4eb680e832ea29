#include "engine/formats/opensfm/block.h"

#include <fmt/format.h>

#include <set>

#include "engine/formats/opensfm/tracks_file.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/words.h"
#include "engine/model/object_sets.h"
#include "quire/error.h"

namespace quire::opensfm {
namespace {

/// For each rig camera in use, the one with the most shots among those that it is exposed with.
std::map<std::string, std::string> choose_bases(const Part& part) {
  std::map<std::string, std::uint32_t> numbers, first_of_instance;
  std::vector<std::pair<std::size_t, std::string>> uses;
  ObjectSets rigs(part.rig_cameras.size());
  for (const auto& [id, shot] : part.shots) {
    if (shot.instance.empty()) continue;
    const auto [entry, is_new] = numbers.try_emplace(shot.rig_camera, static_cast<std::uint32_t>(uses.size()));
    if (is_new) uses.emplace_back(0, shot.rig_camera);
    ++uses[entry->second].first;
    rigs.join(first_of_instance.try_emplace(shot.instance, entry->second).first->second, entry->second);
  }
  std::map<std::uint32_t, std::uint32_t> busiest;
  for (const auto& [name, number] : numbers) {
    std::uint32_t& best = busiest.try_emplace(rigs.root(number), number).first->second;
    if (uses[number].first > uses[best].first) best = number;
  }
  std::map<std::string, std::string> bases;
  for (const auto& [name, number] : numbers) bases[name] = uses[busiest[rigs.root(number)]].second;
  return bases;
}

class BlockBuilder {
 public:
  BlockBuilder(Block& block, std::string file, RecordSink& sink)
      : block_(block), network_(block.network), file_(std::move(file)), sink_(sink) {}

  void add(Part part) {
    const std::map<std::string, std::string> bases = choose_bases(part);
    for (auto& [id, shot] : part.shots) {
      if (!block_.images.add(id))
        throw InputError(file_, shot.line, "shot " + in_quotes(id) + " is in an earlier part too; keep it in one");
      Image image{id, camera_of(part, shot.camera)};
      if (shot.instance.empty()) {
        image.pose = add_pose(ObjectKind::pose, id, shot.camera_from_world);
      } else {
        join_rig(part, bases.at(shot.rig_camera), shot, image);
      }
      network_.images.push_back(std::move(image));
      block_.shots.push_back(std::move(shot));
      block_.part_of_image.push_back(block_.parts);
    }
    take_reference(part);
    if (part.panoramas > 0) {
      sink_.warn({"ignored_in_input", "", "",
                  fmt::format("{}:{}: the {} in \"pano_shots\" have no features, and keep their poses", file_,
                              part.line, counted(part.panoramas, "shot"))});
    }
    ++block_.parts;
  }

 private:
  std::string unique_name(ObjectKind kind, const std::string& name) {
    return names_.emplace(kind, name).second ? name : name_in_part(name, block_.parts);
  }

  std::uint32_t camera_of(const Part& part, const std::string& name) {
    const auto [entry, is_new] =
        block_.cameras.try_emplace({block_.parts, name}, static_cast<std::uint32_t>(network_.cameras.size()));
    if (!is_new) return entry->second;
    const Lens& lens = block_.lenses.emplace_back(part.cameras.at(name));
    const std::uint32_t object = add_resident_object(network_, sink_, ObjectKind::camera,
                                                     unique_name(ObjectKind::camera, name), lens.parameters());
    network_.cameras.push_back({object, std::string(lens.model().name), lens.sensor()});
    return entry->second;
  }

  std::uint32_t add_pose(ObjectKind kind, std::string id, const Rigid& camera_from_outer) {
    return add_resident_object(network_, sink_, kind, std::move(id), colmap::pose_parameters(camera_from_outer, kind));
  }

  void join_rig(const Part& part, const std::string& base, const Shot& shot, Image& image) {
    const Rigid& base_from_rig = part.rig_cameras.at(base);
    const Rigid camera_from_base = part.rig_cameras.at(shot.rig_camera) * base_from_rig.inverse();
    const bool is_base = shot.rig_camera == base;
    Block::RigObject& instance = block_.instances[{block_.parts, shot.instance}];
    if (instance.object == kNone) {
      const Rigid pose = is_base ? shot.camera_from_world : camera_from_base.inverse() * shot.camera_from_world;
      instance = {add_pose(ObjectKind::pose, shot.id, pose), base_from_rig};
    }
    image.pose = instance.object;
    if (!places_.emplace(image.pose, shot.rig_camera).second) {
      throw InputError(file_, shot.line,
                       fmt::format("shot {} has the same rig camera as another of rig instance {}; give it its own",
                                   in_quotes(shot.id), in_quotes(shot.instance)));
    }
    if (is_base) {
      network_.objects[image.pose].id = shot.id;
      return;
    }
    Block::RigObject& mount = block_.rig_cameras[{block_.parts, shot.rig_camera}];
    if (mount.object == kNone) {
      mount = {add_pose(ObjectKind::mount, unique_name(ObjectKind::mount, shot.rig_camera), camera_from_base),
               base_from_rig};
    }
    image.mount = mount.object;
  }

  void take_reference(const Part& part) {
    if (!part.reference) return;
    if (!block_.reference) block_.reference = part.reference;
    if ((kWgs84.geocentric(*part.reference) - kWgs84.geocentric(*block_.reference)).norm() < 1e-6) return;
    throw InputError(file_, part.line,
                     "this part has another reference_lla than the one before; adjust each from a folder of its own");
  }

  Block& block_;
  Network& network_;
  std::string file_;
  RecordSink& sink_;
  std::set<std::pair<ObjectKind, std::string>> names_;
  std::set<std::pair<std::uint32_t, std::string>> places_;  ///< A pose and a rig camera.
};

// Takes every feature of the file in its order, as a ray whose image may be kNone.
class FeatureSink : public ForwardingSink {
 public:
  FeatureSink(RecordSink& sink, TrackJoin& join) : ForwardingSink(sink), join_(join) {}

  using ForwardingSink::add;
  void add(const RayRecord& ray) override {
    const std::uint64_t place = features_++;
    if (ray.image == kNone) return void(++of_others);
    join_.add(ray.point, {TrackEntry::Kind::ray, ray.image, {ray.measured[0], ray.measured[1], ray.sigma[0]}, place});
  }
  void expect(std::size_t bytes) override { join_.expect(bytes); }

  std::uint64_t of_others = 0;

 private:
  TrackJoin& join_;
  std::uint64_t features_ = 0;
};

}  // namespace

Block::Block(const Folder& folder, TrackJoin& join, bool count_points, RecordSink& sink) {
  const std::string file = folder.reconstruction.string();
  std::uint64_t points = 0;
  const auto add_point = [&](std::uint32_t part, std::string_view id, std::uint64_t line, const Vector3& at) {
    join.add(id, {TrackEntry::Kind::point, part, {at.x(), at.y(), at.z()}, count_points ? points : line});
    ++points;
  };
  BlockBuilder builder(*this, file, sink);
  for (Part& part : read_parts(folder.reconstruction, sink, add_point)) builder.add(std::move(part));
  if (shots.empty() || points == 0) {
    throw InputError(file, 0,
                     fmt::format("the reconstruction has no {}; use the one that OpenSfM's `reconstruct` wrote",
                                 shots.empty() ? "shots" : "points"));
  }
  if (!reference && !folder.reference.empty()) reference = read_reference(folder.reference);
}

std::uint64_t Block::add_features(const Folder& folder, std::optional<double> sigma, TrackJoin& join,
                                  RecordSink& sink) const {
  const auto read_one = [&](TracksFile& from, RecordSink& to) {
    Feature feature;
    if (!from.next(feature)) return false;
    RayRecord ray{feature.track, images.find(feature.shot)};
    if (ray.image != kNone) {
      const Lens& lens = lens_of(ray.image);
      ray.measured = lens.pixel(feature.x, feature.y);
      ray.sigma.fill(sigma.value_or(feature.scale > 0 ? feature.scale * lens.unit() : 1));
    }
    to.add(ray);
    return true;
  };
  FeatureSink features(sink, join);
  for (TracksFile tracks(folder.tracks); read_one(tracks, features);) tracks.read_on(features, read_one);
  return features.of_others;
}

}  // namespace quire::opensfm
