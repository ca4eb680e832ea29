#include "engine/model/measurement_type.h"

#include "engine/model/measurements/geodetic.h"
#include "engine/model/measurements/types.h"
#include "quire/error.h"
#include "storage/invariant.h"

namespace quire {

const std::vector<MeasurementType>& measurement_types() {
  static const std::vector<MeasurementType> types = with_geodetic_types({
      distance_type(),             //
      direction_type(),            //
      zenith_type(),               //
      slope_distance_type(),       //
      horizontal_distance_type(),  //
      height_difference_type(),    //
      baseline_type(),             //
      model_point_type(),          //
      plane_point_type(),          //
      line_point_type(),           //
      polynomial_point_type(),     //
      control_type(),              //
      antenna_type(),              //
      angle_type(),                //
      azimuth_type(),              //
      plumb_type(),                //
      coordinate_type(),           //
  });
  return types;
}

std::uint16_t measurement_type(std::string_view name) {
  const auto& types = measurement_types();
  for (std::size_t type = 0; type < types.size(); ++type) {
    if (types[type].name == name) return static_cast<std::uint16_t>(type);
  }
  throw Error("there is no observation type '" + std::string(name) + "'");
}

void evaluate_measurement(const Network& network, std::span<const double> values, const Measurement& measurement,
                          MeasurementResidual& out) {
  ensure(measurement.objects.size() <= kMaxMeasurementObjects && measurement.observed.size() <= kMaxMeasurementRows,
         "a measurement has at most four objects and three rows");
  const auto rows = static_cast<Eigen::Index>(measurement.observed.size());
  for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
    out.derivatives[i].setZero(rows, network.objects[measurement.objects[i]].size);
  }
  const MeasurementType& type = measurement_types()[measurement.type];
  const bool curved = network.globe.is_ellipsoid() && type.on_ellipsoid != nullptr;
  (curved ? type.on_ellipsoid : type.evaluate)(network, values, measurement, out);
}

std::uint8_t axes_of(const Measurement& measurement) {
  const MeasurementType& type = measurement_types()[measurement.type];
  return type.own_axes != nullptr ? type.own_axes(measurement) : type.point_axes;
}

std::string file_of(const Network& network, const Measurement& measurement) {
  return measurement.file == 0 ? std::string(measurement_types()[measurement.type].file)
                               : network.survey.files[measurement.file - 1];
}

std::string describe_measurement(const Network& network, const Measurement& measurement) {
  const auto id = [&](int i) { return "'" + network.objects[measurement.objects[i]].id + "'"; };
  const std::string name(measurement_types()[measurement.type].name);
  if (name == "angle") return "the angle at " + id(0) + " from " + id(2) + " to " + id(1);
  return "the " + name + (measurement.objects.size() > 1 ? " from " + id(0) + " to " + id(1) : " of " + id(0));
}

std::vector<std::uint8_t> measured_axes(const Network& network) {
  std::vector<std::uint8_t> axes(network.objects.size());
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) {
      if (!network.is_point(object)) continue;
      axes[object] |= axes_of(measurement);
    }
  }
  return axes;
}

}  // namespace quire
