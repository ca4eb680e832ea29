#include "engine/simulate/design.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "quire/error.h"

namespace quire::simulation {
namespace {

void require_option(bool holds, const std::string& otherwise) {
  if (!holds) throw InputError(otherwise);
}

void require_range(const char* option, std::optional<double> value, double least, double most) {
  require_option(!value || (*value >= least && *value <= most),
                 fmt::format("{} must lie between {} and {}, not {}", option, least, most, value.value_or(0)));
}

void check_ranges(const SimulateOptions& options) {
  require_range("--images", options.images, 4, 1e7);
  require_range("--points", options.points, 1, 4e9);
  require_range("--rays", options.rays, 2, 1000);
  require_range("--cover", options.cover, 3, 1000);
  require_range("--islands", options.islands, 1, 1e6);
  require_range("--polar-cap", options.polar_cap, 0, 1e6);
  if (options.hub != 0) require_range("--hub", options.hub, 2, 1e6);
  require_range("--position-sigma", options.position_sigma, 0, 1e6);
  require_range("--true-position-sigma", options.true_position_sigma, 0, 1e6);
  require_range("--angle-sigma", options.angle_sigma, 0, 10);
  require_range("--start-error", options.start_error, 0, 1000);
  require_range("--blunders", options.blunders, 0, 0.05);
  require_range("--blunder-size", options.blunder_size, 0.01, 1000);
}

void choose_size(const SimulateOptions& options, Design& design) {
  const bool flat = design.terrain.flat();
  require_option(flat || options.islands == 1, "--islands needs a flat kind: block, campus or survey");
  require_option(!flat || options.polar_cap == 0, "--polar-cap needs a globe: globe, vesta, moon or phobos");
  const std::uint64_t usual_images = design.images;
  design.images = options.images.value_or(std::max(usual_images, 9 * options.islands));
  design.points = options.points.value_or(design.points * design.all_images() / usual_images);
  // An image shows less than a quarter of a globe.
  const double most_cover = flat ? design.cover : std::max(3.0, std::floor(0.16 * design.images));
  design.cover = options.cover.value_or(std::min(design.cover, most_cover));
  require_option(design.images >= 4 * options.islands,
                 "an island needs at least 4 images; raise --images or lower --islands");

  // A flat block's rim is covered less than its middle, and a small block is all rim.
  const double per_island = static_cast<double>(design.images) / options.islands;
  const double most_rays = design.cover > 0 ? std::min(design.cover, per_island) : per_island;
  design.rays = options.rays.value_or(design.rays <= 0.75 * most_rays ? design.rays : 1 + most_rays / 2);
  require_option(design.rays <= most_rays,
                 fmt::format("--rays {} is more than the {} images that see a spot; raise --cover or --images",
                             design.rays, most_rays));
  require_option(design.points >= 3 * design.all_images(),
                 fmt::format("{} points cannot tie {} images together; raise --points to {} or more", design.points,
                             design.all_images(), 3 * design.all_images()));
}

void choose_datum(const SimulateOptions& options, Design& design) {
  const std::string datum = options.datum.value_or(design.bal ? "free" : design.control ? "control" : "poses");
  require_option(datum == "control" || datum == "poses" || datum == "free", "--datum is control, poses or free");
  require_option(!design.bal || (datum == "free" && !options.position_sigma && !options.angle_sigma),
                 "a BAL file has no control and no observed poses; leave these out or use --format project");
  design.control = datum == "control";
  for (Campaign& campaign : design.campaigns) {
    campaign.position_sigma = options.position_sigma.value_or(datum == "poses" ? campaign.position_sigma : kAbsent);
    campaign.angle_sigma = options.angle_sigma.value_or(datum == "poses" ? campaign.angle_sigma : kAbsent);
    require_option(!options.true_position_sigma || campaign.position_sigma > 0,
                   "--true-position-sigma needs observed positions; add a --position-sigma above 0");
  }
  if (!design.bal) return;
  for (Lens& lens : design.lenses) {
    lens.sigma = 1;
    lens.offset.setZero();
  }
}

void choose_frame(const SimulateOptions& options, Design& design) {
  design.inertial = options.inertial.value_or(design.inertial && !design.bal);
  if (!design.inertial) {
    require_option(!options.estimate, "--estimate names rotation coefficients and needs --inertial");
    return;
  }
  require_option(design.rotation.naif_id != 0, "--inertial needs a body with a rotation model: vesta or phobos");
  require_option(!design.bal, "a BAL file has no rotating body; leave out --inertial or use --format project");
  for (const std::string& name : options.estimate.value_or(design.estimate)) design.rotation.estimate(name);
  // An estimated cone is exact in the truth, which the published, rounded amplitudes are not.
  design.rotation = design.rotation.with(design.rotation.parameter_values());
}

}  // namespace

Design make_design(const SimulateOptions& options) {
  const auto preset =
      std::find_if(presets().begin(), presets().end(), [&](const Design& each) { return each.kind == options.kind; });
  require_option(preset != presets().end(), fmt::format("there is no kind '{}' to simulate; choose from {}",
                                                        options.kind, fmt::join(simulation_kinds(), ", ")));
  require_option(options.format == "project" || options.format == "bal", "--format is project or bal");
  check_ranges(options);
  Design design = *preset;
  design.options = options;
  design.bal = options.format == "bal";
  choose_size(options, design);
  choose_datum(options, design);
  choose_frame(options, design);
  return design;
}

}  // namespace quire::simulation
