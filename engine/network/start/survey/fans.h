// The horizontal angles of a survey in one form: at each station, fans of readings that share a zero.
#pragma once

#include <map>

#include "engine/model/network.h"

namespace quire {

struct Fan {
  struct Reading {
    std::uint32_t target;  ///< A point, or an azimuth mark.
    double turn;           ///< Its bearing less that of the fan's zero.
    double variance;       ///< An angle gives half of its own to each of its two readings.
    std::uint32_t measurement;
    bool correlated;
  };

  std::uint32_t orientation = kNone;  ///< The object of a direction set.
  double zero = kAbsent;              ///< Its bearing, if that is given.
  bool from_north = false;            ///< These are azimuths.
  std::vector<Reading> readings;
};

/// By station: its azimuths if it has any, then a fan for each direction set and each angle.
std::map<std::uint32_t, std::vector<Fan>> fans_of(const Network& network);

bool is_horizontal_angle(const Measurement& measurement);
/// How many of a measurement's first objects are its station and its targets.
std::size_t sighted_objects(const Measurement& measurement);

}  // namespace quire
