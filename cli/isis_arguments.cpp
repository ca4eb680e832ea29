#include "cli/isis_arguments.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::cli {
namespace {

std::vector<std::string> solve_words(const char* constants) {
  return {"none", constants, "velocities", "accelerations"};
}

IsisOptions::Solve solve_of(const std::string& word, const char* constants) {
  const std::vector<std::string> words = solve_words(constants);
  return static_cast<IsisOptions::Solve>(std::find(words.begin(), words.end(), word) - words.begin());
}

std::vector<double> coefficient_sigmas(const char* option, const std::optional<std::string>& text) {
  std::vector<double> sigmas;
  for (const std::string& word : split_words(text.value_or(""), ", ")) {
    const std::optional<double> sigma = parse_number(word);
    if (!sigma)
      throw InputError(fmt::format("{} has {}; write one to three numbers, as in 0.25,0.1", option, in_quotes(word)));
    sigmas.push_back(*sigma);
  }
  return sigmas;
}

}  // namespace

void IsisArguments::add_to(Command& command) {
  command.option("--cameras", "LIST", given_.cameras, "For an ISIS network: a CSV of each serial and its CSM file");
  command.choice("--camsolve", solve_words("angles"), camsolve_, "Corrections to the pointing; default angles");
  command.flag("--no-twist", no_twist_, "Hold the twist angle");
  command.choice("--spsolve", solve_words("positions"), spsolve_, "Corrections to the position; default none");
  command.option("--camera-angles-sigma", "A[,B[,C]]", angles_sigma_, "Priors on their coefficients, in degrees");
  command.option("--spacecraft-position-sigma", "A[,B[,C]]", position_sigma_, "The same, in metres");
  command.flag("--measure-sigmas", given_.measure_sigmas, "Take each measure's sigmas from the network");
  command.option("--dem", "FILE", given_.dem, "Start radii, from a GeoTIFF or an ISIS cube");
  command.option("--point-radius-sigma", "METRES", given_.point_radius_sigma, "Hold free points to those radii");
  command.option("--hold", "FILE", given_.hold, "Serials whose cameras stay fixed, one on each line");
  command.option("--body", "FILE", given_.body, "A TOML file with a [body], to solve rotational elements");
}

void IsisArguments::apply(IsisOptions& options) const {
  options = given_;
  options.camsolve = solve_of(camsolve_, "angles");
  options.spsolve = solve_of(spsolve_, "positions");
  options.twist = !no_twist_;
  options.camera_angles_sigma = coefficient_sigmas("--camera-angles-sigma", angles_sigma_);
  options.spacecraft_position_sigma = coefficient_sigmas("--spacecraft-position-sigma", position_sigma_);
}

}  // namespace quire::cli
