// Shapes, and the points on them.
#include <fmt/format.h>

#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurements/shape.h"
#include "quire/error.h"

namespace quire {
namespace {

const ShapeType& read_shape_type(const CsvReader& table, CsvColumn column) {
  std::vector<std::string_view> names;
  for (const ShapeType& type : shape_types()) {
    if (lower_case(table.text(column)) == type.name) return type;
    names.push_back(type.name);
  }
  table.fail(column, "but must be one of " + join_words(names));
}

int read_shape_size(CsvReader& table, const ShapeType& type) {
  const CsvColumn column = table.column("degree");
  if (type.size > 0) {
    if (!table.empty(column)) table.fail(column, fmt::format("but a {} has none; empty the cell", type.name));
    return type.size;
  }
  const double degree = table.number_or(column, -1);
  if (degree < 0 || degree > kMaxPolynomialDegree || degree != std::floor(degree)) {
    table.fail(column, fmt::format("but a polynomial needs a whole number from 0 to {}", kMaxPolynomialDegree));
  }
  return polynomial_size(static_cast<int>(degree));
}

}  // namespace

void SurveyReader::read_shapes(const std::filesystem::path& path) {
  CsvReader table(path, {"shape", "type"}, {"degree"});
  shapes_file_ = table.file();
  const CsvColumn id = table.column("shape");
  while (table.next()) {
    const ShapeType& type = read_shape_type(table, table.column("type"));
    const int size = read_shape_size(table, type);
    const auto [shape, added] = shapes_.try_emplace(std::string(table.id(id)));
    if (added) shape->second = {&type, add_unknowns(ObjectKind::shape, shape->first, size), table.line()};
    refuse_repeat(table, id, shape->second.object);
  }
  table.report(sink_);
}

void SurveyReader::read_shape_points(const std::filesystem::path& path) {
  CsvReader table(path, {"shape", "point", "sigma"}, {"group"});
  const CsvColumn shape_id = table.column("shape");
  const CsvColumn point_id = table.column("point");
  while (table.next()) {
    const auto found = shapes_.find(std::string(table.id(shape_id)));
    if (found == shapes_.end()) table.fail(shape_id, "which is not in shapes.csv; list it there with its type");
    ShapeEntry& shape = found->second;
    const std::uint32_t member = point(table, point_id);
    refuse_repeat(table, point_id, shape.object, member);
    const std::vector<double> sigmas(shape.type->equations, read_sigma(table, table.column("sigma")));
    add(table, shape.type->measurement, {member, shape.object}, std::vector<double>(sigmas.size()), sigmas);
    shape.equations += sigmas.size();
  }
  table.report(sink_);
}

void SurveyReader::check_shapes() const {
  for (const auto& [id, shape] : shapes_) {
    const std::size_t size = network_.objects[shape.object].size;
    if (shape.equations >= size) continue;
    throw InputError(shapes_file_, shape.line,
                     fmt::format("the {} {} needs at least {} points, but shape_points.csv has {}", shape.type->name,
                                 in_quotes(id), size / shape.type->equations, shape.equations / shape.type->equations));
  }
}

}  // namespace quire
