#include "engine/formats/georeference/placement.h"

#include <fmt/format.h>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/geoid.h"
#include "engine/formats/text/words.h"
#include "engine/network/start/median.h"
#include "quire/error.h"

namespace quire {
namespace {

std::unique_ptr<CoordinateSystem> system_of(const KnownPoints& known) {
  try {
    return std::make_unique<CoordinateSystem>(known.system);
  } catch (const InputError& error) {
    throw InputError(known.file, known.system_line, error.what());
  }
}

/// A missing height counts as 0, which is on the same vertical.
void make_geocentric(KnownPoints& known, const CoordinateSystem& system, const ReferenceEllipsoid& ellipsoid,
                     const Geoid& geoid) {
  for (KnownPoint& point : known.points) {
    if (!point.has_height && system.is_geocentric())
      throw InputError(known.file, point.line, "geocentric coordinates need z");
    Geodetic place = system.geodetic(point.position);
    if (!(std::abs(place.height) < ellipsoid.major / 2)) {
      throw InputError(
          known.file, point.line,
          fmt::format("the coordinates lie outside the range of {}; x is the easting or longitude and y the "
                      "northing or latitude",
                      in_quotes(known.system)));
    }
    place.height += system.is_geocentric() ? 0 : geoid.height(point.id, place);
    if (std::isnan(place.height)) throw InputError(known.file, point.line, geoid.lack_of(point.id));
    point.position = ellipsoid.geocentric(place);
    point.axes = compass_axes(place);
  }
}

void compare_datums(const CoordinateSystem& control, const CoordinateSystem& other, const std::string& file,
                    RecordSink& sink) {
  const std::string both = fmt::format("the datum {} is not the control's, {}", other.datum(), control.datum());
  const ReferenceEllipsoid &a = control.ellipsoid(), &b = other.ellipsoid();
  if (std::abs(a.major - b.major) + std::abs(a.minor - b.minor) > 0.01) {
    throw InputError(file, 0, both + "; transform the positions to the control's datum first, or do without them");
  }
  if (control.datum() == other.datum()) return;
  sink.warn({"different_datums", "", "",
             fmt::format("{}: {}; no shift is applied, though they may be metres apart", file, both)});
}

}  // namespace

Placement place_in_frame(KnownPoints& control, KnownPoints& positions, const std::optional<Geodetic>& model_origin,
                         const std::filesystem::path& geoid_file, RecordSink& sink) {
  constexpr double kNearOrigin = 50'000;
  KnownPoints& leading = control.points.empty() ? positions : control;
  const bool both = !control.points.empty() && !positions.points.empty();
  if (both && is_local_system(control.system) != is_local_system(positions.system)) {
    throw InputError(positions.file, positions.system_line, "control and positions must both be local, or neither");
  }
  const auto for_each_point = [&](const auto& use) {
    for (KnownPoints* known : {&control, &positions}) std::for_each(known->points.begin(), known->points.end(), use);
  };
  for_each_point([](KnownPoint& point) { point.position.z() = point.has_height ? point.position.z() : 0; });
  if (is_local_system(leading.system)) return {};

  sink.make_room(kProjBytes);
  const auto system = system_of(leading);
  const ReferenceEllipsoid& ellipsoid = system->ellipsoid();
  if (!geoid_file.empty() && !Geoid::is_grid(geoid_file))
    throw InputError(geoid_file.string(), 0,
                     "a block needs the geoid at all its points, so --geoid must be a grid (.gtx or .tif)");
  const Geoid geoid(geoid_file);
  make_geocentric(leading, *system, ellipsoid, geoid);
  if (both) {
    const auto other = system_of(positions);
    compare_datums(*system, *other, positions.file, sink);
    make_geocentric(positions, *other, ellipsoid, geoid);
  }
  Georeference georeference{leading.result_system.empty() ? leading.system : leading.result_system};
  if (!geoid_file.empty()) georeference.geoid = Geoid::find(geoid_file).string();
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> values;
    values.reserve(leading.points.size());
    for (const KnownPoint& point : leading.points) values.push_back(point.position[axis]);
    georeference.origin[axis] = std::round(upper_median(std::move(values)));
  }
  Eigen::Map<Vector3> origin(georeference.origin.data());
  const bool at_model_origin = model_origin && (ellipsoid.geocentric(*model_origin) - origin).norm() < kNearOrigin;
  if (at_model_origin) origin = ellipsoid.geocentric(*model_origin);
  const Matrix3 frame_from_geocentric = compass_axes(ellipsoid.geodetic(origin));
  for_each_point([&](KnownPoint& point) {
    point.position = frame_from_geocentric * (point.position - origin);
    point.axes *= frame_from_geocentric.transpose();
  });
  return {georeference, at_model_origin};
}

}  // namespace quire
