// The kinds of resident object, and the one table that describes them.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace quire {

/// Work folders store these numbers: add at the end.
enum class ObjectKind : std::uint8_t {
  camera,       ///< The parameters of its CameraModel, in that order.
  pose,         ///< x y z omega phi kappa of an image, or of a rig's reference sensor at one exposure.
  mount,        ///< The same six for another sensor of a rig, in the reference sensor's camera axes.
  point,        ///< x y z of a point that a Measurement ties to others.
  orientation,  ///< The azimuth of the zero direction of a direction set.
  model,        ///< x y z omega phi kappa scale: object = (x y z) + scale·R·model.
  shape,        ///< The coefficients of a surface or curve.
  body,         ///< The estimated coefficients of the rotation model.
  correction,   ///< To an image's Flight.
  gnss_bias,    ///< Of the positions of one flight: a shift east, north and up, then its drift per second.
  antenna,      ///< The lever arm in camera axes, then the seconds by which a position is later than its exposure.
};

struct KindTraits {
  ObjectKind kind;
  std::string_view name;   ///< The user's word for it.
  std::string_view group;  ///< Of its observed parameters, for variance components.
  bool placed = false;     ///< It has a position. But for a correction, that is parameters 0 to 2.
  bool turns = false;      ///< Parameters 3 to 5 are omega, phi and kappa.
  bool shared = false;     ///< Many images may depend on it at once.
};

inline constexpr std::array kObjectKinds = {
    KindTraits{.kind = ObjectKind::camera, .name = "camera", .group = "camera", .shared = true},
    KindTraits{.kind = ObjectKind::pose, .name = "image", .group = "position", .placed = true, .turns = true},
    KindTraits{.kind = ObjectKind::mount, .name = "mount", .group = "mount", .turns = true, .shared = true},
    KindTraits{.kind = ObjectKind::point, .name = "point", .group = "control", .placed = true},
    KindTraits{.kind = ObjectKind::orientation, .name = "orientation", .group = "orientation"},
    KindTraits{.kind = ObjectKind::model, .name = "model", .group = "model", .placed = true, .turns = true},
    KindTraits{.kind = ObjectKind::shape, .name = "shape", .group = "shape"},
    KindTraits{.kind = ObjectKind::body, .name = "body", .group = "rotation", .shared = true},
    KindTraits{.kind = ObjectKind::correction, .name = "image", .group = "position", .placed = true},
    KindTraits{.kind = ObjectKind::gnss_bias, .name = "flight", .group = "position", .shared = true},
    KindTraits{.kind = ObjectKind::antenna, .name = "antenna", .group = "position", .shared = true},
};

/// Network::add_object has checked that the kind has its line above.
constexpr const KindTraits& traits_of(ObjectKind kind) { return kObjectKinds[static_cast<std::size_t>(kind)]; }
constexpr std::string_view kind_name(ObjectKind kind) { return traits_of(kind).name; }
constexpr bool is_of_image(ObjectKind kind) { return kind == ObjectKind::pose || kind == ObjectKind::correction; }
/// Whether that parameter is one of the three that turn the object.
constexpr bool is_turning(ObjectKind kind, int index) {
  return kind == ObjectKind::correction ? index % 6 >= 3 : traits_of(kind).turns && index >= 3 && index < 6;
}
/// Such an object neither moves with the network nor joins its parts.
constexpr bool is_of_gnss(ObjectKind kind) { return kind == ObjectKind::gnss_bias || kind == ObjectKind::antenna; }
constexpr bool has_angles(ObjectKind kind) { return traits_of(kind).turns; }

}  // namespace quire
