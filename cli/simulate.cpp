#include "engine/simulate/simulate.h"

#include <fmt/format.h>
#include <unistd.h>

#include <memory>

#include "cli/commands.h"
#include "engine/formats/text/words.h"
#include "engine/simulate/kaguya.h"
#include "engine/simulate/national.h"
#include "quire/error.h"

namespace quire::cli {
namespace {

struct SimulateArguments {
  SimulateOptions options;
  std::filesystem::path folder;
  std::optional<std::string> estimate;
  bool inertial = false;
  bool body_fixed = false;
};

int run_simulation(const SimulateArguments& given) {
  SimulateOptions options = given.options;
  if (given.inertial && given.body_fixed) throw InputError("give --inertial or --body-fixed, not both");
  if (given.inertial || given.body_fixed) options.inertial = given.inertial;
  if (given.estimate) options.estimate = split_words(*given.estimate, " ,");
  if (isatty(STDERR_FILENO) != 0) {
    options.progress = [](double share) { fmt::print(stderr, "simulating {:.0f}%\r", 100 * share); };
  }
  const Simulation made = simulate(options, given.folder);
  if (options.kind == simulation::kNational) {
    fmt::print(
        "{0}/network.msr: {1} stations; truth in {0}/truth\nadjust it with --stations {0}/network.stn --geoid "
        "{0}/network.geo\n",
        given.folder.string(), made.points);
    return 0;
  }
  fmt::print("{}: {} images, {} points, {} image points ({:.2f} per point){}; truth in {}\n", made.input.string(),
             made.images, made.points, made.rays, static_cast<double>(made.rays) / made.points,
             options.blunders > 0 ? fmt::format(", {} blunders", made.blunders) : "",
             (given.folder / "truth").string());
  if (options.kind == simulation::kKaguya) {
    fmt::print("adjust it with --cameras {} {}\n", (given.folder / "cameras.csv").string(), simulation::kKaguyaOptions);
  }
  return 0;
}

}  // namespace

void add_simulate(Command& program) {
  const auto given = std::make_shared<SimulateArguments>();
  SimulateOptions& options = given->options;
  Command command = program.add_command("simulate", "Write a seeded synthetic network and its truth",
                                        "  quire simulate block -o demo\n"
                                        "  quire simulate survey -o survey --blunders 0.005\n"
                                        "  quire simulate campus -o campus --format bal\n"
                                        "  quire simulate vesta -o vesta --inertial");
  command.required("kind", "KIND", options.kind, "One of " + join_words(simulation_kinds()));
  command.required("-o,--output", "DIR", given->folder, "A new or empty folder, or that of an earlier simulation");
  command.choice("--format", {"project", "bal"}, options.format, "Default project; bal writes DIR/problem.txt");
  command.option("--seed", "N", options.seed, "Default 1");
  command.option("--images", "N", options.images, "Number of images");
  command.option("--points", "N", options.points, "Number of points; by default in proportion to the images");
  command.option("--rays", "MEAN", options.rays, "Rays per point");
  command.option("--cover", "MEAN", options.cover, "Images that see a typical ground spot");
  command.option("--islands", "N", options.islands, "Split a flat block into N unconnected ones");
  command.option("--polar-cap", "N", options.polar_cap, "Add N images crowded over a globe's north pole");
  command.option("--hub", "N", options.hub, "Add N images that all measure one point");
  command.option("--rounds", "N", options.rounds, "Observe a national network N times");
  command.option("--datum", "control|poses|free", options.datum, "Default control on flat blocks, poses on globes");
  command.option("--position-sigma", "METRES", options.position_sigma, "Observe image positions; 0 fixes them");
  command.option("--true-position-sigma", "METRES", options.true_position_sigma,
                 "Their real noise, if not as declared");
  command.option("--angle-sigma", "DEGREES", options.angle_sigma, "Observe image angles; 0 fixes them");
  command.flag("--self-calibrate", options.self_calibrate, "Leave c, x0, y0, k1 and k2 to be estimated");
  command.flag("--noise-free", options.noise_free, "Exact observations");
  command.option("--start-error", "PIXELS", options.start_error, "Error of each start value; default 5");
  command.option("--blunders", "SHARE", options.blunders, "Share of image points with a blunder, such as 0.005");
  command.option("--blunder-size", "K", options.blunder_size, "In multiples of the mdb; default 2");
  command.flag("--inertial", given->inertial, "Images in the ICRF and a rotating body (vesta; default for phobos)");
  command.flag("--body-fixed", given->body_fixed, "The same network without the rotation");
  command.option("--estimate", "NAMES", given->estimate, "Rotation coefficients, such as \"pole_ra[0] pm[1]\"");
  command.run([given] { return run_simulation(*given); });
}

}  // namespace quire::cli
