// How long a prepared problem will take.
#pragma once

#include "engine/commands/adjust/needs.h"
#include "engine/network/lineariser.h"

namespace quire {

struct TimeNeeds {
  double iteration = 0, quality = 0, writing = 0;

  double total() const { return kUsualIterations * iteration + quality + writing; }
};
/// From timed samples of the strips and of the dense kernels.
TimeNeeds time_needs(Runtime& runtime, const Lineariser& lineariser, const Options& options, bool free_network);

}  // namespace quire
