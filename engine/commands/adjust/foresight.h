// What an adjustment will need, when memory has run out before its input was analysed.
#pragma once

#include "engine/formats/input.h"
#include "engine/job/allowance.h"

namespace quire {

/// Counts the rows of what stays resident, in a few buffers' worth of memory, and errs on the high side.
WorkingBytes foreseen_needs(const Input& input, const Options& options);

}  // namespace quire
