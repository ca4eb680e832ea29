// Nearly all of a reconstruction is points of one shape: a simple name, and members that are numbers or lists of them.
//
//     , "773": {"color": [36.0, 25.0, 16.0], "coordinates": [14.8, 16.6, 37.3]}
//
// Such text can be cut at any closing brace, so all threads read it. They stop at whatever else they meet and leave
// that to the JSON parser, which alone decides what is wrong.
#pragma once

#include <array>
#include <functional>

#include "engine/formats/opensfm/json_stream.h"
#include "kernels/workers.h"

namespace quire::opensfm {

struct PlainPoint {
  std::string_view id;
  std::array<double, 3> position;
  std::uint64_t line;           ///< As JsonPiece::line.
  std::string_view head, tail;  ///< Its value without blanks, before and after the list of its coordinates.
};

class PlainPoints {
 public:
  explicit PlainPoints(const Workers& workers) : workers_(workers) {}

  /// After each point that the parser has given. Visits the plain ones that follow, in order and one at a time, and the
  /// parser goes on behind them. Which ones those are does not depend on the threads.
  void read_on(const JsonPiece& point, const std::function<void(const PlainPoint&)>& visit);

 private:
  const Workers& workers_;
  std::uint64_t pause_ = 0;  // In points. Where few are plain, trying after each would not pay.
};

}  // namespace quire::opensfm
