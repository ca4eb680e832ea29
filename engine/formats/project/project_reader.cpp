#include "engine/formats/project/project_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/pck/body_settings.h"
#include "engine/formats/project/photo_tables.h"
#include "engine/formats/project/point_tables.h"
#include "engine/formats/project/survey_tables.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/settings.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array<std::string_view, 3> kPhotoTables = {"cameras.csv", "images.csv", "observations.csv"};

std::vector<std::string_view> project_file_names() {
  std::vector<std::string_view> names(kPhotoTables.begin(), kPhotoTables.end());
  names.insert(names.end(), {"mounts.csv", "points.csv", "project.toml"});
  for (const std::string_view name : survey_table_names()) names.push_back(name);
  return names;
}

/// point.csv or points.xlsx, in a folder without points.csv, was probably meant to be read.
void warn_of_misnamed_tables(const std::filesystem::path& folder, RecordSink& sink) {
  const auto stem_of = [](std::string_view name) { return name.substr(0, name.find('.')); };
  const std::vector<std::string_view> names = project_file_names();
  std::vector<std::string> files;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder, unreadable)) {
    if (entry.is_regular_file(unreadable)) files.push_back(entry.path().filename().string());
  }
  std::sort(files.begin(), files.end());
  for (const std::string_view name : names) {
    if (find_table(folder, name)) continue;
    for (const std::string& file : files) {
      const std::string lower = lower_case(file);
      if (edit_distance(stem_of(lower), stem_of(name)) > 1) continue;
      sink.warn({"ignored_file", "", "", fmt::format("{} is not read; did you mean {}?", file, name)});
    }
  }
}

template <typename Enum, std::size_t kCount>
Enum chosen_setting(Settings& settings, const std::string& key, std::optional<Enum> (*parse)(std::string_view),
                    const std::array<std::string_view, kCount>& names) {
  const std::string text = settings.text(key).value_or(std::string(names[0]));
  const std::optional<Enum> value = parse(text);
  if (!value) settings.fail(key, fmt::format("{} is not one of {}", in_quotes(text), join_words(names)));
  return *value;
}

}  // namespace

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
  network.angle_unit = chosen_setting(settings, "angle_unit", parse_angle_unit, kAngleUnitNames);
  const RotationOrder order = chosen_setting(settings, "rotation_order", parse_rotation_order, kRotationOrderNames);
  const double image_sigma = settings.number("image_sigma").value_or(1);
  if (image_sigma <= 0) settings.fail("image_sigma", "must be greater than 0");
  warn_of_misnamed_tables(folder, sink);

  // The small tables come first, so that a mistake in them does not wait for the large ones.
  const auto observations = find_table(folder, "observations.csv");
  if (!observations && settings.has("body")) settings.fail("body", "a rotating body needs images, and there are none");
  read_body(settings, network);
  const IdIndex images = observations ? read_photo_tables(folder, order, network, sink) : IdIndex();
  choose_intrinsics(network, options);
  settings.refuse_unread();
  read_survey_tables(folder, order, network, sink);

  if (const auto points = find_table(folder, "points.csv")) read_points_table(*points, sink);
  if (observations) {
    read_observations_table(*observations, images, options.image_sigma.value_or(image_sigma), network, sink);
  } else if (network.measurements.empty()) {
    throw InputError((folder / "observations.csv").string(), 0,
                     "the file is missing, and the project has no other observations either");
  }
  return network;
}

}  // namespace quire
