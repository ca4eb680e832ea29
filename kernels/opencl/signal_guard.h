#pragma once

#include <array>
#include <csignal>

namespace quire::opencl {

/// A runtime that compiles with LLVM installs signal handlers of its own. This puts the program's back.
class SignalHandlerGuard {
 public:
  SignalHandlerGuard() {
    for (int signal = 1; signal <= SIGSYS; ++signal) sigaction(signal, nullptr, &actions_[signal]);
  }
  ~SignalHandlerGuard() {
    for (int signal = 1; signal <= SIGSYS; ++signal) {
      // Setting even the same action again could discard a pending signal.
      struct sigaction now {};
      sigaction(signal, nullptr, &now);
      if (now.sa_handler != actions_[signal].sa_handler) sigaction(signal, &actions_[signal], nullptr);
    }
  }

 private:
  std::array<struct sigaction, SIGSYS + 1> actions_{};
};

}  // namespace quire::opencl
