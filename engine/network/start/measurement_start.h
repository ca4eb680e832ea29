// Start values from survey observations. Which coordinates of a point they use is measured_axes(), in
// engine/model/measurement_type.h.
#pragma once

#include <string>
#include <vector>

#include "engine/model/network.h"

namespace quire {

enum class Seeding : std::uint8_t {
  none,  ///< Set only what the known values determine, since more of them may come.
  free,  ///< Also choose what they leave open: a network without any coordinates starts at the origin.
};

struct Unstarted {
  std::uint32_t object = kNone;
  std::uint32_t measurement = kNone;  ///< One that uses it, for a file and a line to point at.
  std::string cause;                  ///< A sentence that names the object and the remedy.
};

/// Fills the absent values of points, orientations and models that the measurements reach, and leaves given values
/// alone. Shapes are fitted anew in each call, which lays their frames in Measurement::constants. Returns the objects
/// that still lack a value that some measurement needs. Time is near-linear in the measurements.
std::vector<Unstarted> start_measurements(Network& network, Seeding seeding);

/// What that takes at least. A large survey announces the rest once it knows how many points lack values.
std::size_t start_value_bytes(const Network& network);

}  // namespace quire
