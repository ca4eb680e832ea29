#pragma once

#include "engine/formats/georeference/user_frame.h"
#include "engine/output/figures/outcome.h"

namespace quire::report {

/// Empty tallies, with the maps and sensors laid out from a sample of the strips.
Tallies begin_tallies(const Outcome& outcome, const Lineariser& current);

/// For each strip, in order. `items` is empty for a strip of tracks.
void add_strip(const StripFigures& figures, std::span<const Item> items, const Outcome& outcome, const Views& views,
               const UserFrame& frame, Tallies& tallies);

/// What w is divided by, for any observation but an image point. Where no image sigma was stated, a small sigma0 says
/// nothing about the others.
double item_test_scale(const Outcome& outcome);

/// Whether the observations have r and w to report.
inline bool has_tests(const Outcome& outcome) {
  return outcome.options.quality == Quality::reliability && outcome.summary.sigma0.value_or(0) > 0;
}

}  // namespace quire::report
