#include "engine/output/figures/image_points.h"

#include <fmt/format.h>

#include "engine/output/figures/late_alert.h"

namespace quire {
namespace {

bool has_only_pixels(const Network& network) {
  const auto in_pixels = [](const Camera& camera) {
    return !camera.model.starts_with("brown") || camera.sensor.pixel_size > 0;
  };
  return network.flights.empty() && std::ranges::all_of(network.cameras, in_pixels);
}

void set_pixel_figures(Outcome& outcome) {
  Summary& summary = outcome.summary;
  const report::Tallies& tallies = outcome.tallies.report;
  if (tallies.reprojection.used == 0 || !has_only_pixels(outcome.problem.network)) return;
  summary.reprojection_mean = tallies.reprojection.mean();
  summary.reprojection_rms = tallies.reprojection.rms();
  if (tallies.pixel_sizes.count > 0) summary.ground_sample_distance = tallies.pixel_sizes.sd_at(0.5);
  // Residuals show only the share r of the noise. Without r, the other observations are taken to be wholly redundant.
  double redundancy = 0;
  for (const report::ImageSums& image : tallies.images) redundancy += image.r;
  if (outcome.options.quality != Quality::reliability)
    redundancy = static_cast<double>(summary.redundancy) -
                 static_cast<double>(summary.observations - 2 * tallies.reprojection.used);
  if (redundancy >= 1) summary.image_noise = std::sqrt(tallies.reprojection.squares / redundancy);
}

// The many image points decide sigma0. It scales every sd, also the part that stems from control and positions, whose
// sigmas were stated and need no scaling.
void check_proportion(Outcome& outcome) {
  constexpr double kTolerated = 1.25;
  const Summary& summary = outcome.summary;
  const double sigma0 = summary.sigma0.value_or(1);
  const bool alone = summary.observations == 2 * outcome.tallies.report.reprojection.used;
  if (alone || outcome.checks.cause || outcome.options.variance_components || !summary.image_noise ||
      (sigma0 < kTolerated && sigma0 > 1 / kTolerated))
    return;
  add_late_alert(
      outcome,
      {"image_weight", "", "",
       fmt::format("the image points have no stated sigma, and their noise is {:.2g} times what was assumed. They are "
                   "weighed wrongly against the other observations, which makes the sd unreliable; {}run again with "
                   "--image-sigma {:.2g}",
                   sigma0, sigma0 > 1 && !outcome.options.snoop ? "remove blunders with --snoop, or " : "",
                   *summary.image_noise)});
}

}  // namespace

void describe_image_points(Outcome& outcome) {
  set_pixel_figures(outcome);
  outcome.summary.sigmas_stated = states_image_sigma(outcome.input, outcome.options.read);
  if (outcome.summary.sigmas_stated) return;
  outcome.global_test.reset();
  check_proportion(outcome);
}

}  // namespace quire
