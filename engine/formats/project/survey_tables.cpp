#include "engine/formats/project/survey_tables.h"

#include "engine/formats/project/survey/survey_reader.h"
#include "quire/error.h"

namespace quire {
namespace {

struct SurveyTable {
  std::string_view name;
  void (SurveyReader::*read)(const std::filesystem::path&);
  bool uses_axes;  ///< Its equations assume that the axes of the adjustment are the user's, with z up everywhere.
};

/// Each table comes after those that define what it refers to.
constexpr std::array<SurveyTable, 14> kSurveyTables = {{
    {"distances.csv", &SurveyReader::read_distances, false},
    {"ellipsoid_distances.csv", &SurveyReader::read_ellipsoid_distances, true},
    {"polar.csv", &SurveyReader::read_polar, true},
    {"angles.csv", &SurveyReader::read_angles, true},
    {"azimuths.csv", &SurveyReader::read_azimuths, true},
    {"orientations.csv", &SurveyReader::read_orientations, true},
    {"height_differences.csv", &SurveyReader::read_height_differences, true},
    {"baselines.csv", &SurveyReader::read_baselines, true},
    {"coordinates.csv", &SurveyReader::read_coordinates, false},
    {"covariances.csv", &SurveyReader::read_covariances, false},
    {"model_points.csv", &SurveyReader::read_model_points, false},
    {"models.csv", &SurveyReader::read_models, false},
    {"shapes.csv", &SurveyReader::read_shapes, false},
    {"shape_points.csv", &SurveyReader::read_shape_points, false},
}};

}  // namespace

std::vector<std::string_view> survey_table_names() {
  std::vector<std::string_view> names(kSurveyTables.size());
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = kSurveyTables[i].name;
  return names;
}

SurveyNotes read_survey_tables(const std::filesystem::path& folder, RotationOrder order, Network& network,
                               RecordSink& sink, const FieldBookStyle& style) {
  SurveyReader reader(network, sink, order, style);
  if (find_table(folder, "covariances.csv")) reader.keep_labels();
  for (const SurveyTable& table : kSurveyTables) {
    const auto path = find_table(folder, table.name);
    if (!path) continue;
    if (table.uses_axes && (network.body != kNone || network.globe.verticals == Globe::Verticals::radial)) {
      throw InputError(
          path->string(), 0,
          "these observations need a local Cartesian frame with z up, which a project with a rotating body "
          "does not have; use local coordinates, or reduce them to distances.csv");
    }
    if (network.survey.planned && (table.name.starts_with("model") || table.name.starts_with("shape")))
      throw InputError(path->string(), 0,
                       "--design does not plan models or shapes; give error-free values, and use --sd apriori");
    (reader.*table.read)(*path);
  }
  reader.check_shapes();
  reader.check_notation();
  return reader.notes();
}

void read_distances_table(const std::filesystem::path& file, Network& network, RecordSink& sink) {
  SurveyReader(network, sink, RotationOrder::xyz).read_distances(file);
}

}  // namespace quire
