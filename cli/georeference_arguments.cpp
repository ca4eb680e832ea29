#include "cli/georeference_arguments.h"

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::cli {
namespace {

std::vector<double> listed_numbers(const std::string& text, std::size_t least, std::size_t most,
                                   const std::string& usage) {
  const std::vector<std::string> words = split_words(text, " ,");
  std::vector<double> numbers;
  for (const std::string& word : words) {
    if (const auto number = parse_number(word)) numbers.push_back(*number);
  }
  if (numbers.size() == words.size() && numbers.size() >= least && numbers.size() <= most) return numbers;
  throw InputError(usage + ", not " + in_quotes(text));
}

std::optional<std::array<double, 2>> sigma_pair(const std::optional<std::string>& text, const std::string& option) {
  if (!text) return std::nullopt;
  const auto sigmas =
      listed_numbers(*text, 1, 2, option + " takes one sigma, or a horizontal and a vertical one like 0.02,0.05");
  return {{sigmas.front(), sigmas.back()}};
}

}  // namespace

void GeoreferenceArguments::add_to(Command& command) {
  command.option("--control", "FILE", control_, "Ground control: an OpenDroneMap gcp_list.txt");
  command.option("--control-sigma", "H[,V]", control_sigma_,
                 "In metres, for control that states none; default 0.02,0.03");
  command.option("--check", "LABELS", check_, "Control points to compare but not use, separated by commas");
  command.option("--positions", "FILE", positions_, "Image positions: an OpenDroneMap geo.txt, or a CSV");
  command.option("--position-sigma", "H[,V]", position_sigma_,
                 "In metres, for positions that state none; default 5,10");
  command.option("--crs", "SYSTEM", crs_, "Of a CSV of positions, such as EPSG:25832; default that of the control");
  command.option("--lever-arm", "X,Y,Z", lever_arm_,
                 "From camera to antenna in metres: right, up and backward in the image");
  command.option("--gnss", "TERMS", gnss_, "Estimate of the positions: shift, drift, lever-arm, time-offset");
  command.option("--flight-gap", "SECONDS", flight_gap_, "A longer pause starts a new flight; default 120");
}

void GeoreferenceArguments::apply(ReadOptions& options) const {
  options.control = control_;
  options.positions = positions_;
  options.control_sigma = sigma_pair(control_sigma_, "--control-sigma");
  options.position_sigma = sigma_pair(position_sigma_, "--position-sigma");
  options.check_points = split_words(check_, ",");
  options.crs = crs_;
  options.gnss = split_words(gnss_, " ,");
  options.flight_gap = flight_gap_;
  if (!lever_arm_) return;
  const std::vector<double> arm = listed_numbers(*lever_arm_, 3, 3, "--lever-arm takes three numbers like 0,0.05,0.19");
  options.lever_arm = {arm[0], arm[1], arm[2]};
}

}  // namespace quire::cli
