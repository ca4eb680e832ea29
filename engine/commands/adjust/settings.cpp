#include "engine/commands/adjust/settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "engine/formats/isis/isis.h"
#include "engine/formats/model_writer.h"
#include "engine/formats/survey_files.h"
#include "engine/formats/text/byte_source.h"
#include "engine/job/options.h"
#include "engine/statistics/verdict.h"
#include "quire/error.h"
#include "storage/file.h"

namespace quire {

const Options& checked(const Options& options) {
  check_options(options);
  if (options.method == Method::iterative &&
      (options.quality != Quality::none || options.snoop || options.variance_components)) {
    throw InputError(
        "--method iterative gives only values and residuals, so it goes with --quality none, and not with --snoop or "
        "--variance-components; leave out --method to get the statistics");
  }
  if (options.max_iterations.value_or(0) < 0) throw InputError("--max-iterations must be 0 or more");
  if (!(options.loss.scale > 0 && std::isfinite(options.loss.scale)))
    throw InputError("the K of --loss must be a number greater than 0, as in huber:2");
  if (options.max_iterations == 0 && (options.snoop || options.variance_components)) {
    throw InputError(
        "--snoop and --variance-components adjust again after each round, so they cannot go with --max-iterations 0");
  }
  if (options.quality == Quality::none && (!options.outer.empty() || !options.joint.empty())) {
    throw InputError("--outer and --joint need the cofactors, so they cannot go with --quality none");
  }
  for (const std::filesystem::path& list :
       {std::filesystem::path(options.outer == "all" ? "" : options.outer), options.joint}) {
    refuse_pipe(list);
    if (!list.empty() && !std::filesystem::is_regular_file(list))
      throw InputError(list.string(), 0,
                       "there is no such file; it should list objects, one on each line, such as 'point 17'");
  }
  return options;
}

std::vector<std::string> result_names(const Input& input) {
  std::vector<std::string> names = {"summary.json", "report.html",  "report.txt", "project.toml",
                                    "points.ply",   "rotation.tpc", "joint.mtx"};
  std::vector<std::string> tables = survey_result_names();
  tables.insert(tables.end(), {"cameras", "images", "mounts", "points", "residuals", "other_residuals", "rejected",
                               "warnings", "singularities", "check_points", "calibration", "correlations", "components",
                               "variance_components", "rotation", "outer", "joint_labels", "gnss"});
  for (const std::string& table : tables) names.insert(names.end(), {table + ".csv", table + ".csv.zst"});
  if (has_model_format(input)) names.emplace_back("model");
  return names;
}

std::vector<std::filesystem::path> all_inputs(const Input& input, const Options& options) {
  std::vector<std::filesystem::path> files = input.files;
  if (!options.joint.empty()) files.push_back(options.joint);
  if (!options.outer.empty() && options.outer != "all") files.emplace_back(options.outer);
  return files;
}

Fingerprint solution_fingerprint(const Input& input, const Options& options) {
  Fingerprint print;
  for (const std::filesystem::path& file : input.files) print.add_file(file);
  const ReadOptions& read = options.read;
  const auto listed = [](const auto& values) {
    return values ? fmt::format("{}", fmt::join(*values, " ")) : "default";
  };
  constexpr std::array kLosses = {"squared", "huber", "cauchy"};
  print.add_setting("--estimate", listed(read.estimate));
  print.add_setting("--image-sigma", fmt::format("{}", read.image_sigma.value_or(1)));
  print.add_setting("--control-sigma", listed(read.control_sigma));
  print.add_setting("--position-sigma", listed(read.position_sigma));
  print.add_setting("--check", listed(&read.check_points));
  print.add_setting("--crs", read.crs);
  print.add_setting("--lever-arm", listed(&read.lever_arm));
  print.add_setting("--method", method_name(options.method));
  print.add_setting("--datum", options.datum == Datum::inner ? "inner" : "minimal");
  print.add_setting("--loss", fmt::format("{}:{}", kLosses[static_cast<int>(options.loss.kind)], options.loss.scale));
  print.add_setting("--snoop", options.snoop ? fmt::format("on, at alpha {}", options.alpha) : "off");
  print.add_setting("--variance-components", options.variance_components ? "on" : "off");
  if (read.design) print.add_setting("--design", "on");
  if (read.no_priors) print.add_setting("--no-priors", "on");
  if (!read.gnss.empty()) print.add_setting("--gnss", listed(&read.gnss));
  if (read.flight_gap) print.add_setting("--flight-gap", fmt::format("{}", *read.flight_gap));
  if (input.format == InputFormat::opensfm && read.image_sigma) print.add_setting("the features' scales", "replaced");
  if (input.format != InputFormat::isis) return print;
  for (auto& [name, value] : isis_settings(read)) print.add_setting(name, std::move(value));
  return print;
}

std::string result_settings(const Options& options) {
  const auto contents = [](const std::filesystem::path& list) { return list.empty() ? 0 : file_checksum(list); };
  return fmt::format("{} {} {} {} {} {} {} {}{}", sd_setting(options), static_cast<int>(options.quality), options.alpha,
                     options.power, options.compress, options.ply, options.outer == "all" ? 1 : contents(options.outer),
                     contents(options.joint), options.read.image_sigma ? " stated" : "");
}

}  // namespace quire
