#include "engine/formats/project/geodetic_project.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {

std::unique_ptr<GeodeticProject> GeodeticProject::open(Settings& settings, const std::filesystem::path& geoid,
                                                       std::string points_file, Network& network, RecordSink& sink) {
  const std::optional<std::string> system = settings.text("crs");
  if (!system) return nullptr;
  if (settings.has("body") || settings.has("verticals") || network.survey.axes != "en")
    settings.fail("crs", "a coordinate system has its own axes and verticals; remove axes, verticals and [body]");
  sink.make_room(kProjBytes);
  try {
    const CoordinateSystem tried(*system);
    network.globe = {Globe::Verticals::normal, tried.ellipsoid().major, tried.ellipsoid().minor};
  } catch (const InputError& error) {
    settings.fail("crs", error.what());
  }
  network.georeference.station_system = *system;
  network.georeference.geoid = Geoid::find(geoid).string();
  return std::make_unique<GeodeticProject>(*system, geoid, std::move(points_file), sink);
}

GeodeticProject::GeodeticProject(const std::string& system, const std::filesystem::path& geoid, std::string points_file,
                                 RecordSink& sink)
    : ForwardingSink(sink), system_(system), geoid_(geoid), points_file_(std::move(points_file)) {}

Geodetic GeodeticProject::place_of(std::string_view id, const Vector3& given, const std::string& file,
                                   std::uint64_t line) const {
  Geodetic place = system_.geodetic(given);
  if (!(std::abs(place.height) < system_.ellipsoid().major / 2)) {
    throw InputError(file, line,
                     fmt::format("{} lies outside the range of the project's coordinate system; x is the easting "
                                 "or longitude, and y the northing or latitude",
                                 in_quotes(id)));
  }
  place.height += system_.is_geocentric() ? 0 : geoid_.height(id, place);
  if (std::isnan(place.height)) throw InputError(file, line, geoid_.lack_of(id));
  return place;
}

void GeodeticProject::add(const PointRecord& given) {
  PointRecord point = given;
  const auto& [x, y, z] = given.position;
  if (std::isnan(x.value) && std::isnan(y.value) && std::isnan(z.value)) return next_.add(point);
  const bool lacks_height = std::isnan(z.value);
  if (std::isnan(x.value + y.value) || (lacks_height && (system_.is_geocentric() || given.role == PointRole::check))) {
    throw InputError(
        points_file_, given.line,
        fmt::format("point {} lacks a coordinate that its place on the ellipsoid depends on; give it, if only roughly",
                    in_quotes(given.id)));
  }
  lacks_height ? void(++without_height_) : void((height_sum_ += z.value, ++heights_));
  const double height =
      lacks_height ? height_sum_ / static_cast<double>(std::max<std::uint64_t>(heights_, 1)) : z.value;
  const Vector3 position =
      system_.ellipsoid().geocentric(place_of(given.id, {x.value, y.value, height}, points_file_, given.line));
  for (int axis = 0; axis < 3; ++axis) point.position[axis].value = position[axis];
  // The sigma_x of a geocentric system means what it says.
  point.compass |= !system_.is_geocentric() && given.role != PointRole::check;
  next_.add(point);
}

// Its angles were relative to east, north and up at its own place.
void GeodeticProject::convert_pose(Network& network, std::uint32_t object, const std::string& file) const {
  const std::span<Parameter> p = network.parameters_of(object);
  const std::string& id = network.objects[object].id;
  const auto have_sigmas = [&](int first) {
    return std::ranges::count_if(p.subspan(first, 3), [](const Parameter& one) { return one.sigma >= 0; });
  };
  const bool observed = std::ranges::all_of(p.first(3), &Parameter::observed),
             fixed = std::ranges::all_of(p.first(3), &Parameter::fixed);
  if ((have_sigmas(0) > 0 && !observed && !fixed) ||
      (have_sigmas(3) > 0 && !std::ranges::all_of(p, &Parameter::fixed))) {
    throw InputError(file, 0,
                     fmt::format("in a coordinate system, image {} may have three sigmas for its position, or be fixed "
                                 "as a whole; remove its other sigmas",
                                 in_quotes(id)));
  }
  const Vector3 given(p[0].value, p[1].value, p[2].value);
  if (given.hasNaN()) return std::ranges::fill(p, Parameter()), void();
  const Geodetic place = place_of(id, given, file, 0);
  const Matrix3 axes = system_.is_geocentric() ? Matrix3::Identity() : compass_axes(place);
  const RotationOrder order = network.objects[object].order;
  const Vector3 centre = system_.ellipsoid().geocentric(place);
  const Vector3 angles =
      angles_from_rotation(axes.transpose() * rotation_from_angles({p[3].value, p[4].value, p[5].value}, order), order);
  for (int axis = 0; axis < 3; ++axis) p[axis].value = centre[axis], p[3 + axis].value = angles[axis];
  if (!observed) return;
  const Vector3 along = axes * centre;
  Measurement& position = network.measurements.add(Measurement{measurement_type("position"),
                                                               network.group("position"),
                                                               0,
                                                               {object},
                                                               {along.begin(), along.end()},
                                                               std::vector<double>(9),
                                                               {axes.data(), axes.data() + 9}});
  position.constants.resize(12);  // No lever arm.
  for (int axis = 0; axis < 3; ++axis)
    position.covariance[4 * axis] = std::pow(std::exchange(p[axis].sigma, kAbsent), 2);
}

void GeodeticProject::finish(Network& network, const std::filesystem::path& folder) {
  for (const Measurement& measurement : network.measurements) {
    const std::string_view name = measurement_types()[measurement.type].name;
    if (name != "plumb" && name != "coordinate" && !name.ends_with("_point")) continue;
    throw InputError((folder / file_of(network, measurement)).string(), measurement.line,
                     fmt::format("observations of the type {} need one Cartesian frame, so they do not go with a crs; "
                                 "known stations get their sigmas in points.csv",
                                 name));
  }
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    network.objects[object].compass = network.is_point(object) && !system_.is_geocentric();
    if (network.objects[object].kind == ObjectKind::pose)
      convert_pose(network, object, (folder / "images.csv").string());
  }
  if (without_height_ == 0) return;
  next_.warn(
      {"assumed_height", "", "",
       fmt::format("z is empty for {}, so the mean of the heights listed before is assumed, or 0. Where no observation "
                   "corrects it, each 6 m of error there scale the distances by 1 ppm",
                   counted(without_height_, "point"))});
}

}  // namespace quire
