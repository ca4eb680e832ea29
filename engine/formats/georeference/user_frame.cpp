#include "engine/formats/georeference/user_frame.h"

namespace quire {

UserFrame::UserFrame(const Georeference& georeference) : origin_(georeference.origin.data()) {
  if (georeference.system.empty()) return;
  system_ = std::make_unique<CoordinateSystem>(georeference.system);
  frame_from_geocentric_ = compass_axes(system_->ellipsoid().geodetic(origin_));
}

UserPosition UserFrame::to_user(const Vector3& position) const {
  if (is_identity()) return {position};
  const bool has_height = !std::isnan(position.z());
  const Vector3 offset(position.x(), position.y(), has_height ? position.z() : 0);
  if (!offset.allFinite()) return {Vector3::Constant(kAbsent)};
  const Geodetic place = system_->ellipsoid().geodetic(origin_ + frame_from_geocentric_.transpose() * offset);
  UserPosition user{system_->coordinates(place), compass_axes(place) * frame_from_geocentric_.transpose()};
  if (!has_height) user.coordinates.z() = kAbsent;
  return user;
}

Network in_user_system(Network network) {
  const UserFrame frame(network.georeference);
  if (frame.is_identity()) return network;
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    if (object.kind != ObjectKind::pose && object.kind != ObjectKind::point) continue;
    const std::span<Parameter> p = network.parameters_of(index);
    const UserPosition user = frame.to_user({p[0].value, p[1].value, p[2].value});
    for (int axis = 0; axis < 3; ++axis) p[axis].value = user.coordinates[axis];
    if (object.kind != ObjectKind::pose) continue;
    const Vector3 old(p[3].value, p[4].value, p[5].value);
    const Vector3 angles = angles_near(user.axes * rotation_from_angles(old, object.order), old, object.order);
    for (int axis = 0; axis < 3; ++axis) p[3 + axis].value = angles[axis];
  }
  return network;
}

}  // namespace quire
