// What the tables of observations share.
#pragma once

#include "engine/output/report/sections/sections.h"

namespace quire::report {

inline Cell test_cell(const Outcome& outcome, double test) {
  return fixed(test, 2).toned(Tone::bad, test > outcome.outlier_test.critical);
}

}  // namespace quire::report
