#include "engine/simulate/simulate.h"

#include <set>

#include "engine/simulate/kaguya.h"
#include "engine/simulate/national.h"
#include "engine/simulate/tables.h"
#include "quire/error.h"

namespace quire {
namespace {

/// A real project has the same tables, so a simulated one is known by this note.
constexpr const char* kSimulationNote = "truth/simulated.txt";

/// Empties a folder that holds an earlier simulation, and refuses one that holds anything else.
void clear_simulation_folder(const std::filesystem::path& folder) {
  namespace fs = std::filesystem;
  if (!fs::exists(folder)) return;
  if (!fs::is_directory(folder)) throw InputError(folder.string(), 0, "this is a file; give a new or empty folder");
  const std::set<fs::path> tables = {"cameras.csv",      "images.csv",       "points.csv",         "observations.csv",
                                     "project.toml",     "body.tpc",         "problem.txt",        "truth/cameras.csv",
                                     "truth/images.csv", "truth/points.csv", "truth/rotation.csv", "truth/blunders.csv",
                                     "network.net",      "network.stn",      "network.msr",        "network.geo",
                                     kSimulationNote};
  const bool simulated = fs::is_regular_file(folder / kSimulationNote);
  std::vector<fs::path> files;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    const fs::path name = entry.path().lexically_relative(folder);
    const fs::file_status status = entry.symlink_status();
    if ((name == "truth" || name == "cameras") && fs::is_directory(status)) continue;
    const fs::path finished = name.extension() == ".partial" ? fs::path(name).replace_extension() : name;
    const bool is_camera = finished.parent_path() == "cameras" && finished.extension() == ".json" &&
                           finished.stem().string().find_first_not_of("0123456789") == std::string::npos;
    if (!simulated || !fs::is_regular_file(status) || !(tables.contains(finished) || is_camera)) {
      throw InputError(
          folder.string(), 0,
          "this folder holds " + name.string() + ", which no simulation wrote; give a new or empty folder");
    }
    if (name != kSimulationNote) files.push_back(entry.path());
  }
  for (const fs::path& file : files) fs::remove(file);
}

void refuse_block_options(const SimulateOptions& options) {
  const SimulateOptions usual;
  if (options.format != usual.format || options.cover || options.islands != 1 || options.polar_cap > 0 ||
      options.hub > 0 || options.datum || options.position_sigma || options.true_position_sigma ||
      options.angle_sigma || options.self_calibrate || options.start_error != usual.start_error ||
      options.blunders > 0 || options.blunder_size != usual.blunder_size || options.inertial || options.estimate)
    throw InputError(options.kind + " takes only its size, --seed and --noise-free");
}

}  // namespace

std::vector<std::string> simulation_kinds() {
  std::vector<std::string> kinds;
  for (const simulation::Design& preset : simulation::presets()) kinds.push_back(preset.kind);
  kinds.emplace_back(simulation::kKaguya);
  kinds.emplace_back(simulation::kNational);
  return kinds;
}

Simulation simulate(const SimulateOptions& options, const std::filesystem::path& folder) {
  if (folder.empty()) throw InputError("the output folder has no name");
  std::optional<simulation::Scene> scene;
  const bool kaguya = options.kind == simulation::kKaguya, national = options.kind == simulation::kNational;
  if (options.rounds != 1 && !national) throw InputError("--rounds goes only with national");
  if (kaguya || national) {
    refuse_block_options(options);
    kaguya ? simulation::check_kaguya(options) : simulation::check_national(options);
  } else {
    scene.emplace(simulation::make_design(options));
  }
  try {
    clear_simulation_folder(folder);
  } catch (const std::filesystem::filesystem_error& error) {
    throw MachineError("cannot clear " + folder.string() + ": " + error.code().message());
  }
  make_folder(folder / "truth");
  OutputFile note(folder / kSimulationNote);
  note.write("A synthetic " + options.kind + " from quire simulate, seed " + std::to_string(options.seed) +
             ". Another simulation into this folder replaces it.\n");
  note.close();
  if (!scene) return (kaguya ? simulation::write_kaguya : simulation::write_national)(options, folder);
  return scene->design().bal ? write_bal(*scene, folder) : write_project(*scene, folder);
}

}  // namespace quire
