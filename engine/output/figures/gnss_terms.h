// The estimated shifts, drifts, lever arm and time offset, for gnss.csv and the report.
#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

struct GnssTerm {
  std::string_view flight, first_image;  ///< Empty for what all flights share.
  std::uint32_t positions;
  std::string name;
  double value, sd;
  std::string_view unit;
};

/// Alerts if the lever arm or the time offset is so loose that the linear model, and with it the sd, does not hold.
void doubt_gnss_terms(Outcome& outcome);

/// `sd` is by Network::parameters.
std::vector<GnssTerm> estimated_gnss_terms(const Outcome& outcome, std::span<const double> sd);

}  // namespace quire
