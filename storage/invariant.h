// Checks of what the code itself promises. They stay on in release builds, so keep them out of the innermost loops.
#pragma once

#include <stdexcept>
#include <string>

namespace quire {

/// A fault of quire's own, as opposed to one of the input or the machine.
struct BrokenInvariant : std::logic_error {
  using std::logic_error::logic_error;
};

[[noreturn, gnu::cold, gnu::noinline]] inline void break_invariant(const char* promise, const char* function) {
  throw BrokenInvariant(std::string("in ") + function + ", it does not hold that " + promise);
}

/// `promise` says what `holds` tests, as in "a ray meets at most five objects".
inline void ensure(bool holds, const char* promise, const char* function = __builtin_FUNCTION()) {
  if (!holds) break_invariant(promise, function);
}

}  // namespace quire
