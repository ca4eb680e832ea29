#pragma once

#include <doctest/doctest.h>

#include "kernels/cpu/vectors.h"

namespace quire::test {

/// Runs a check with the code for this processor, and with that for every lesser one.
void for_each_vector_width(const auto& check) {
  struct Restore {
    int lanes = vector_lanes;
    ~Restore() { vector_lanes = lanes; }
  } const widest;
  for (; vector_lanes >= 2; vector_lanes /= 2) {
    INFO(vector_lanes, " lanes");
    check();
  }
}

}  // namespace quire::test
