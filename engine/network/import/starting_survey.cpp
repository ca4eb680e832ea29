// The end of the step `start`: the survey's own start values, and what had to wait for them.
#include <fmt/format.h>

#include "engine/model/measurements/types.h"
#include "engine/network/import/preparation.h"
#include "engine/network/start/survey/loose_ends.h"
#include "engine/network/start/survey/on_ellipsoid.h"
#include "engine/network/start/survey/sigmas.h"
#include "quire/error.h"

namespace quire {
namespace {

// Spatial distances among points of which none has a height, and nothing that would give one.
std::optional<Measurement> distance_in_a_plane(const Network& network) {
  std::optional<Measurement> first;
  bool has_plan = false;
  for (const Measurement& measurement : network.measurements) {
    if ((axes_of(measurement) & kVerticalAxis) == 0) continue;
    if (!measurement_types()[measurement.type].name.ends_with("distance")) return std::nullopt;
    for (const std::uint32_t point : measurement.objects) {
      if (!std::isnan(network.parameters_of(point)[2].value)) return std::nullopt;
      has_plan |= !std::isnan(network.parameters_of(point)[0].value);
    }
    if (!first) first = measurement;
  }
  return has_plan && network.images.empty() ? first : std::nullopt;
}

}  // namespace

void start_survey(const PreparationContext& context, const std::filesystem::path& folder) {
  Network& network = context.problem.network;
  std::vector<std::uint32_t>& rays = context.state.rays_on_points;
  const auto refuse = [&](const Measurement& measurement, const std::string& cause) {
    const std::filesystem::path place = std::filesystem::is_directory(folder) ? folder : folder.parent_path();
    throw InputError((place / file_of(network, measurement)).string(), measurement.line, cause);
  };
  const Warn warn = [&](const Warning& warning) { context.remarks.warn(warning); };
  if (const auto spatial = distance_in_a_plane(network)) {
    refuse(*spatial,
           "this distance is one in space, but no point has a height; in a plane network, give it as "
           "horizontal_distance in polar.csv");
  }
  find_azimuth_marks(network, rays, warn);
  rays.resize(network.objects.size());
  if (network.survey.planned) {
    if (context.set_geoid) context.set_geoid(network);
    if (const std::uint32_t index = observe_plan(network); index != kNone) {
      refuse(network.measurements[index],
             fmt::format("--design needs approximate coordinates for the points of {}; give them",
                         describe_measurement(network, network.measurements[index])));
    }
  }

  std::vector<Unstarted> unstarted = start_measurements(network, Seeding::free);
  if (leave_out_lone_observations(network, unstarted, rays, warn))
    unstarted = start_measurements(network, Seeding::free);
  if (!unstarted.empty()) refuse(network.measurements[unstarted[0].measurement], unstarted[0].cause);
  if (context.set_geoid) context.set_geoid(network);
  if (const auto drifting = network.globe.is_ellipsoid() ? find_drifting_part(network, rays) : std::nullopt)
    refuse(network.measurements[drifting->measurement], drifting->cause);
  if (const std::uint32_t index = complete_sigmas(network, rays); index != kNone) {
    refuse(
        network.measurements[index],
        fmt::format("{} is held by its sigma of 0, but all that it depends on is fixed; give it a sigma, or remove it",
                    describe_measurement(network, network.measurements[index])));
  }
  if (const auto warning = warn_of_curvature(network)) warn(*warning);
}

}  // namespace quire
