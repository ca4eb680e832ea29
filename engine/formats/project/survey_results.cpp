#include "engine/formats/project/survey_results.h"

#include <algorithm>
#include <numbers>

#include "engine/formats/project/keyed_table.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/model/measurements/bivariate.h"
#include "engine/model/measurements/shape.h"

namespace quire {
namespace {

class SurveyResultTable : public KeyedTable {
 public:
  SurveyResultTable(std::span<const double> values, std::span<const ColumnFamily> families)
      : values_(values), families_(families) {}

  std::span<const double> values_of(const Object& object) const { return values_.subspan(object.first, object.size); }

  /// `value` stands in for the parameter's own, if given.
  void parameter(const std::string& name, std::size_t index, double unit = 1, double value = kAbsent) {
    number(name, (std::isnan(value) ? values_[index] : value) / unit);
    for (const ColumnFamily& family : families_)
      number(family.prefix + name, family.values[index] / unit, family.digits);
  }

 private:
  std::span<const double> values_;
  std::span<const ColumnFamily> families_;
};

void add_orientation_row(const Network& network, const Object& set, const std::string& station,
                         SurveyResultTable& table) {
  const double azimuth = wrap_angle(network.survey.azimuth_of(table.values_of(set)[0]));
  table.begin_row();
  table.text("station", station);
  table.text("set", set.id.substr(std::min(station.size() + 1, set.id.size())));
  table.parameter("orientation", set.first, radians_per(network.angle_unit),
                  azimuth + (azimuth < 0 ? 2 * std::numbers::pi : 0));
}

void add_model_row(const Network& network, const Object& model, bool with_order, SurveyResultTable& table) {
  table.begin_row();
  table.text("model", model.id);
  for (std::size_t i = 0; i < kModelParameters.size(); ++i) {
    table.parameter(kModelParameters[i], model.first + i, i >= 3 && i < 6 ? radians_per(network.angle_unit) : 1);
  }
  if (with_order) table.text("rotation_order", kRotationOrderNames[static_cast<int>(model.order)]);
}

void add_shape_row(const Object& shape, const Measurement& member, SurveyResultTable& table) {
  const ShapeType& type = shape_type(member);
  table.begin_row();
  table.text("shape", shape.id);
  table.text("type", type.name);
  table.number("degree", type.size > 0 ? kAbsent : term_powers(shape.size - 1)[1]);
  if (member.constants.empty()) return;
  const ShapeFrame frame(member.constants);
  ShapeFigures figures = type.describe(table.values_of(shape), frame);
  add_vector_figures("origin_", frame.origin, figures);
  for (int axis = 0; axis < 3; ++axis) add_vector_figures({"uvw"[axis], '_'}, frame.axes.row(axis), figures);
  for (const auto& [name, value] : figures) table.number(name, value + 0.0);  // No −0.
  for (std::uint32_t i = 0; i < shape.size; ++i)
    table.parameter(type.parameter_name(static_cast<int>(i)), shape.first + i);
}

}  // namespace

void write_survey_results(const std::filesystem::path& folder, const Network& network, std::span<const double> values,
                          std::span<const ColumnFamily> families) {
  const std::uint16_t direction = measurement_type("direction");
  // A set's station, or any other's first measurement.
  std::vector<std::uint32_t> owners(network.objects.size(), kNone);
  std::uint32_t next = 0;
  for (const Measurement& measurement : network.measurements) {
    const std::uint32_t index = next++, last = measurement.objects.back();
    if (measurement.type == direction) owners[last] = measurement.objects[0];
    if (network.objects[last].kind != ObjectKind::orientation) owners[last] = std::min(owners[last], index);
  }
  SurveyResultTable orientations(values, families);
  SurveyResultTable models(values, families);
  SurveyResultTable shapes(values, families);
  const bool with_order = states_rotation_orders(network);
  for (std::uint32_t index = 0; index < owners.size(); ++index) {
    if (owners[index] == kNone) continue;
    const Object& object = network.objects[index];
    if (object.kind == ObjectKind::orientation) {
      add_orientation_row(network, object, network.objects[owners[index]].id, orientations);
      orientations.flush(folder / "orientations.csv");
    }
    if (object.kind == ObjectKind::model) add_model_row(network, object, with_order, models);
    if (object.kind == ObjectKind::shape) add_shape_row(object, network.measurements[owners[index]], shapes);
  }
  orientations.write(folder / "orientations.csv");
  models.write(folder / "models.csv");
  shapes.write(folder / "shapes.csv");
}

}  // namespace quire
