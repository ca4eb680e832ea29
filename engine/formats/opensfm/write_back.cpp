// Points, features and results are joined by track. The new coordinates and the features to drop are then sorted by
// their places in the two files, and merged with them.
#include "engine/formats/opensfm/write_back.h"

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/opensfm/block.h"
#include "engine/formats/opensfm/plain_points.h"
#include "engine/formats/opensfm/tracks_file.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/output_file.h"
#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire::opensfm {
namespace {

using Coordinates = std::array<double, 3>;

/// Coordinates by place in a file: added in any order, and then asked for by rising place.
class ByPlace {
 public:
  ByPlace(Pager& pager, const std::string& name) : table_(pager.table(name)), sorter_(pager, table_) {}

  void add(std::uint64_t place, const Coordinates& values) { sorter_.add(place, values); }
  void finish() {
    reader_ = std::make_unique<SortedReader>(table_, sorter_.finish());
    more_ = reader_->next();
  }
  std::optional<Coordinates> take(std::uint64_t place) {
    if (!more_ || reader_->key() != place) return std::nullopt;
    Coordinates values;
    std::memcpy(values.data(), reader_->bytes().data(), sizeof values);
    more_ = reader_->next();
    return values;
  }

 private:
  Table& table_;
  ExternalSorter sorter_;
  std::unique_ptr<SortedReader> reader_;
  bool more_ = false;
};

void sort_out_track(const JoinedTrack& track, const Block& block, ByPlace& points, ByPlace& dropped) {
  using Kind = TrackEntry::Kind;
  std::vector<TrackEntry> rejections = track.of(Kind::rejected);
  for (const TrackEntry& point : track.of(Kind::point)) {
    const std::uint32_t named = &point == track.of(Kind::point).data() ? 0 : point.owner;
    const auto adjusted = std::ranges::find(track.of(Kind::adjusted), named, &TrackEntry::owner);
    const bool kept = adjusted != track.of(Kind::adjusted).end();
    if (kept) points.add(point.place, adjusted->values);
    for (const TrackEntry& ray : track.of(Kind::ray)) {
      if (block.part_of_image[ray.owner] != point.owner) continue;
      const auto rejection = std::ranges::find_if(rejections, [&](const TrackEntry& other) {
        return other.owner == ray.owner && other.values[0] == ray.values[0] && other.values[1] == ray.values[1];
      });
      if (!kept || rejection != rejections.end()) dropped.add(ray.place, {});
      if (rejection != rejections.end()) rejections.erase(rejection);  // A duplicate of the ray stays.
    }
  }
}

void write_tracks(const Folder& folder, ByPlace& dropped, Pulse& pulse, const std::filesystem::path& path) {
  TracksFile in(folder.tracks);
  OutputFile out(path);
  out.write(in.header());
  std::uint64_t place = 0;
  for (std::string_view entry; !(entry = in.next_entry()).empty(); ++place) {
    pulse();
    if (!dropped.take(place)) out.write(entry);
  }
  out.close();
}

/// The origin of the adjusted frame, if that is not the block's own reference.
std::optional<Geodetic> new_reference(const Network& network, const Block& block) {
  if (network.georeference.system.empty()) return std::nullopt;
  const ReferenceEllipsoid ellipsoid = CoordinateSystem(network.georeference.system).ellipsoid();
  const Vector3 origin(network.georeference.origin.data());
  if (block.reference && (ellipsoid.geocentric(*block.reference) - origin).norm() < 1e-6) return std::nullopt;
  return ellipsoid.geodetic(origin);
}

Json reference_entry(const Geodetic& place) {
  return {{"latitude", place.latitude / kDegree}, {"longitude", place.longitude / kDegree}, {"altitude", place.height}};
}

class ReconstructionEditor {
 public:
  ReconstructionEditor(const Network& network, const Block& block, const std::set<std::uint32_t>& poses_without_gps,
                       ByPlace& points)
      : network_(network),
        block_(block),
        poses_without_gps_(poses_without_gps),
        points_(points),
        reference_(new_reference(network, block)) {}

  const std::optional<Geodetic>& reference() const { return reference_; }

  bool is_point(const JsonPiece& piece) const { return piece.level == kEntryLevel && section_ == "points"; }
  /// Nothing if that point is to be left out.
  std::optional<Coordinates> next_point() { return points_.take(next_point_++); }

  /// False if the piece is to be left out.
  bool edit(JsonPiece& piece) {
    if (piece.level == 1 && piece.kind == JsonPiece::Kind::end) ++part_;
    if (piece.level == kEntryLevel - 1) section_ = piece.key;
    if (piece.level != kEntryLevel) return true;
    if (is_point(piece)) return edit_point(piece.value);
    if (section_ == "shots") edit_shot(piece);
    if (section_ == "reference_lla" && reference_) piece.value = reference_entry(*reference_).value(piece.key, Json());
    const Block::Key key{part_, piece.key};
    if (const auto camera = block_.cameras.find(key); section_ == "cameras" && camera != block_.cameras.end())
      block_.lenses[camera->second].store(network_.parameters_of(network_.cameras[camera->second].object), piece.value);
    if (const auto rig = block_.instances.find(key); section_ == "rig_instances" && rig != block_.instances.end())
      store_pose(rig->second.base_from_rig.inverse() * pose(rig->second.object), piece.value);
    if (const auto rig = block_.rig_cameras.find(key); section_ == "rig_cameras" && rig != block_.rig_cameras.end())
      store_pose(pose(rig->second.object) * rig->second.base_from_rig, piece.value);
    return true;
  }

 private:
  Rigid pose(std::uint32_t object) const { return colmap::camera_from_outer(network_, object); }

  bool edit_point(Json& point) {
    const auto adjusted = next_point();
    if (adjusted) point["coordinates"] = *adjusted;
    return adjusted.has_value();
  }

  void edit_shot(JsonPiece& piece) const {
    const std::uint32_t index = block_.images.find(piece.key);
    if (index == kNone) piece.fail("the file has changed since it was adjusted; adjust it again");
    const Image& image = network_.images[index];
    store_pose(pose(image.mount) * pose(image.pose), piece.value);
    if (poses_without_gps_.contains(image.pose)) {
      for (const char* key : {"gps_position", "gps_dop", "gps_accuracy"}) piece.value.erase(key);
    } else if (const Vector3& gps = block_.shots[index].gps; reference_ && block_.reference && gps.allFinite()) {
      const Vector3 geocentric =
          kWgs84.geocentric(*block_.reference) + compass_axes(*block_.reference).transpose() * gps;
      const Vector3 moved = compass_axes(*reference_) * (geocentric - kWgs84.geocentric(*reference_));
      piece.value["gps_position"] = {moved.x(), moved.y(), moved.z()};
    }
  }

  const Network& network_;
  const Block& block_;
  const std::set<std::uint32_t>& poses_without_gps_;
  ByPlace& points_;
  std::optional<Geodetic> reference_;
  std::string section_;
  std::uint32_t part_ = 0;
  std::uint64_t next_point_ = 0;
};

void write_reconstruction(const Folder& folder, ReconstructionEditor& editor, const Workers& workers, Pulse& pulse,
                          const std::filesystem::path& path) {
  OutputFile out(path);
  JsonJoiner joiner;
  PlainPoints plain(workers);
  const auto write_plain = [&](const PlainPoint& point) {
    pulse();
    const auto adjusted = editor.next_point();
    if (!adjusted) return;
    std::string& text = joiner.start_member(point.id).append(point.head);
    for (int axis = 0; axis < 3; ++axis) append_number(text += axis == 0 ? '[' : ',', (*adjusted)[axis]);
    out.write(text.append("]").append(point.tail));
  };
  stream_json(folder.reconstruction, kEntryLevel, [&](JsonPiece& piece) {
    pulse();
    if (editor.edit(piece)) out.write(joiner.text_of(piece));
    if (editor.is_point(piece)) plain.read_on(piece, write_plain);
  });
  out.close();
}

void write_reference(const Geodetic& reference, const std::filesystem::path& path) {
  OutputFile out(path);
  out.write(reference_entry(reference).dump(4) + "\n");
  out.close();
}

}  // namespace

FolderWriter::FolderWriter(std::filesystem::path source, ReadOptions options, Pager& pager)
    : source_(std::move(source)), options_(std::move(options)), pager_(pager), join_(pager, "model_tracks") {}

void FolderWriter::add_point(std::string_view id, const std::array<double, 3>& position) {
  const auto [track, part] = split_name(id);
  join_.add(track, {TrackEntry::Kind::adjusted, part, position});
}

void FolderWriter::reject_ray(std::string_view point, std::uint32_t image, const std::array<double, 2>& measured) {
  join_.add(split_name(point).first, {TrackEntry::Kind::rejected, image, {measured[0], measured[1]}});
}

void FolderWriter::write(const Network& network, const std::filesystem::path& target, const Workers& workers,
                         Pulse pulse) {
  join_.workers = &workers;
  join_.pulse = std::move(pulse);
  const Folder folder = folder_of(source_, options_);
  QuietSink quiet(pager_, &workers);
  const Block block(folder, join_, true, quiet);
  if (block.network.images.size() != network.images.size() || block.lenses.size() != network.cameras.size())
    throw InputError(folder.reconstruction.string(), 0, "the file has changed since it was adjusted; adjust it again");
  block.add_features(folder, std::nullopt, join_, quiet);
  ByPlace points(pager_, "model_points"), dropped(pager_, "model_dropped");
  join_.for_each([&](const JoinedTrack& track) { sort_out_track(track, block, points, dropped); });
  points.finish();
  dropped.finish();
  write_tracks(folder, dropped, join_.pulse, target / kTracksName);

  std::set<std::uint32_t> poses_without_gps;
  std::set<std::string> rejected_points;
  for (const std::uint32_t index : rejected_) {
    const std::uint32_t object = network.measurements[index].objects[0];
    if (network.is_point(object)) {
      rejected_points.insert(network.objects[object].id);
    } else if (options_.positions.empty()) {
      poses_without_gps.insert(object);
    }
  }
  ReconstructionEditor editor(network, block, poses_without_gps, points);
  write_reconstruction(folder, editor, workers, join_.pulse, target / kReconstructionName);
  if (const auto& reference = editor.reference() ? editor.reference() : block.reference)
    write_reference(*reference, target / kReferenceName);
  write_control(folder, block, rejected_points, target);
}

}  // namespace quire::opensfm
