// Model points, and the transformations of their models.
#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

std::array<double, 3> read_axis_sigmas(CsvReader& table) {
  std::array<double, 3> sigmas{};
  for (int axis = 0; axis < 3; ++axis) sigmas[axis] = read_sigma(table, axis_sigma_column(table, axis));
  return sigmas;
}

}  // namespace

void SurveyReader::read_model_points(const std::filesystem::path& path) {
  CsvReader table(path, {"model", "point", "x", "y", "z"}, {"sigma", "sigma_x", "sigma_y", "sigma_z", "group"});
  const CsvColumn id = table.column("point");
  while (table.next()) {
    const auto [model, added] = models_.try_emplace(std::string(table.id(table.column("model"))));
    if (added) {
      model->second = add_unknowns(ObjectKind::model, model->first, kModelParameters.size());
      network_.objects.back().order = order_;
    }
    const std::uint32_t member = point(table, id);
    refuse_repeat(table, id, model->second, member);
    std::vector observed = {table.number(table.column("x")), table.number(table.column("y")),
                            table.number(table.column("z"))};
    add(table, "model_point", {member, model->second}, std::move(observed), read_axis_sigmas(table));
  }
  table.report(sink_);
}

void SurveyReader::read_models(const std::filesystem::path& path) {
  CsvReader table(path, {"model"},
                  with_sigma_columns({kModelParameters.begin(), kModelParameters.end()}, {"rotation_order"}));
  const CsvColumn id = table.column("model");
  while (table.next()) {
    const auto model = models_.find(std::string(table.id(id)));
    if (model == models_.end()) table.fail(id, "which has no points in model_points.csv; check the id");
    refuse_repeat(table, id, model->second);
    network_.objects[model->second].order = read_rotation_order(table, table.column("rotation_order"), order_);
    const auto parameters = network_.parameters_of(model->second);
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      const double unit = i >= 3 && i < 6 ? radians_per(network_.angle_unit) : 1;
      parameters[i] = table.parameter(table.parameter_columns(kModelParameters[i]), unit);
    }
    if (parameters[6].value <= 0) table.fail(table.column("scale"), "but must be positive");
  }
  table.report(sink_);
}

}  // namespace quire
