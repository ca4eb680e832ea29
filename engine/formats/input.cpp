#include "engine/formats/input.h"

#include <algorithm>

#include "engine/formats/bal/bal.h"
#include "engine/formats/cells/cell_file.h"
#include "engine/formats/colmap/reader.h"
#include "engine/formats/dna/dna.h"
#include "engine/formats/gama/gama.h"
#include "engine/formats/georeference/geoid.h"
#include "engine/formats/georeference/georeference.h"
#include "engine/formats/isis/isis.h"
#include "engine/formats/opensfm/opensfm.h"
#include "engine/formats/project/project_reader.h"
#include "engine/formats/survey_files.h"
#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/words.h"
#include "engine/formats/workbook/workbook.h"
#include "quire/error.h"

namespace quire {
namespace {

// COLMAP numbers its models, in the folder `sparse` of a workspace.
void suggest_inner_models(const std::filesystem::path& folder) {
  constexpr std::size_t kMostNamed = 5;
  std::vector<std::string> models;
  std::error_code unreadable;
  for (const std::filesystem::path& parent : {folder, folder / "sparse"}) {
    for (const auto& entry : std::filesystem::directory_iterator(parent, unreadable)) {
      const auto holds = [&](const char* name) { return std::filesystem::exists(entry.path() / name, unreadable); };
      if (holds("points3D.bin") || holds("points3D.txt")) models.push_back(entry.path().string());
    }
  }
  if (models.empty()) return;
  std::sort(models.begin(), models.end());
  models.resize(std::min(models.size(), kMostNamed));
  throw InputError(
      folder.string(), 0,
      "the COLMAP model is not in this folder but below it; did you mean " + join_words(models, " or ") + "?");
}

Input find_folder_input(const std::filesystem::path& folder, const ReadOptions& options) {
  // A stray points.csv beside a COLMAP model does not make a project.
  if (!find_table(folder, "observations.csv")) {
    if (auto model = find_colmap(folder)) return *model;
    if (auto block = find_opensfm(folder, options)) return *block;
  }
  if (auto project = find_project(folder)) {
    project->from_memory = std::ranges::any_of(project->files, is_cell_file);
    return *project;
  }
  suggest_inner_models(folder);
  throw InputError(
      folder.string(), 0,
      "the folder holds neither a project (cameras.csv, images.csv and observations.csv, or tables of other "
      "observations) nor a COLMAP model (cameras, images and points3D as .bin or .txt) nor an OpenSfM block "
      "(reconstruction.json and tracks.csv)");
}

Input find_file_input(const std::filesystem::path& file) {
  const std::string name = lower_case(file.filename().string());
  if (name.ends_with(".toml") || name.ends_with(".bin") || name == "tracks.csv" ||
      (name.starts_with("reconstruction.") && name.ends_with(".json"))) {
    throw InputError(file.string(), 0, "name the folder of the project or model, not one of its files");
  }
  if (auto survey = find_survey_file(file)) return *survey;
  if (const auto format = bal_or_bundler(file)) return {file, *format, {file}, file};
  throw InputError(
      file.string(), 1,
      "this is neither a BAL file (which starts with three counts) nor a Bundler file (which starts with "
      "'# Bundle file'), an ISIS control network or a survey file; for a project or a COLMAP model, name its folder");
}

Network read_format(const Input& input, const ReadOptions& options, RecordSink& sink) {
  if (input.format == InputFormat::bal) return read_bal(input.path, options, sink);
  if (input.format == InputFormat::bundler) return read_bundler(input.path, options, sink);
  if (input.format == InputFormat::project) return read_project(input.path, options, sink);
  if (input.format == InputFormat::isis) return read_isis(input.path, options, sink);
  if (input.format == InputFormat::gama) return read_gama(input.path, options, sink);
  if (input.format == InputFormat::workbook) return read_workbook(input.path, options, sink);
  if (input.format == InputFormat::dna) return read_dna(input.path, options, sink);
  return read_colmap(input, options, sink);
}

}  // namespace

const char* format_name(InputFormat format) {
  constexpr const char* kNames[] = {"project folder", "COLMAP model, binary", "COLMAP model, text", "BAL file",
                                    "Bundler file",   "ISIS control network", "GNU Gama file",      "workbook",
                                    "OpenSfM folder", "DynAdjust files"};
  return kNames[static_cast<int>(format)];
}

Input find_input(const std::filesystem::path& path, const ReadOptions& options) {
  if (options.image_sigma && !(*options.image_sigma > 0 && std::isfinite(*options.image_sigma))) {
    throw InputError("--image-sigma must be a number greater than 0");
  }
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  if (error) throw InputError(path.string(), 0, "cannot open the input: " + error.message());
  std::optional<Input> network = find_isis(path, options);
  if (!network) network = find_dna(path, options);
  Input input = network                                 ? *network
                : std::filesystem::is_directory(status) ? find_folder_input(path, options)
                                                        : find_file_input(path);
  check_georeference_options(options, input.format == InputFormat::opensfm);
  for (const std::filesystem::path& file : {options.control, options.positions}) {
    if (file.empty()) continue;
    if (std::filesystem::is_other(file, error))
      throw InputError(file.string(), 0, "this is a pipe or device, where a file is needed; save it to one");
    if (!std::filesystem::is_regular_file(file, error)) throw InputError(file.string(), 0, "there is no such file");
    input.files.push_back(file);
  }
  if (options.geoid.empty()) return input;
  input.files.push_back(Geoid::find(options.geoid));
  if (input.files.back().empty())
    throw InputError(options.geoid.string(), 0, "there is no such file, here or among PROJ's grids");
  return input;
}

Network read_input(const Input& input, const ReadOptions& options, RecordSink& sink) {
  const auto read = [&](RecordSink& into) { return read_format(input, options, into); };
  Network network = input.format == InputFormat::opensfm ? read_opensfm(input, options, sink)
                    : is_georeferenced(options)          ? read_georeferenced(read, options, sink)
                                                         : read(sink);
  if (!options.geoid.empty() && network.georeference.geoid.empty())
    throw InputError(
        "--geoid needs a place on the Earth: a crs in project.toml, DNA files, or --control or --positions in a "
        "coordinate system");
  return network;
}

bool states_image_sigma(const Input& input, const ReadOptions& options) {
  constexpr std::array kWithout = {InputFormat::colmap_binary, InputFormat::colmap_text, InputFormat::bal,
                                   InputFormat::bundler, InputFormat::opensfm};
  return options.image_sigma || std::ranges::count(kWithout, input.format) == 0;
}

ReadOptions reading_for_export(const Input& input, InputFormat to, ReadOptions options, RecordSink& sink) {
  if (input.format != InputFormat::opensfm) return options;
  options.no_priors = true;
  if (to == InputFormat::project || options.image_sigma) return options;
  options.image_sigma = 1;
  sink.warn({"sigma_lost", "", "", "only a project can hold the features' scales, so all of them now weigh the same"});
  return options;
}

std::uint64_t FileSource::bytes() const {
  std::uint64_t sum = 0;
  for (const std::filesystem::path& file : input_.files) sum += std::filesystem::file_size(file);
  return sum;
}

}  // namespace quire
