#include "tests/support/survey_network.h"

#include "engine/formats/project/survey_tables.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/model/measurement_type.h"
#include "engine/network/start/measurement_start.h"
#include "engine/network/unknowns.h"
#include "quire/error.h"
#include "tests/support/files.h"
#include "tests/support/worst.h"

namespace quire::test {

Network read_survey_network(const std::filesystem::path& folder, AngleUnit unit) {
  struct : RecordSink {
    void add(const PointRecord& /*point*/) override {}
    void add(const RayRecord& /*ray*/) override {}
    void warn(const Warning& /*warning*/) override {}
  } sink;
  Network network;
  network.angle_unit = unit;
  read_survey_tables(folder, RotationOrder::xyz, network, sink);
  if (!std::filesystem::exists(folder / "points.csv")) return network;
  CsvReader table(folder / "points.csv", {"point"}, with_sigma_columns({"x", "y", "z"}));
  while (table.next()) {
    const auto position =
        network.parameters_of(find_object(network, ObjectKind::point, table.id(table.column("point"))));
    for (int axis = 0; axis < 3; ++axis) position[axis] = table.parameter(table.parameter_columns({&"xyz"[axis], 1}));
  }
  return network;
}

Network started_hybrid_network(const HybridOptions& options) {
  const Scratch folder;
  write_hybrid_network(folder.path(), options);
  Network network = read_survey_network(folder.path());
  const auto unstarted = start_measurements(network, Seeding::free);
  if (!unstarted.empty()) throw Error(unstarted[0].cause);
  return network;
}

std::uint32_t find_object(const Network& network, ObjectKind kind, std::string_view id) {
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (network.objects[object].kind == kind && network.objects[object].id == id) return object;
  }
  throw Error("no object " + std::string(id));
}

double worst_misfit(const Network& network) {
  const std::vector<double> values = start_values(network);
  double worst = 0;
  MeasurementResidual linear;
  for (const Measurement& measurement : network.measurements) {
    evaluate_measurement(network, values, measurement, linear);
    const std::size_t rows = measurement.observed.size();
    for (std::size_t row = 0; row < rows; ++row) {
      const double misfit = std::abs(linear.residual[row]) / std::sqrt(measurement.covariance[row * (rows + 1)]);
      worst = worse(worst, misfit);
    }
  }
  return worst;
}

}  // namespace quire::test
