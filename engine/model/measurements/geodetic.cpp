// An instrument is levelled along the plumb line, whose latitude is φ + ξ and whose longitude is λ + η/cos φ. So angles
// are taken in those axes. The axes turn as their station moves, by ω = dλ·z − dφ·east, and the derivatives include
// that: a function of the sight s with the gradient g changes by g·ds − ω·(s × g).
#include "engine/model/measurements/geodetic.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "engine/model/globe.h"
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

struct Station {
  Station(const Network& network, std::span<const double> values, std::uint32_t object)
      : position(object_values(network, values, object)), axes(compass_at(network.globe, position)) {
    if (object < network.geoid.size()) geoid = network.geoid[object];
    const double a = network.globe.major, b = network.globe.minor;
    const double foot = std::sqrt(std::pow(a * cos_latitude(), 2) + std::pow(b * up().z(), 2));
    height = position.dot(up()) - foot;
    transverse = a * a / foot, meridian = transverse * b * b / (foot * foot);
  }

  Vector3 east() const { return axes.row(0); }
  Vector3 north() const { return axes.row(1); }
  Vector3 up() const { return axes.row(2); }
  double cos_latitude() const { return axes(1, 2); }
  Vector3 latitude_gradient() const { return north() / (meridian + height); }
  Vector3 longitude_gradient() const { return east() / ((transverse + height) * cos_latitude()); }

  Matrix3 plumb_axes() const {
    if (geoid.north == 0 && geoid.east == 0) return axes;
    return axes * rotation_from_vector(geoid.north * east() - geoid.east / cos_latitude() * Vector3::UnitZ());
  }
  /// What the turning of its axes adds to the derivatives by its position.
  Vector3 turning(const Vector3& sight, const Vector3& gradient) const {
    const Vector3 moment = sight.cross(gradient);
    return moment.dot(east()) * latitude_gradient() - moment.z() * longitude_gradient();
  }
  /// From a gradient by its foot on the ellipsoid to one by its position.
  Vector3 through_foot(const Vector3& gradient) const {
    return gradient.dot(east()) * transverse / (transverse + height) * east() +
           gradient.dot(north()) * meridian * latitude_gradient();
  }

  Vector3 position;
  Matrix3 axes;
  GeoidValue geoid;
  double height, meridian, transverse;
};

struct Evaluation {
  Station station(int nth) const { return {network, values, measurement.objects[nth]}; }
  void add(int nth, const Vector3& gradient) const { out.derivatives[nth].block<1, 3>(0, 0) += gradient.transpose(); }
  void set_length(double value) const { out.residual[0] = value - measurement.observed[0]; }
  void set_angle(double value) const { out.residual[0] = wrap_angle(value - measurement.observed[0]); }
  /// From the instrument to the target, each over its own mark.
  Vector3 sight(const Station& from, const Station& to) const {
    const std::vector<double>& heights = measurement.constants;
    const Vector3 step = to.position - from.position;
    return heights.empty() ? step : Vector3(step + heights[1] * to.up() - heights[0] * from.up());
  }

  const Network& network;
  std::span<const double> values;
  const Measurement& measurement;
  MeasurementResidual& out;
};

// Of the nth object, which may be an orientation. Adds `factor` times its derivatives.
double add_azimuth(const Evaluation& at, const Station& from, const Matrix3& axes, int nth, double factor) {
  const double* target = object_values(at.network, at.values, at.measurement.objects[nth]);
  if (at.network.objects[at.measurement.objects[nth]].kind == ObjectKind::orientation) {
    at.out.derivatives[nth](0, 0) = factor;
    return *target;
  }
  const Vector3 sight = Vector3(target) - from.position, local = axes * sight;
  if (const double squared = local.head<2>().squaredNorm(); squared > 0) {
    const Vector3 gradient = axes.transpose() * Vector3(local.y(), -local.x(), 0) * (factor / squared);
    at.add(nth, gradient);
    at.add(0, from.turning(sight, gradient) - gradient);
  }
  return std::atan2(local.x(), local.y());
}

template <bool kLevelled>
void horizontal_angle(const Evaluation& at) {
  const Station from = at.station(0);
  const Matrix3 axes = kLevelled ? from.plumb_axes() : from.axes;
  const double sense = at.network.survey.sense(), target = add_azimuth(at, from, axes, 1, sense);
  at.set_angle(sense * (target - (at.measurement.objects.size() > 2 ? add_azimuth(at, from, axes, 2, -sense) : 0)));
}

void zenith_angle(const Evaluation& at) {
  const Station from = at.station(0);
  const Matrix3 axes = from.plumb_axes();
  const Vector3 sight = at.sight(from, at.station(1)), local = axes * sight;
  const SurveySetup& survey = at.network.survey;
  const double level = local.head<2>().norm();
  const double bend = std::isnan(survey.refraction) ? 0 : survey.refraction / (2 * survey.earth_radius);
  at.set_angle(std::atan2(level, local.z()) - bend * level);
  if (level == 0) return;
  const double by_level = local.z() / sight.squaredNorm() - bend;
  const Vector3 gradient = axes.transpose() * Vector3(local.x() / level * by_level, local.y() / level * by_level,
                                                      -level / sight.squaredNorm());
  at.add(1, gradient);
  at.add(0, from.turning(sight, gradient) - gradient);
}

// In space, or in the horizon of its first station.
template <bool kLevel>
void sight_distance(const Evaluation& at) {
  const Station from = at.station(0);
  const Vector3 sight = at.sight(from, at.station(1)), up = from.plumb_axes().row(2);
  const Vector3 part = kLevel ? Vector3(sight - sight.dot(up) * up) : sight, gradient = part.normalized();
  at.set_length(part.norm());
  at.add(1, gradient);
  at.add(0, from.turning(sight, gradient) - gradient);
}

enum class Reduction : std::uint8_t { chord, ellipsoid, sea_level };

// From the chord between the two feet, with the radii of curvature at their mean latitude.
template <Reduction kTo>
void reduced_distance(const Evaluation& at) {
  const Station from = at.station(0), to = at.station(1);
  const Vector3 chord = to.position - from.position - (to.height * to.up() - from.height * from.up());
  const double meridian = (from.meridian + to.meridian) / 2, transverse = (from.transverse + to.transverse) / 2;
  double length = chord.norm(), slope = 1, radius = std::sqrt(meridian * transverse);
  if (length == 0) return at.set_length(0);
  if (kTo == Reduction::ellipsoid) {
    const double northward = std::pow(chord.dot((from.north() + to.north()).normalized()) / length, 2);
    radius = 1 / (northward / meridian + (1 - northward) / transverse);
  } else if (kTo == Reduction::sea_level) {
    const double first = from.geoid.height, second = to.geoid.height,
                 scale = (1 + first / radius) * (1 + second / radius);
    const double lifted = std::sqrt(length * length * scale + (second - first) * (second - first));
    slope = scale * length / lifted, length = lifted, radius += (first + second) / 2;
  }
  if (kTo != Reduction::chord) {
    const double half_angle = std::asin(length / (2 * radius));
    slope /= std::cos(half_angle), length = 2 * radius * half_angle;
  }
  at.set_length(length);
  at.add(1, to.through_foot(slope * chord.normalized()));
  at.add(0, from.through_foot(-slope * chord.normalized()));
}

void levelled_difference(const Evaluation& at) {
  const Station from = at.station(0), to = at.station(1);
  at.set_length((to.height - to.geoid.height) - (from.height - from.geoid.height));
  at.add(1, to.up());
  at.add(0, -from.up());
}

template <bool kOnGeoid>
void station_height(const Evaluation& at) {
  const Station station = at.station(0);
  at.set_length(station.height - (kOnGeoid ? station.geoid.height : 0));
  at.add(0, station.up());
}

template <bool kOnGeoid>
void station_latitude(const Evaluation& at) {
  const Station station = at.station(0);
  at.set_angle(std::atan2(station.up().z(), station.cos_latitude()) + (kOnGeoid ? station.geoid.north : 0));
  at.add(0, station.latitude_gradient());
}

template <bool kOnGeoid>
void station_longitude(const Evaluation& at) {
  const Station station = at.station(0);
  at.set_angle(std::atan2(station.position.y(), station.position.x()) +
               (kOnGeoid ? station.geoid.east / station.cos_latitude() : 0));
  at.add(0, station.longitude_gradient());
}

void station_position(const Evaluation& at) {
  const double* position = object_values(at.network, at.values, at.measurement.objects[0]);
  for (int axis = 0; axis < 3; ++axis) at.out.residual[axis] = position[axis] - at.measurement.observed[axis];
  at.out.derivatives[0].setIdentity();
}

template <void (*kEquation)(const Evaluation&)>
void evaluate_as(const Network& network, std::span<const double> values, const Measurement& measurement,
                 MeasurementResidual& out) {
  kEquation({network, values, measurement, out});
}

}  // namespace

std::vector<MeasurementType> with_geodetic_types(std::vector<MeasurementType> types) {
  const auto of = [&](std::string_view name) -> auto& {
    return std::ranges::find(types, name, &MeasurementType::name)->on_ellipsoid;
  };
  of("direction") = of("angle") = evaluate_as<horizontal_angle<true>>;
  of("azimuth") = evaluate_as<horizontal_angle<false>>;
  of("zenith") = evaluate_as<zenith_angle>;
  of("slope_distance") = evaluate_as<sight_distance<false>>;
  of("horizontal_distance") = evaluate_as<sight_distance<true>>;
  of("height_difference") = evaluate_as<levelled_difference>;

  constexpr std::uint8_t kEast = 0b001, kNorth = 0b010;
  const auto add = [&](std::string_view name, auto* evaluate, bool angular, std::uint8_t axes) {
    types.push_back({name, "ellipsoid_distances.csv", no_component, evaluate, angular, axes});
  };
  add("astronomic_azimuth", evaluate_as<horizontal_angle<true>>, true, kHorizontalAxes);
  add("chord", evaluate_as<reduced_distance<Reduction::chord>>, false, kHorizontalAxes);
  add("ellipsoid_distance", evaluate_as<reduced_distance<Reduction::ellipsoid>>, false, kHorizontalAxes);
  add("sea_level_distance", evaluate_as<reduced_distance<Reduction::sea_level>>, false, kHorizontalAxes);
  add("latitude", evaluate_as<station_latitude<false>>, true, kNorth);
  add("longitude", evaluate_as<station_longitude<false>>, true, kEast);
  add("astronomic_latitude", evaluate_as<station_latitude<true>>, true, kNorth);
  add("astronomic_longitude", evaluate_as<station_longitude<true>>, true, kEast);
  add("height", evaluate_as<station_height<true>>, false, kVerticalAxis);
  add("ellipsoidal_height", evaluate_as<station_height<false>>, false, kVerticalAxis);
  types.push_back({"geocentric", "points.csv", axis_component, evaluate_as<station_position>});
  return types;
}

}  // namespace quire
