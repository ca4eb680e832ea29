// Recognising a control network, and its options.
#include "engine/formats/isis/isis.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "engine/formats/isis/camera_list.h"
#include "engine/formats/isis/network/network_file.h"
#include "engine/formats/pck/body_settings.h"
#include "engine/formats/text/byte_source.h"
#include "quire/error.h"
#include "storage/file.h"

namespace quire {
namespace {

void check_priors(const char* option, const std::vector<double>& sigmas, const char* solving,
                  IsisOptions::Solve solve) {
  if (!std::ranges::all_of(sigmas, [](double sigma) { return sigma > 0 && std::isfinite(sigma); }))
    throw InputError(
        fmt::format("each value of {} must be greater than 0; {} holds what is not to move", option, solving));
  if (sigmas.size() <= static_cast<std::size_t>(solve)) return;
  throw InputError(fmt::format("{} has sigmas for {} coefficient(s), but {} solves for {}; change one of the two",
                               option, sigmas.size(), solving, static_cast<int>(solve)));
}

void check_isis_options(const std::filesystem::path& file, const ReadOptions& options) {
  const IsisOptions& isis = options.isis;
  if (isis.cameras.empty()) {
    throw InputError(file.string(), 0,
                     "a control network holds no cameras; give --cameras, a CSV with the columns serial and file that "
                     "names the CSM ISD or model state of each image");
  }
  if (options.estimate || !options.control.empty() || !options.positions.empty())
    throw InputError("--estimate, --control and --positions do not go with an ISIS network, which has its own control");
  check_priors("--camera-angles-sigma", isis.camera_angles_sigma, "--camsolve", isis.camsolve);
  check_priors("--spacecraft-position-sigma", isis.spacecraft_position_sigma, "--spsolve", isis.spsolve);
  if (const double sigma = isis.point_radius_sigma.value_or(1); !(sigma > 0 && std::isfinite(sigma)))
    throw InputError("--point-radius-sigma must be greater than 0; a small one, such as 1, all but fixes the radii");
}

}  // namespace

std::optional<Input> find_isis(const std::filesystem::path& path, const ReadOptions& options) {
  const IsisOptions& isis = options.isis;
  if (!std::filesystem::is_regular_file(path) || !isis::is_control_network(path)) {
    if (isis == IsisOptions()) return std::nullopt;
    throw InputError(path.string(), 0,
                     "this is no ISIS control network (which starts with 'Object = ProtoBuffer' or 'Object = "
                     "ControlNetwork'), and --cameras and jigsaw's options serve only those");
  }
  check_isis_options(path, options);
  Input input{path, InputFormat::isis, {path}, path};
  for (const std::filesystem::path& file : {isis.cameras, isis.dem, isis.hold, isis.body}) {
    if (file.empty()) continue;
    refuse_pipe(file);
    if (!std::filesystem::is_regular_file(file)) throw InputError(file.string(), 0, "there is no such file");
    input.files.push_back(file);
  }
  if (isis.body.empty()) return input;
  Settings settings(isis.body);
  for (const std::filesystem::path& kernel : body_kernels(settings)) input.files.push_back(kernel);
  return input;
}

std::vector<std::pair<std::string, std::string>> isis_settings(const ReadOptions& options) {
  const IsisOptions& isis = options.isis;
  const isis::CameraList list(isis.cameras);
  std::uint64_t all = 0;
  for (std::uint32_t number = 0; number < list.size(); ++number) {
    const std::uint64_t own = file_checksum(list.file(number));
    all = checksum(&own, sizeof own, all);
  }
  const auto listed = [](const std::vector<double>& values) { return fmt::format("{}", fmt::join(values, ",")); };
  const auto solved = [](IsisOptions::Solve solve) {
    return fmt::format("{} coefficient(s)", static_cast<int>(solve));
  };
  const auto stated = [](std::optional<double> value) { return value ? fmt::format("{}", *value) : "default"; };
  return {{"a camera file", fmt::format("{:016x}", all)},
          {"--image-sigma", stated(options.image_sigma)},
          {"--camsolve", solved(isis.camsolve)},
          {"--spsolve", solved(isis.spsolve)},
          {"--no-twist", isis.twist ? "off" : "on"},
          {"--camera-angles-sigma", listed(isis.camera_angles_sigma)},
          {"--spacecraft-position-sigma", listed(isis.spacecraft_position_sigma)},
          {"--measure-sigmas", isis.measure_sigmas ? "on" : "off"},
          {"--point-radius-sigma", stated(isis.point_radius_sigma)}};
}

std::size_t count_cameras(const IsisOptions& options) { return isis::CameraList(options.cameras).size(); }

}  // namespace quire
