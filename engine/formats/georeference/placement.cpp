#include "engine/formats/georeference/placement.h"

#include <fmt/core.h>

#include "engine/adjust/start/median.h"
#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/stated_pose.h"
#include "engine/formats/text/words.h"
#include "engine/model/camera_model.h"
#include "engine/model/symmetric_eigen.h"
#include "quire/error.h"

namespace quire {
namespace {

bool is_local(const KnownPoints& known) { return lower_case(known.system) == kLocalSystem; }

std::unique_ptr<CoordinateSystem> system_of(const KnownPoints& known) {
  try {
    return std::make_unique<CoordinateSystem>(known.system);
  } catch (const InputError& error) {
    throw InputError(known.file, known.system_line, error.what());
  }
}

/// A missing height counts as 0, which is on the same vertical.
void make_geocentric(KnownPoints& known, const CoordinateSystem& system, const ReferenceEllipsoid& ellipsoid) {
  for (KnownPoint& point : known.points) {
    if (!point.has_height && system.is_geocentric())
      throw InputError(known.file, point.line, "geocentric coordinates need z");
    const Geodetic place = system.geodetic(point.position);
    if (!(std::abs(place.height) < ellipsoid.major / 2)) {
      throw InputError(
          known.file, point.line,
          fmt::format("the coordinates lie outside the range of {}; x is the easting or longitude and y the "
                      "northing or latitude",
                      in_quotes(known.system)));
    }
    point.position = ellipsoid.geocentric(place);
    point.axes = compass_axes(place);
  }
}

void compare_datums(const CoordinateSystem& control, const CoordinateSystem& other, const std::string& file,
                    RecordSink& sink) {
  const std::string both = fmt::format("the datum {} is not the control's, {}", other.datum(), control.datum());
  const ReferenceEllipsoid &a = control.ellipsoid(), &b = other.ellipsoid();
  if (std::abs(a.major - b.major) + std::abs(a.minor - b.minor) > 0.01) {
    throw InputError(file, 0, both + "; transform the positions to the control's datum first");
  }
  if (control.datum() == other.datum()) return;
  sink.warn({"different_datums", "", "",
             fmt::format("{}: {}; no shift is applied, though they may be metres apart", file, both)});
}

struct ImagePlace {
  Vector3 centre = Vector3::Zero();
  Matrix3 rotation = Matrix3::Identity();

  ImagePlace(const Network& network, const Image& image) {
    for (const std::uint32_t object : {image.pose, image.mount}) {
      if (object == kNone) continue;
      const StatedPose step(network, object);
      centre += rotation * step.centre;
      rotation *= step.rotation;
    }
  }
};

struct MarkRay {
  Vector3 centre;
  Vector3 direction;
  std::uint32_t image;

  /// About the angle by which it misses a point.
  double miss(const Vector3& point) const { return ((point - centre).normalized() - direction).norm(); }
};

std::vector<MarkRay> rays_of_marks(const KnownPoint& point, const Network& network) {
  std::vector<MarkRay> rays;
  for (const ControlMark& mark : point.marks) {
    const Camera& camera = network.cameras[network.images[mark.image].camera];
    std::vector<double> intrinsics;
    for (const Parameter& parameter : network.parameters_of(camera.object)) intrinsics.push_back(parameter.value);
    const auto direction =
        find_camera_model(camera.model)->direction(intrinsics.data(), camera.sensor, mark.measured.data());
    const ImagePlace place(network, network.images[mark.image]);
    const MarkRay ray{place.centre, place.rotation * Vector3(direction.data()), mark.image};
    if (ray.centre.allFinite() && ray.direction.allFinite()) rays.push_back(ray);
  }
  return rays;
}

/// The least sum of distances to the rays, by reweighting, so that one wrong mark among several does little harm.
/// Absent if the rays are parallel to within about half a degree.
Vector3 intersect_marks(const std::vector<MarkRay>& rays) {
  Vector3 point = rays[0].centre;
  for (int round = 0; round < 30; ++round) {
    Matrix3 normal = Matrix3::Zero();
    Vector3 right = Vector3::Zero();
    for (const MarkRay& ray : rays) {
      const Matrix3 across = Matrix3::Identity() - ray.direction * ray.direction.transpose();
      const Vector3 offset = ray.centre - point;
      const double weight = round == 0 ? 1 : 1 / ((across * offset).norm() + 1e-4 * offset.norm());
      normal += weight * across;
      right += weight * (across * offset);
    }
    if (!normal.allFinite()) return Vector3::Constant(kAbsent);
    const SymmetricEigen eigen(normal);
    if (round == 0 && eigen.values[0] < 2e-5 * eigen.values[2]) return Vector3::Constant(kAbsent);
    point += eigen.solve(right, 1e-12);
  }
  return point;
}

}  // namespace

Georeference place_in_frame(KnownPoints& control, KnownPoints& positions, RecordSink& sink) {
  KnownPoints& leading = control.points.empty() ? positions : control;
  const bool both = !control.points.empty() && !positions.points.empty();
  if (both && is_local(control) != is_local(positions)) {
    throw InputError(positions.file, positions.system_line, "control and positions must both be local, or neither");
  }
  const auto for_each_point = [&](const auto& use) {
    for (KnownPoints* known : {&control, &positions}) std::for_each(known->points.begin(), known->points.end(), use);
  };
  for_each_point([](KnownPoint& point) { point.position.z() = point.has_height ? point.position.z() : 0; });
  if (is_local(leading)) return {};

  sink.make_room(kProjBytes);
  const auto system = system_of(leading);
  const ReferenceEllipsoid& ellipsoid = system->ellipsoid();
  make_geocentric(leading, *system, ellipsoid);
  if (both) {
    const auto other = system_of(positions);
    compare_datums(*system, *other, positions.file, sink);
    make_geocentric(positions, *other, ellipsoid);
  }
  Georeference georeference{leading.system};
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> values;
    values.reserve(leading.points.size());
    for (const KnownPoint& point : leading.points) values.push_back(point.position[axis]);
    georeference.origin[axis] = std::round(upper_median(std::move(values)));
  }
  const Vector3 origin(georeference.origin.data());
  const Matrix3 frame_from_geocentric = compass_axes(ellipsoid.geodetic(origin));
  for_each_point([&](KnownPoint& point) {
    point.position = frame_from_geocentric * (point.position - origin);
    point.axes *= frame_from_geocentric.transpose();
  });
  return georeference;
}

void locate_in_model(KnownPoint& control, const Network& network, RecordSink& sink) {
  constexpr double kSuspectMiss = 0.01;
  const std::vector<MarkRay> rays = rays_of_marks(control, network);
  if (rays.size() < 2) return;
  control.in_model = intersect_marks(rays);
  for (const MarkRay& ray : rays) {
    const double miss = ray.miss(control.in_model);
    if (!(miss > kSuspectMiss)) continue;
    sink.warn({"suspect_mark", network.images[ray.image].id, control.id,
               fmt::format("this mark misses the point of the others by {:.1f} degrees; it is used, so check it",
                           miss / radians_per(AngleUnit::degrees))});
  }
}

void locate_in_model(KnownPoint& position, const Network& network, const Vector3& lever_arm) {
  const ImagePlace place(network, network.images[position.image]);
  if (!place.centre.allFinite() || !place.rotation.allFinite()) return;
  position.in_model = place.centre;
  position.lever = place.rotation * lever_arm;
}

}  // namespace quire
