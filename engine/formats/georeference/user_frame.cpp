#include "engine/formats/georeference/user_frame.h"

namespace quire {

UserFrame::UserFrame(const Georeference& georeference)
    : has_geoid_(!georeference.geoid.empty()), origin_(georeference.origin.data()) {
  if (Geoid::is_grid(georeference.geoid)) grid_ = std::make_unique<Geoid>(georeference.geoid);
  if (!georeference.station_system.empty())
    station_system_ = std::make_unique<CoordinateSystem>(georeference.station_system);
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
  const Geodetic given{place.longitude, place.latitude,
                       place.height - (system_->is_geocentric() ? 0 : geoid_height(place))};
  UserPosition user{system_->coordinates(given), compass_axes(place) * frame_from_geocentric_.transpose()};
  if (!has_height) user.coordinates.z() = kAbsent;
  return user;
}

Vector3 UserFrame::in_station_system(const Geodetic& place, const GeoidValue* station) const {
  const double height = place.height - (station != nullptr ? station->height : geoid_height(place));
  if (station_system_ == nullptr) return {kAbsent, kAbsent, height};
  if (station_system_->is_geocentric()) return station_system_->coordinates(place);
  Vector3 coordinates =
      station_system_->coordinates({place.longitude, place.latitude, std::isnan(height) ? 0 : height});
  coordinates.z() = std::isnan(height) ? kAbsent : coordinates.z();
  return coordinates;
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
