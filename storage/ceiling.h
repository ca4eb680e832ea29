#pragma once

#include <string_view>

#include "storage/error.h"
#include "storage/units.h"

namespace quire {

/// The memory ceiling does not allow a step.
struct CeilingTooLow : StorageError {
  /// `why` completes "--memory is too small ...".
  CeilingTooLow(std::size_t limit, std::size_t wanted_limit, std::string_view why)
      : StorageError("--memory " + size_text(limit) + " is too small " + std::string(why) +
                     ": it needs at least --memory " + size_text(wanted_limit)),
        wanted(wanted_limit),
        purpose(why) {}

  std::size_t wanted;
  std::string purpose;
};

/// A ceiling to name for this need. The resident set differs a little from one run to the next.
inline std::size_t ceiling_above(std::size_t needed) { return needed + needed / 16 + kMiB; }

}  // namespace quire
