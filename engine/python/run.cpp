#include "engine/python/run.h"

#include <csignal>
#include <utility>

#include "engine/job/job.h"

namespace quire::python {

Run::Run(Options options, bool reports_progress, Command command) {
  if (reports_progress) {
    options.on_progress = [this](const Progress& now) {
      post({"progress", std::string(now.stage), std::string(now.task), std::string(now.unit), now.fraction, now.done});
    };
  }
  options.on_message = [this](std::string_view text, bool /*important*/) { post({"message", std::string(text)}); };
  options.on_warning = [this](std::string_view text) { post({"warning", std::string(text)}); };
  options.cancelled = [this] { return stopping_.load(); };
  thread_ = std::thread(&Run::work, this, std::move(options), std::move(command));
}

void Run::work(const Options& options, const Command& command) {
  // Python's handlers interrupt system calls. The workers inherit this mask.
  sigset_t signals;
  sigfillset(&signals);
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) sigdelset(&signals, fault);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  try {
    with_public_errors([&] { result_ = command(options); });
  } catch (...) {
    failure_ = std::current_exception();
  }
  const std::lock_guard lock(mutex_);
  ended_ = true;
  changed_.notify_all();
}

void Run::post(Event event) {
  std::unique_lock lock(mutex_);
  if (stopping_) return;
  event_ = std::move(event);
  changed_.notify_all();
  changed_.wait(lock, [&] { return !event_ || stopping_; });
}

std::optional<Run::Event> Run::next(double seconds) {
  std::unique_lock lock(mutex_);
  if (fetched_) {
    event_.reset();
    changed_.notify_all();
  }
  changed_.wait_for(lock, std::chrono::duration<double>(seconds), [&] { return event_ || ended_; });
  fetched_ = event_.has_value();
  return event_;
}

void Run::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
  }
  if (thread_.joinable()) thread_.join();
}

std::vector<std::string> Run::result() {
  stop();
  if (failure_) std::rethrow_exception(failure_);
  return result_;
}

}  // namespace quire::python
