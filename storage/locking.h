#pragma once

#include <mutex>

namespace quire {

/// Locks a mutex that is mostly held for an instant. Going to sleep and being woken takes longer than waiting for that.
inline std::unique_lock<std::mutex> lock_eagerly(std::mutex& mutex) {
  constexpr int kTries = 400;
  for (int attempt = 0; attempt < kTries; ++attempt) {
    if (mutex.try_lock()) return {mutex, std::adopt_lock};
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
  }
  return std::unique_lock(mutex);
}

}  // namespace quire
