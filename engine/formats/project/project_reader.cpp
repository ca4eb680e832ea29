#include "engine/formats/project/project_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/pck/body_settings.h"
#include "engine/formats/project/geocentric.h"
#include "engine/formats/project/geodetic_project.h"
#include "engine/formats/project/photo_tables.h"
#include "engine/formats/project/point_tables.h"
#include "engine/formats/project/survey_tables.h"
#include "engine/formats/project/unused_tables.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/settings.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array<std::string_view, 3> kPhotoTables = {"cameras.csv", "images.csv", "observations.csv"};

template <typename Enum, std::size_t kCount>
Enum chosen_setting(Settings& settings, const std::string& key, std::optional<Enum> (*parse)(std::string_view),
                    const std::array<std::string_view, kCount>& names) {
  const std::string text = settings.text(key).value_or(std::string(names[0]));
  const std::optional<Enum> value = parse(text);
  if (!value) settings.fail(key, fmt::format("{} is not one of {}", in_quotes(text), join_words(names)));
  return *value;
}

}  // namespace

std::vector<std::string_view> project_file_names() {
  std::vector<std::string_view> names(kPhotoTables.begin(), kPhotoTables.end());
  names.insert(names.end(), {"mounts.csv", "points.csv", "project.toml"});
  for (const std::string_view name : survey_table_names()) names.push_back(name);
  return names;
}

std::vector<std::filesystem::path> project_files(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  for (const std::string_view name : project_file_names()) {
    if (const auto file = find_table(folder, name)) files.push_back(*file);
  }
  return files;
}

std::optional<Input> find_project(const std::filesystem::path& folder) {
  Input input{folder, InputFormat::project, project_files(folder),
              find_table(folder, "points.csv").value_or(folder / "points.csv")};
  if (input.files.empty()) return std::nullopt;
  const auto present = [&](std::string_view name) { return find_table(folder, name).has_value(); };
  const auto missing = std::find_if_not(kPhotoTables.begin(), kPhotoTables.end(), present);
  if (missing != kPhotoTables.end() && std::any_of(kPhotoTables.begin(), kPhotoTables.end(), present)) {
    throw InputError((folder / *missing).string(), 0,
                     "the file is missing; a photo block needs " + join_words(kPhotoTables));
  }
  if (const auto file = find_table(folder, "project.toml")) {
    Settings settings(*file);
    for (const std::filesystem::path& kernel : body_kernels(settings)) input.files.push_back(kernel);
  }
  return input;
}

Network read_project(const std::filesystem::path& folder, const ReadOptions& options, RecordSink& sink) {
  const auto settings_file = find_table(folder, "project.toml");
  Settings settings = settings_file ? Settings(*settings_file) : Settings();
  Network network;
  sink.page(network.measurements);
  FieldBookStyle style = read_survey_settings(settings, network);
  network.survey.planned = options.design;
  network.survey.sexagesimal = style.packed = lower_case(settings.text("angle_unit").value_or("")) == "dms";
  if (style.packed && (find_table(folder, "images.csv") || find_table(folder, "models.csv")))
    settings.fail(
        "angle_unit",
        "images and models have no angles as d.mmss; use degrees, and write the survey's angles as in 10-07-20.4");
  if (!style.packed) {
    network.angle_unit = chosen_setting(settings, "angle_unit", parse_angle_unit,
                                        std::array<std::string_view, 4>{"degrees", "gon", "radians", "dms"});
  }
  const RotationOrder order = chosen_setting(settings, "rotation_order", parse_rotation_order, kRotationOrderNames);
  const double image_sigma = settings.number("image_sigma").value_or(1);
  if (image_sigma <= 0) settings.fail("image_sigma", "must be greater than 0");
  warn_of_unused_tables(folder, project_file_names(),
                        "put its rows into points.csv, observations.csv or one of " + join_words(survey_table_names()),
                        options, sink);

  // The small tables come first, so that a mistake in them does not wait for the large ones.
  const auto observations = find_table(folder, "observations.csv");
  if (!observations && settings.has("body")) settings.fail("body", "a rotating body needs images, and there are none");
  for (const Warning& warning : read_body(settings, network)) sink.warn(warning);
  const IdIndex images = observations ? read_photo_tables(folder, order, network, sink) : IdIndex();
  choose_intrinsics(network, options);
  const auto points = find_table(folder, "points.csv");
  const auto geodetic = GeodeticProject::open(settings, options.geoid, points.value_or("").string(), network, sink);
  const std::optional<std::string> verticals = settings.text("verticals");
  if (verticals && verticals != "radial" && verticals != "parallel")
    settings.fail("verticals", "must be radial or parallel");
  const auto is_on_globe = [&] {
    if (geodetic) return geodetic->is_geocentric();  // In any other, x, y and z are east, north and up already.
    network.globe = choose_globe(network, verticals ? std::optional(verticals == "radial") : std::nullopt, sink);
    return network.globe.present();
  };
  if (verticals) is_on_globe();
  settings.refuse_unread();
  const SurveyNotes survey = read_survey_tables(folder, order, network, sink, style);

  const bool geocentric =
      points && read_points_table(*points, network, geodetic ? *geodetic : sink, is_on_globe).geocentric;
  if (geodetic) geodetic->finish(network, folder);
  if ((geocentric || geodetic) && survey.antenna_heights_line != 0) {
    throw InputError(
        (folder / "baselines.csv").string(), survey.antenna_heights_line,
        "antenna heights count along z, but the stations are geocentric; reduce the baselines to the marks "
        "and remove the heights");
  }
  if (observations) {
    read_observations_table(*observations, images, options.image_sigma.value_or(image_sigma), network, sink);
  } else if (network.measurements.empty()) {
    throw InputError((folder / "observations.csv").string(), 0,
                     "the file is missing, and the project has no other observations either");
  }
  return network;
}

}  // namespace quire
