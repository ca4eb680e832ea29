#include "kernels/workers.h"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <exception>

namespace quire {

struct Workers::Arena {
  explicit Arena(int threads)
      : allowance(tbb::global_control::max_allowed_parallelism, std::max(threads, available())), arena(threads) {}
  tbb::global_control allowance;
  tbb::task_arena arena;
};

Workers::Workers(int threads) : size_(std::max(threads, 1)) {
  if (size_ > 1) arena_ = std::make_unique<Arena>(size_);
}

Workers::~Workers() = default;

int Workers::available() { return tbb::info::default_concurrency(); }

void Workers::run(std::size_t count, const std::function<void(std::size_t, int)>& task) const {
  if (size_ == 1 || count <= 1) {
    for (std::size_t index = 0; index < count; ++index) task(index, 0);
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  const auto drain = [&](int worker) {
    try {
      for (std::size_t index = 0; !failed && (index = next++) < count;) task(index, worker);
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };
  arena_->arena.execute([&] {
    tbb::task_group group;
    const int helpers = static_cast<int>(std::min<std::size_t>(size_, count));
    for (int worker = 1; worker < helpers; ++worker) group.run([&drain, worker] { drain(worker); });
    drain(0);
    group.wait();
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace quire
