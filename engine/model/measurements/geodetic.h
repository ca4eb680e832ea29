// Survey observations on an ellipsoid. The stations are geocentric, and each has its own vertical.
#pragma once

#include "engine/model/measurement_type.h"

namespace quire {

/// Gives the types that depend on the vertical their MeasurementType::on_ellipsoid, and appends those that only an
/// ellipsoid has:
///
///     from, to:  astronomic_azimuth, chord, ellipsoid_distance, sea_level_distance
///     one point: geocentric, latitude, longitude, astronomic_latitude, astronomic_longitude, height,
///     ellipsoidal_height
std::vector<MeasurementType> with_geodetic_types(std::vector<MeasurementType> types);

}  // namespace quire
