#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <exception>
#include <iostream>

#include "cli/commands.h"
#include "engine/job/printable.h"
#include "kernels/cpu/dense.h"
#include "quire/error.h"
#include "storage/machine.h"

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
  std::fprintf(stderr, "quire: error: %s\n", quire::printable(error.what()).c_str());
  return status;
}

// As it loads, OpenBLAS starts a thread for each core, which maps 128 MiB and spins, for ever if `ulimit -v` forbids
// that. quire never uses them. The environment cannot be changed this early, so the libraries load with one core in
// sight.
cpu_set_t all_cores;
bool cores_hidden = false;

void hide_cores() {
  if (sched_getaffinity(0, sizeof all_cores, &all_cores) != 0) return;
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  cores_hidden = sched_setaffinity(0, sizeof one, &one) == 0;
}
#ifndef __SANITIZE_ADDRESS__  // The sanitizer is not ready yet, and needs all the address space anyway.
[[gnu::used, gnu::section(".preinit_array")]]
#endif
[[maybe_unused]] void (*const before_libraries)() = hide_cores;

// A closed stream's number would go to the next file that is opened, and the messages into that file.
void occupy_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

void require_output_written() {
  errno = 0;
  if (std::cout.flush() && std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
  throw quire::MachineError(std::string("cannot write to standard output") + (errno != 0 ? ": " : "") +
                            (errno != 0 ? std::strerror(errno) : ""));
}

}  // namespace

int main(int argc, char** argv) {
  if (cores_hidden) sched_setaffinity(0, sizeof all_cores, &all_cores);
  occupy_standard_streams();
  quire::use_single_threaded_blas();
  // A file-size limit and a closed pipe are then failed writes like any other.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  try {
    const int status = quire::cli::run_program(argc, argv, add_commands);
    require_output_written();
    return status;
  } catch (const std::bad_alloc&) {
    return fail(quire::MachineError(quire::memory_failure()), 1);
  } catch (const quire::InputError& error) {
    return fail(error, 2);
  } catch (const std::exception& error) {
    return fail(error, 1);
  }
}
