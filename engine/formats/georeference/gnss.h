// What RTK and PPK positions need beyond their noise: a shift and a drift for each flight, a lever arm, a time offset.
#pragma once

#include "engine/formats/georeference/known_points.h"

namespace quire {

/// ReadOptions::gnss.
struct GnssTerms {
  /// Throws InputError for a name that is none.
  explicit GnssTerms(const ReadOptions& options);

  bool by_flight() const { return shift || drift; }
  bool of_antenna() const { return time_offset || lever[0] || lever[1] || lever[2]; }

  bool shift = false, drift = false, time_offset = false;
  std::array<bool, 3> lever{};
};

/// Gives each position, which is in the frame by now, what its terms need: its flight, its time from the middle of
/// that, and its velocity. Throws InputError if times or control are missing.
void find_flights(KnownPoints& positions, const KnownPoints& control, const ReadOptions& options);

/// A Measurement for each position, and the objects of the terms.
void add_positions(const KnownPoints& positions, const ReadOptions& options, Network& network);

}  // namespace quire
