#include "tests/opensfm/drone_block.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <numbers>
#include <random>

#include "engine/model/ellipsoid.h"
#include "quire/error.h"

namespace quire::test {
namespace {

using std::numbers::pi;

constexpr double kLatitude = 48.2, kLongitude = 11.4;

Json camera_entry(const std::string& type) {
  Json camera = {{"projection_type", type}, {"width", kDroneWidth}, {"height", kDroneHeight}};
  if (type == "spherical") return camera;
  const bool centred = type == "perspective" || type == "fisheye" || type == "dual";
  camera.update(centred ? Json{{"focal", 0.62}}
                        : Json{{"focal_x", 0.62}, {"focal_y", 0.63}, {"c_x", 0.004}, {"c_y", -0.007}});
  const bool six = type.starts_with("fisheye62");
  const int radial = six ? 6 : type == "fisheye_opencv" ? 4 : type == "brown" ? 3 : type == "simple_radial" ? 1 : 2;
  for (int i = 1; i <= radial; ++i) camera[fmt::format("k{}", i)] = (i % 2 == 0 ? 0.02 : -0.04) / i;
  if (six || type == "brown") camera.update(Json{{"p1", 0.002}, {"p2", -0.001}});
  if (type == "fisheye624") camera.update(Json{{"s0", 0.001}, {"s1", -0.002}, {"s2", 0.003}, {"s3", 0.0015}});
  if (type == "dual") camera["transition"] = 0.3;
  return camera;
}

Eigen::Vector2d image_of(const Json& camera, const Vector3& p) {
  const std::string type = camera["projection_type"];
  const auto term = [&](const std::string& name) { return camera.value(name, 0.0); };
  if (type == "spherical")
    return Eigen::Vector2d(std::atan2(p.x(), p.z()), std::atan2(p.y(), std::hypot(p.x(), p.z()))) / (2 * pi);
  const double off_axis = p.head<2>().norm(), flat = type.starts_with("fisheye") ? 0 : camera.value("transition", 1.0);
  const Eigen::Vector2d u = p.head<2>() * (flat / p.z() + (1 - flat) * std::atan2(off_axis, p.z()) / off_axis);
  const double r2 = u.squaredNorm(), x = u.x(), y = u.y();
  double radial = 1;
  for (int i = 1; i <= 6; ++i) radial += term(fmt::format("k{}", i)) * std::pow(r2, i);
  const double dx = 2 * term("p1") * x * y + term("p2") * (r2 + 2 * x * x) + term("s0") * r2 + term("s1") * r2 * r2;
  const double dy = 2 * term("p2") * x * y + term("p1") * (r2 + 2 * y * y) + term("s2") * r2 + term("s3") * r2 * r2;
  return {(term("focal") + term("focal_x")) * (radial * x + dx) + term("c_x"),
          (term("focal") + term("focal_y")) * (radial * y + dy) + term("c_y")};
}

Json list_of(const Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

Json pose_entry(const Eigen::Isometry3d& pose) {
  const Eigen::AngleAxisd turn(pose.linear());
  return {{"rotation", list_of(turn.angle() * turn.axis())}, {"translation", list_of(pose.translation())}};
}

Eigen::Isometry3d pose_from(const Vector3& turn, const Vector3& translation) {
  return Eigen::Translation3d(translation) * Eigen::AngleAxisd(turn.norm(), turn.normalized());
}
Eigen::Isometry3d pose_from(const Json& entry) {
  return pose_from(vector_of(entry["rotation"]), vector_of(entry["translation"]));
}

class DroneSimulator {
 public:
  DroneSimulator(const DroneOptions& options, DroneBlock& block)
      : options_(options), block_(block), random_(options.seed) {
    part_ = {
        {"cameras", {{"lens", camera_entry(options.type)}}}, {"shots", Json::object()}, {"points", Json::object()}};
    for (int i = 0; i < 2 && options.rig; ++i) part_["rig_cameras"][kSides[i]] = pose_entry(on_rig(i));
    for (int shot = 0; shot < 30; ++shot) add_exposure(shot / 15, shot / 5 % 3, shot % 5);
    for (int i = 0; i < options.points; ++i) add_point(std::to_string(i));
    block.control["points"] = Json::array();
    for (int i = 0; i < options.control + options.check; ++i) add_control(i);
    part_["reference_lla"] = {{"latitude", kLatitude}, {"longitude", kLongitude}, {"altitude", 0.0}};
    block.parts = Json::array({part_});
  }

 private:
  static constexpr std::array kSides = {"left", "right"};

  double normal() { return normal_(random_); }
  Vector3 normals() { return Vector3{normal(), normal(), normal()}; }
  static Eigen::Isometry3d on_rig(int side) { return pose_from({0.02, 0.2 - 0.4 * side, 0.1}, {0.3 - side, 0.1, 0.2}); }

  void add_exposure(int flight, int strip, int step) {
    const double speed = flight == 0 ? 5 : 12, leg = 20 / speed;
    const double heading = flight * pi / 2 + strip * pi, since_middle = (strip - 1) * (4 * leg + 15) + (step - 2) * leg;
    const Vector3 ahead(std::cos(heading), std::sin(heading), 0), aside(flight, 1 - flight, 0);
    const Vector3 centre = 20.0 * (step - 2) * ahead + 35.0 * (strip - 1) * aside + Vector3(0, 0, 560 + 25 * flight);
    Matrix3 level;
    level << ahead.cross(Vector3::UnitZ()), -ahead, -Vector3::UnitZ();
    const Eigen::Isometry3d world_from_camera =
        Eigen::Translation3d(centre) *
        Eigen::Isometry3d(level * pose_from(options_.tilt * normals(), Vector3::Zero()).linear());
    const std::string name = fmt::format("{}_{}{}", flight, strip, step);
    const Eigen::Isometry3d rig_from_world = on_rig(0).inverse() * world_from_camera.inverse();
    for (int side = 0; side < (options_.rig ? 2 : 1); ++side) {
      const std::string id = fmt::format("DJI {}{}.JPG", name, options_.rig ? kSides[side] : "");
      Json& shot = part_["shots"][id] = pose_entry(on_rig(side) * rig_from_world);
      shot.update(Json{{"camera", "lens"}, {"orientation", 1}, {"capture_time", 1.7e9 + 900 * flight + since_middle}});
      if (options_.gps_sigma > 0) {
        const Vector3 antenna = world_from_camera * options_.lever.cwiseProduct(Vector3(1, -1, -1));
        shot["gps_position"] = list_of(antenna + options_.time_offset * speed * ahead + options_.shifts[flight] +
                                       since_middle * options_.drifts[flight] + options_.gps_sigma * normals());
        shot["gps_dop"] = options_.gps_sigma;
      }
      if (!options_.rig) continue;
      part_["rig_instances"][name].update(pose_entry(rig_from_world));
      part_["rig_instances"][name]["rig_camera_ids"][id] = kSides[side];
    }
  }

  std::vector<DroneBlock::Feature> observe(const std::string& track, const Vector3& point) {
    std::vector<DroneBlock::Feature> seen;
    for (const auto& [id, shot] : part_["shots"].items()) {
      const Vector3 p = pose_from(shot) * point;
      if (std::abs(p.x()) > 0.7 * p.z() || std::abs(p.y()) > 0.5 * p.z()) continue;
      const double scale = options_.noise / kDroneWidth;
      const Eigen::Vector2d at = image_of(part_["cameras"]["lens"], p) + scale * normals().head<2>();
      seen.push_back({id, track, at.x(), at.y(), scale});
    }
    return seen;
  }

  void add_point(const std::string& id) {
    std::uniform_real_distribution<double> across(-60, 60);
    const Vector3 point{across(random_), across(random_), 490 + across(random_) / 6};
    const std::vector<DroneBlock::Feature> seen = observe(id, point);
    if (seen.size() < 3) return add_point(id);
    part_["points"][id] = {{"color", {10.0, 20.0, 30.0}}, {"coordinates", list_of(point)}};
    block_.features.insert(block_.features.end(), seen.begin(), seen.end());
  }

  void add_control(int number) {
    const double bearing = 2.4 * number, sigma = options_.noise > 0 ? 0.01 : 0;
    const Vector3 point(45 * std::cos(bearing), 45 * std::sin(bearing), 488 + number);
    const ReferenceEllipsoid wgs84{6378137, 6378137 * (1 - 1 / 298.257223563)};
    const Geodetic origin{kLongitude * pi / 180, kLatitude * pi / 180, 0};
    const bool check = number >= options_.control;
    const Vector3 surveyed = point + (check ? 0 : sigma) * normals();
    const Geodetic place = wgs84.geodetic(wgs84.geocentric(origin) + compass_axes(origin).transpose() * surveyed);
    Json entry = {{"id", fmt::format("P{}", number)}, {"role", check ? "checkpoint" : "gcp"}};
    entry["position"] = {
        {"latitude", place.latitude * 180 / pi}, {"longitude", place.longitude * 180 / pi}, {"altitude", place.height}};
    for (const char* key : {"latitude_std", "longitude_std", "altitude_std"}) entry["position"][key] = 0.01;
    for (const DroneBlock::Feature& mark : observe("", point))
      entry["observations"].push_back({{"shot_id", mark.shot}, {"projection", {mark.x, mark.y}}});
    block_.control["points"].push_back(entry);
  }

  const DroneOptions& options_;
  DroneBlock& block_;
  std::mt19937 random_;
  std::normal_distribution<double> normal_;
  Json part_;
};

template <typename T>
void append_bytes(std::string& out, std::initializer_list<T> values) {
  out.append(reinterpret_cast<const char*>(values.begin()), sizeof(T) * values.size());
}

}  // namespace

DroneBlock::DroneBlock(const DroneOptions& options) { const DroneSimulator simulator(options, *this); }

void DroneBlock::write(const std::filesystem::path& folder, int tracks_version) const {
  std::filesystem::create_directories(folder);
  write_file(folder / "reconstruction.json", parts.dump(4));
  if (!control["points"].empty()) write_file(folder / "ground_control_points.json", control.dump(4));
  std::string text = tracks_version == 0 ? "" : fmt::format("OPENSFM_TRACKS_VERSION_v{}\n", tracks_version);
  for (const auto& [shot, track, x, y, scale] : features) {
    if (tracks_version < 100) {
      text += fmt::format("{}\t{}\t7\t{}\t{}\t{}1\t2\t3{}\n", shot, track, x, y,
                          tracks_version > 0 ? fmt::format("{}\t", scale) : "", tracks_version > 1 ? "\t-1\t-1" : "");
      continue;
    }
    append_bytes(text, {static_cast<std::uint16_t>(shot.size()), static_cast<std::uint16_t>(track.size())});
    text.append(shot).append(track);
    append_bytes(text, {7});
    append_bytes(text, {static_cast<float>(x), static_cast<float>(y), static_cast<float>(scale)});
    text.append("\n\r\t.").append(tracks_version == 103 ? 8 : 0, '\xff');
  }
  write_file(folder / "tracks.csv", text);
}

void DroneBlock::write_colmap(const std::filesystem::path& folder, const std::string& camera) const {
  const bool sphere = parts[0]["cameras"]["lens"]["projection_type"] == "spherical";
  std::string images, points;
  std::map<std::string, std::string> tracks;
  int number = 0;
  for (const auto& [id, shot] : parts[0]["shots"].items()) {
    const Eigen::Quaterniond q(pose_from(shot).linear());
    const Vector3 t = vector_of(shot["translation"]);
    images +=
        fmt::format("{} {} {} {} {} {} {} {} 1 {}\n", ++number, q.w(), q.x(), q.y(), q.z(), t.x(), t.y(), t.z(), id);
    int keypoint = 0;
    for (const Feature& seen : features) {
      if (seen.shot != id) continue;
      images += fmt::format("{} {} {} ", 2000 + 4000 * seen.x, (sphere ? 1000 : 1500) + 4000 * seen.y, seen.track);
      tracks[seen.track] += fmt::format(" {} {}", number, keypoint++);
    }
    images += "\n";
  }
  for (const auto& [id, point] : parts[0]["points"].items()) {
    const Vector3 at = vector_of(point["coordinates"]);
    points += fmt::format("{} {} {} {} 1 2 3 0{}\n", id, at.x(), at.y(), at.z(), tracks[id]);
  }
  std::filesystem::create_directories(folder);
  write_file(folder / "cameras.txt", "1 " + camera + "\n");
  write_file(folder / "images.txt", images);
  write_file(folder / "points3D.txt", points);
}

std::string DroneBlock::control_list() const {
  std::string text = "WGS84\n";
  for (const Json& point : control["points"]) {
    const Json& at = point["position"];
    for (const Json& mark : point["observations"]) {
      text += fmt::format("{} {} {} {} {} {} {} sigma=0.01{}\n", at.value("longitude", 0.0), at.value("latitude", 0.0),
                          at.value("altitude", 0.0), 1999.5 + 4000 * mark["projection"][0].get<double>(),
                          1499.5 + 4000 * mark["projection"][1].get<double>(), mark.value("shot_id", ""),
                          point.value("id", ""), point["role"] == "gcp" ? "" : " check");
    }
  }
  return text;
}

Vector3 vector_of(const Json& list) { return Vector3(list.get<std::array<double, 3>>().data()); }
Vector3 centre_of(const Json& shot) { return pose_from(shot).inverse().translation(); }
Json read_json(const std::filesystem::path& path) { return Json::parse(read_file(path)); }

std::string refusal(const std::filesystem::path& input, const Options& options) try {
  run_adjustment(input, Scratch() / "out", options);
  return "accepted";
} catch (const InputError& error) {
  return error.what();
}

std::string concerns(const Summary& summary) {
  std::string kinds;
  for (const Finding& finding : summary.findings)
    kinds += finding.severity == Severity::green ? "" : finding.kind + " ";
  return kinds;
}

}  // namespace quire::test
