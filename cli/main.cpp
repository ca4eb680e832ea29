#include <csignal>
#include <cstdio>
#include <exception>

#include "cli/commands.h"
#include "kernels/cpu/dense.h"
#include "quire/error.h"

namespace {

void add_commands(quire::cli::Command& program) {
  quire::cli::add_adjust(program);
  quire::cli::add_plan(program);
  quire::cli::add_status(program);
  quire::cli::add_solve(program);
  quire::cli::add_simulate(program);
  quire::cli::add_convert(program);
  quire::cli::add_shape(program);
  quire::cli::add_devices(program);
}

int fail(const std::exception& error, int status) {
  std::fprintf(stderr, "quire: error: %s\n", error.what());
  return status;
}

}  // namespace

// OpenBLAS starts threads as it loads, which spin for a tenth of a second. quire never uses them.
extern "C" [[gnu::weak]] int blas_thread_shutdown_();

int main(int argc, char** argv) {
  quire::use_single_threaded_blas();
  if (blas_thread_shutdown_ != nullptr) blas_thread_shutdown_();
  std::signal(SIGXFSZ, SIG_IGN);  // A file-size limit is then a failed write like any other.
  try {
    return quire::cli::run_program(argc, argv, add_commands);
  } catch (const quire::InputError& error) {
    return fail(error, 2);
  } catch (const std::exception& error) {
    return fail(error, 1);
  }
}
