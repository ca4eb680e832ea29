#include "kernels/workers.h"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

namespace quire {
namespace {

// A task that waited for tasks of its own could be handed one that waits for it.
thread_local bool inside_task = false;

std::exception_ptr failure_of(const auto& action) {
  try {
    action();
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

}  // namespace

void back_off(int round) {
  constexpr int kSpins = 200, kYields = 2000;
  if (round > kSpins + kYields) return std::this_thread::sleep_for(std::chrono::microseconds(100));
  if (round > kSpins) return std::this_thread::yield();
#ifdef __x86_64__
  __builtin_ia32_pause();
#endif
}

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
  if (size_ == 1 || count <= 1 || inside_task) {
    for (std::size_t index = 0; index < count; ++index) task(index, 0);
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  const auto drain = [&](int worker) {
    const bool outer = std::exchange(inside_task, true);
    const std::exception_ptr own = failure_of([&] {
      for (std::size_t index = 0; !failed && (index = next++) < count;) task(index, worker);
    });
    inside_task = outer;
    if (own && !failed.exchange(true)) failure = own;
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

void Workers::stream(const Stream& steps) const {
  std::mutex taking;
  std::size_t taken = 0;
  std::atomic<std::size_t> turn = 0;
  std::atomic<bool> ended = false;
  std::exception_ptr first_failure;
  run(size_, [&](std::size_t /*index*/, int worker) {
    for (;;) {
      for (int round = 0; !taking.try_lock(); ++round) back_off(round);
      std::unique_lock lock(taking, std::adopt_lock);
      if (ended) return;
      const std::size_t ticket = taken++;
      bool more = false;
      std::exception_ptr failure = failure_of([&] { more = steps.take(worker); });
      if (!more) ended = true;
      lock.unlock();
      if (more && steps.work) failure = failure_of([&] { steps.work(worker); });
      for (int round = 0; turn != ticket; ++round) back_off(round);
      if (more && !failure && !first_failure) failure = failure_of([&] { steps.finish(worker); });
      if (failure && !first_failure) first_failure = failure, ended = true;
      ++turn;
    }
  });
  if (first_failure) std::rethrow_exception(first_failure);
}

}  // namespace quire
