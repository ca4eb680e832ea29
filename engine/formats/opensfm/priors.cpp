#include "engine/formats/opensfm/priors.h"

#include <fmt/format.h>

#include <set>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/opensfm/tracks_file.h"
#include "engine/formats/text/words.h"
#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire::opensfm {
namespace {

constexpr const char* kLongitudeLatitude = "WGS84";
/// What OpenSfM gives a mark. A feature's scale is several times its noise, and marks must keep that proportion.
constexpr double kMarkScale = 0.001;

/// Degrees make poor results, so they are given in the UTM zone of the first point, as OpenDroneMap's are.
void give_results_in_utm(KnownPoints& known) {
  known.system = kLongitudeLatitude;
  if (known.points.empty()) return;
  const Vector3& place = known.points[0].position;
  const int zone = static_cast<int>((std::remainder(place.x(), 360) + 180) / 6) % 60 + 1;
  known.result_system = fmt::format("WGS84 UTM {}{}", zone, place.y() < 0 ? 'S' : 'N');
}

class JsonControl {
 public:
  JsonControl(const std::filesystem::path& path, const Block& block, RecordSink& sink)
      : block_(block), images_(block.network), sink_(sink), known_{path.string()} {
    stream_json(path, kControlLevel, [&](const JsonPiece& piece) { take(piece); });
  }

  KnownPoints finish() && {
    if (!has_list_) throw InputError(known_.file, 0, "the file has no list of \"points\"; add it, or remove the file");
    if (marks_ == 0 && !unknown_image_.empty())
      throw InputError(known_.file, 0, "no \"shot_id\" names an image of the model: " + images_.advice(unknown_image_));
    if (!projected_.value_or(false)) {
      give_results_in_utm(known_);
    } else if (known_.system.empty() || known_.system == kLongitudeLatitude) {
      throw InputError(known_.file, known_.points[0].line,
                       "an easting needs a projected system; name it at the top, as in \"crs\": \"EPSG:25832\"");
    }
    return std::move(known_);
  }

 private:
  void take(const JsonPiece& piece) {
    if (piece.level == 1) {
      in_list_ = piece.key == "points" && piece.kind == JsonPiece::Kind::array;
      has_list_ = has_list_ || in_list_;
      if (piece.key != "crs" || piece.kind != JsonPiece::Kind::value || !piece.value.is_string()) return;
      known_.system = piece.value.get<std::string>();
      known_.system_line = piece.line;
    } else if (piece.level == kControlLevel && in_list_) {
      add_point(piece);
    }
  }

  void add_point(const JsonPiece& piece) {
    const std::string id = Members(piece, "a control point").text("id");
    const Members entry(piece, piece.value, "control point", id);
    if (id.empty() || id.size() > kMaxIdLength / 2 || !ids_.insert(id).second)
      entry.fail("has an id that is empty, too long or used twice; give it its own");
    KnownPoint point{id, piece.line, Vector3::Constant(kAbsent), Vector3::Constant(kAbsent)};
    const std::string role = entry.has("role") ? lower_case(entry.text("role")) : "gcp";
    if (role != "gcp" && role != "checkpoint")
      entry.fail("has the role " + in_quotes(role) + ", which is neither gcp nor checkpoint");
    point.check = role == "checkpoint" || id.starts_with("CHK-");
    const Json& marks = entry.at("observations");
    if (!marks.is_array()) entry.fail("needs a list of \"observations\" between [ and ]");
    sink_.make_room(3 * (sizeof point + marks.size() * sizeof(ControlMark)));
    for (const Json& mark : marks) add_mark(Members(piece, mark, "an observation of control point", id), piece, point);
    if (!entry.has("position") || entry.at("position").empty()) return known_.ties.push_back(std::move(point));
    read_position(Members(piece, entry.at("position"), "the position of control point", id), point);
    known_.points.push_back(std::move(point));
  }

  void add_mark(const Members& mark, const JsonPiece& piece, KnownPoint& point) {
    const std::string name = mark.text("shot_id");
    const Vector3 at = mark.vector("projection", 2);
    if (at.cwiseAbs().maxCoeff() > 2)
      mark.fail("is far outside its image; a projection counts from the middle, in units of the longer side");
    const std::uint32_t image = images_.find(name);
    if (image == kNone) {
      unknown_image_ = name;
      return sink_.warn({"unknown_image", name, point.id,
                         fmt::format("{}:{}: no single image of the model has this name, so the mark is left out",
                                     piece.file, piece.line)});
    }
    point.marks.push_back({image, block_.lens_of(image).pixel(at.x(), at.y()), piece.line});
    ++marks_;
  }

  void read_position(const Members& position, KnownPoint& point) {
    const bool projected = position.has("easting");
    if (projected_.value_or(projected) != projected)
      position.fail("is not of the kind of those before; give all by latitude and longitude, or all by easting");
    projected_ = projected;
    point.position = {position.number(projected ? "easting" : "longitude"),
                      position.number(projected ? "northing" : "latitude"), position.number_or("altitude", kAbsent)};
    point.has_height = !std::isnan(point.position.z());
    int axis = 0;
    for (const char* key : {"longitude_std", "latitude_std", "altitude_std"}) {
      const double sigma = point.sigma[axis++] = position.number_or(key, kAbsent);
      if (sigma < 1e-9) position.fail(fmt::format("needs a \"{}\" greater than 0, in metres", key));
    }
  }

  const Block& block_;
  ImageFinder images_;
  RecordSink& sink_;
  KnownPoints known_;
  std::set<std::string> ids_;
  std::optional<bool> projected_;
  std::string unknown_image_;
  std::size_t marks_ = 0;
  bool in_list_ = false, has_list_ = false;
};

}  // namespace

KnownPoints read_folder_control(const Folder& folder, const Block& block, const ReadOptions& options,
                                RecordSink& sink) {
  if (!folder.other_control.empty()) {
    sink.warn({"unused_control", "", "",
               fmt::format("{} is not read, since {} is there too; name the right one with --control",
                           folder.other_control.string(), kControlJsonName)});
  }
  if (!folder.original_control.empty()) {
    sink.warn({"ignored_file", "", "",
               fmt::format("the control is that of {}. If you have changed {} since, or want results in its coordinate "
                           "system, name it with --control",
                           folder.control.string(), folder.original_control.string())});
  }
  const bool is_json = folder.has_json_control(), has_scales = TracksFile(folder.tracks).has_scales();
  ReadOptions with_file = options;
  with_file.control = folder.control;
  KnownPoints control =
      is_json ? JsonControl(folder.control, block, sink).finish() : read_control(with_file, block.network, sink);
  if (is_json) complete_control(control, options, sink);
  for (std::vector<KnownPoint>* points : {&control.points, &control.ties}) {
    for (KnownPoint& point : *points) {
      for (ControlMark& mark : point.marks) {
        const Lens& lens = block.lens_of(mark.image);
        if (!is_json) mark.measured = lens.mark(mark.measured);
        if (has_scales) mark.sigma = kMarkScale * lens.unit();
      }
    }
  }
  return control;
}

KnownPoints gps_positions(const Folder& folder, const Block& block, const ReadOptions& options, RecordSink& sink) {
  constexpr double kNoAltitude = 2;  // What OpenSfM puts in its place.
  const Network& network = block.network;
  std::map<std::uint32_t, std::uint32_t> image_of_pose;
  std::size_t fixes = 0;
  for (std::uint32_t image = 0; image < block.shots.size(); ++image) {
    if (!block.shots[image].gps.allFinite()) continue;
    ++fixes;
    std::uint32_t& chosen = image_of_pose.try_emplace(network.images[image].pose, image).first->second;
    if (network.images[image].mount == kNone) chosen = image;
  }
  KnownPoints known{folder.reconstruction.string(), std::string(kLocalSystem)};
  std::size_t level = 0;
  for (const auto& [pose, image] : image_of_pose) {
    const Shot& shot = block.shots[image];
    KnownPoint point{shot.id, shot.line, shot.gps,
                     options.position_sigma ? Vector3::Constant(kAbsent) : shot.gps_sigma};
    point.image = image;
    if (const auto& origin = block.reference) {
      const Geodetic place = kWgs84.geodetic(kWgs84.geocentric(*origin) + compass_axes(*origin).transpose() * shot.gps);
      point.position = {place.longitude / kDegree, place.latitude / kDegree, place.height};
    }
    point.has_height = std::abs(point.position.z() - kNoAltitude) > 1e-5;
    level += !point.has_height;
    known.points.push_back(std::move(point));
  }
  if (block.reference) give_results_in_utm(known);
  if (fixes > known.points.size()) {
    sink.warn({"ignored_in_input", "", "",
               fmt::format("one exposure of a rig takes one GPS position, so {} of the {} are not used",
                           fixes - known.points.size(), fixes)});
  }
  if (level > 0) {
    sink.warn({"ignored_in_input", "", "",
               fmt::format("{} at the altitude of 2 m, by which OpenSfM means none, hold the block only in plan",
                           counted(level, "GPS position"))});
  }
  complete_positions(known, options, sink);
  return known;
}

}  // namespace quire::opensfm
