// A network without its tie points and their rays, which only ever stream past. All but its measurements is resident.
// Angles are radians here, and the frame is Cartesian. `fields` lists the members that a checkpoint stores.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/model/flight.h"
#include "engine/model/measurement_list.h"
#include "engine/model/object_kind.h"
#include "engine/model/rotation_model.h"
#include "engine/model/survey_setup.h"

namespace quire {

/// Without a sigma the value is a start value; with sigma > 0 it is also an observation; with sigma = 0 it is fixed.
struct Parameter {
  static constexpr std::size_t kStoredBytes = 16;

  double value = kAbsent;
  double sigma = kAbsent;

  bool fixed() const { return sigma == 0; }
  bool observed() const { return sigma > 0; }
};

/// The factors of R (camera axes to object axes) from left to right: xyz is Rx(omega)·Ry(phi)·Rz(kappa).
/// The angles are always stored as omega, phi, kappa.
enum class RotationOrder : std::uint8_t { xyz, zxy, zyx, yxz };
enum class AngleUnit : std::uint8_t { degrees, gon, radians };
enum class PointRole : std::uint8_t { tie, check, datum };

/// Something with parameters, under the user's own id.
struct Object {
  std::string id;
  std::uint32_t first = 0;  ///< In Network::parameters.
  std::uint32_t size = 0;
  ObjectKind kind = ObjectKind::point;
  RotationOrder order = RotationOrder::xyz;
  PointRole role = PointRole::tie;
  bool compass = false;  ///< A point whose sigmas and unknowns go along east, north and up of Network::globe.

  void fields(auto& visit) { visit(id, first, size, kind, order, role), visit.since(4, compass); }
};

/// The constants of a camera; absent where the input has none.
struct Sensor {
  static constexpr std::size_t kStoredBytes = 32;

  double width = kAbsent;
  double height = kAbsent;
  double pixel_size = kAbsent;
  double r0 = 0;
};

struct Camera {
  std::uint32_t object = kNone;
  std::string model;
  Sensor sensor;

  void fields(auto& visit) { visit(object, model, sensor); }
};

struct Image {
  std::string id;
  std::uint32_t camera = kNone;  ///< In Network::cameras.
  std::uint32_t pose = kNone;    ///< In Network::objects; the images of one rig exposure share it.
  std::uint32_t mount = kNone;   ///< In Network::objects: R = R_pose·R_mount, C = C_pose + R_pose·C_mount.
  double time = kAbsent;         ///< TDB seconds past J2000.

  void fields(auto& visit) { visit(id, camera, pose, mount, time); }
};

/// Ties the Cartesian frame of the adjustment to the user's coordinate system.
struct Georeference {
  std::string system;              ///< A PROJ definition; empty when the user's coordinates are adjusted as they are.
  std::array<double, 3> origin{};  ///< Geocentric. The frame's axes are east, north and up there.

  std::string station_system;  ///< That of a network on an ellipsoid, whose frame is geocentric. It may have none.
  std::string geoid;           ///< The file of the geoid that the user's heights refer to, if any.

  void fields(auto& visit) { visit(system, origin), visit.since(4, station_system, geoid); }
};

struct GeoidValue {
  static constexpr std::size_t kStoredBytes = 24;

  double height = 0;           ///< Above the ellipsoid.
  double north = 0, east = 0;  ///< The deflections of the vertical, ξ and η.
};

/// The body at whose centre a geocentric frame has its origin.
struct Globe {
  enum class Verticals : std::uint8_t {
    none,    ///< The frame is not geocentric.
    radial,  ///< Latitudes are planetocentric.
    normal,  ///< To the ellipsoid.
  };
  Verticals verticals = Verticals::none;
  double major = 1, minor = 1;

  bool is_ellipsoid() const { return verticals == Verticals::normal; }
  bool present() const { return verticals != Verticals::none; }
  void fields(auto& visit) { visit(verticals, major, minor); }
};

struct Network {
  std::vector<Object> objects;
  std::vector<Parameter> parameters;
  std::vector<Camera> cameras;
  std::vector<Image> images;
  MeasurementList measurements;
  std::vector<std::string> groups = {"image"};  ///< Observation groups, for variance components.
  std::uint32_t body = kNone;                   ///< In `objects`, when points are fixed to a rotating body.
  RotationModel rotation;
  AngleUnit angle_unit = AngleUnit::degrees;  ///< Of the user's tables.
  Georeference georeference;
  Globe globe;
  std::vector<GeoidValue> geoid;  ///< By object, or empty.
  std::vector<Flight> flights;    ///< For each image, whose pose is then a correction, or for none.

  SurveySetup survey;

  std::uint32_t add_object(ObjectKind kind, std::string id, std::span<const Parameter> values);
  /// The index of a group, which is added if it is new.
  std::uint16_t group(std::string_view name);

  bool is_point(std::uint32_t object) const { return objects[object].kind == ObjectKind::point; }
  std::span<Parameter> parameters_of(std::uint32_t object) {
    return {parameters.data() + objects[object].first, objects[object].size};
  }
  std::span<const Parameter> parameters_of(std::uint32_t object) const {
    return {parameters.data() + objects[object].first, objects[object].size};
  }

  void fields(auto& visit) {
    visit(objects, parameters, cameras, images, measurements, groups, body, rotation, angle_unit, georeference);
    visit.since(4, globe, geoid, flights, survey);
  }
};

inline std::vector<double> values_of(std::span<const Parameter> parameters) {
  std::vector<double> values(parameters.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = parameters[i].value;
  return values;
}

}  // namespace quire
