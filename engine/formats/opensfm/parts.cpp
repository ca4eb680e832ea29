#include "engine/formats/opensfm/parts.h"

#include <fmt/format.h>

#include "engine/formats/opensfm/plain_points.h"
#include "engine/formats/opensfm/track_join.h"
#include "engine/formats/text/parallel_lines.h"
#include "engine/formats/text/words.h"
#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire::opensfm {
namespace {

/// OpenSfM gives a shot without GPS a position of this accuracy.
constexpr double kNoFix = 999999;

Rigid pose_of(const Members& entry) {
  return {rotation_from_vector(entry.vector("rotation")), entry.vector("translation")};
}

Geodetic geodetic_of(const Members& entry) {
  const double latitude = entry.number("latitude"), longitude = entry.number("longitude");
  const double altitude = entry.number("altitude");
  if (std::abs(latitude) > 90 || std::abs(longitude) > 360 || std::abs(altitude) > 1e6)
    entry.fail("is no place on the Earth; give its latitude and longitude in degrees, and its altitude in metres");
  return {longitude * kDegree, latitude * kDegree, altitude};
}

Shot shot_of(const JsonPiece& piece) {
  const Members entry(piece, "shot");
  Shot shot{piece.key, entry.text("camera"), piece.line, pose_of(entry)};
  if (const double time = entry.number_or("capture_time", 0); time != 0) shot.time = time;
  if (!entry.has("gps_position")) return shot;
  const bool by_axis = entry.has("gps_accuracy") && entry.at("gps_accuracy").is_array();
  const Vector3 sigma = by_axis ? entry.vector("gps_accuracy")
                                : Vector3::Constant(entry.number_or("gps_accuracy", entry.number_or("gps_dop", 0)));
  if (sigma.minCoeff() >= kNoFix) return shot;
  shot.gps = entry.vector("gps_position");
  shot.gps_sigma = (sigma.array() >= 1e-9).select(sigma, kAbsent);
  return shot;
}

class PartReader {
 public:
  PartReader(RecordSink& sink, const PointVisitor& visit) : sink_(sink), visit_(visit), plain_(workers_of(sink)) {}

  void take(JsonPiece& piece) {
    using Kind = JsonPiece::Kind;
    if (piece.level == kEntryLevel) return take_entry(piece);
    if (piece.kind == Kind::end) {
      if (piece.level == 1) end_part(piece.file);
      if (piece.level == 2 && section_ == "reference_lla")
        parts.back().reference = geodetic_of(Members(piece, reference_, "reference_lla", ""));
    } else if (piece.level == 2) {
      section_ = piece.key;
      reference_ = Json::object();
      const bool is_read = section_ == "cameras" || section_ == "shots" || section_ == "points" ||
                           section_ == "rig_cameras" || section_ == "rig_instances";
      if (is_read && piece.kind != Kind::object)
        piece.fail(in_quotes(section_) + " must be an object between { and }, with its entries by name");
    } else if (piece.kind != (piece.level == 0 ? Kind::array : Kind::object)) {
      piece.fail(
          "this is no reconstruction of OpenSfM, which is a list of parts: [{\"cameras\": ..., \"shots\": ...}]");
    } else if (piece.level == 1) {
      count_resident();
      parts.emplace_back().line = piece.line;
    }
  }

  std::vector<Part> parts;

 private:
  struct Membership {
    std::string shot, instance, rig_camera;
    std::uint64_t line;
  };

  void take_entry(JsonPiece& piece) {
    Part& part = parts.back();
    if (section_ == "points") {
      check_name(piece);
      const auto number = static_cast<std::uint32_t>(parts.size() - 1);
      visit_(number, piece.key, piece.line, Members(piece, "point").vector("coordinates"));
      return plain_.read_on(piece, [&](const PlainPoint& point) {
        visit_(number, point.id, point.line, Vector3(point.position.data()));
      });
    }
    if (section_ == "cameras") add(part.cameras, piece, Lens(Members(piece, "camera")));
    if (section_ == "shots") add(part.shots, piece, shot_of(piece));
    if (section_ == "rig_cameras") add(part.rig_cameras, piece, pose_of(Members(piece, "rig camera")));
    if (section_ == "rig_instances") add_instance(piece);
    if (section_ == "pano_shots") ++part.panoramas;
    if (section_ == "reference_lla" && reference_.size() < 16) reference_[piece.key] = std::move(piece.value);
  }

  static void check_name(const JsonPiece& piece) {
    if (piece.key.empty() || piece.key.size() > kMaxIdLength / 2 || split_name(piece.key).second != 0)
      piece.fail("the name " + in_quotes(piece.key) + " is empty, too long or ends like '(part 2)'; rename the entry");
  }

  void count_resident() {
    constexpr std::size_t kBatch = 256, kBytesEach = 1500;
    if (entries_++ % kBatch == 0) sink_.make_room(kBatch * kBytesEach);
  }

  template <typename Entry>
  void add(std::map<std::string, Entry>& entries, const JsonPiece& piece, Entry entry) {
    check_name(piece);
    count_resident();
    if (!entries.emplace(piece.key, std::move(entry)).second)
      piece.fail(fmt::format("{} is listed twice among the {}; keep one", in_quotes(piece.key), section_));
  }

  // The instance's own pose is not needed: each of its shots repeats it.
  void add_instance(const JsonPiece& piece) {
    check_name(piece);
    const Json& shots = Members(piece, "rig instance").at("rig_camera_ids");
    const Members cameras(piece, shots, "the \"rig_camera_ids\" of rig instance", piece.key);
    for (auto shot = shots.begin(); shot != shots.end(); ++shot) {
      count_resident();
      members_.push_back({shot.key(), piece.key, cameras.text(shot.key().c_str()), piece.line});
    }
  }

  void end_part(const std::string& file) {
    Part& part = parts.back();
    for (const auto& [id, shot] : part.shots) {
      if (part.cameras.contains(shot.camera)) continue;
      throw InputError(
          file, shot.line,
          fmt::format("shot {} has the camera {}, which is not among the cameras of its part; add it there",
                      in_quotes(id), in_quotes(shot.camera)));
    }
    for (const Membership& member : std::exchange(members_, {})) {
      const auto refuse = [&](const std::string& cause) {
        throw InputError(file, member.line, "rig instance " + in_quotes(member.instance) + " has " + cause);
      };
      const auto shot = part.shots.find(member.shot);
      if (shot == part.shots.end()) continue;  // A panorama, or a shot that the user has taken out.
      if (!part.rig_cameras.contains(member.rig_camera))
        refuse("the rig camera " + in_quotes(member.rig_camera) + ", which \"rig_cameras\" lacks; add it there");
      if (!shot->second.instance.empty())
        refuse("the shot " + in_quotes(member.shot) + ", which is in another instance too; keep it in one");
      shot->second.instance = member.instance;
      shot->second.rig_camera = member.rig_camera;
    }
  }

  RecordSink& sink_;
  const PointVisitor& visit_;
  PlainPoints plain_;
  std::string section_;
  Json reference_;
  std::vector<Membership> members_;
  std::size_t entries_ = 0;
};

}  // namespace

std::vector<Part> read_parts(const std::filesystem::path& path, RecordSink& sink, const PointVisitor& visit) {
  PartReader reader(sink, visit);
  stream_json(path, kEntryLevel, [&](JsonPiece& piece) { reader.take(piece); });
  return std::move(reader.parts);
}

Geodetic read_reference(const std::filesystem::path& path) {
  Geodetic reference;
  stream_json(path, 0, [&](const JsonPiece& piece) { reference = geodetic_of(Members(piece, "the reference")); });
  return reference;
}

void store_pose(const Rigid& pose, Json& entry) {
  const Vector3 turn = vector_from_rotation(pose.rotation);
  entry["rotation"] = {turn.x(), turn.y(), turn.z()};
  entry["translation"] = {pose.translation.x(), pose.translation.y(), pose.translation.z()};
}

}  // namespace quire::opensfm
