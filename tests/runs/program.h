// Running the program as a user does.
#pragma once

#include <doctest/doctest.h>

#include "tests/support/results.h"

namespace quire::test {

/// Returns the output of both streams.
inline std::string expect(const Scratch& folder, const std::string& command, int status,
                          std::initializer_list<const char*> words = {}) {
  const Finished finished = run_shell(command, folder.path());
  INFO(command, "\n", finished.output);
  CHECK(finished.status == status);
  for (const char* word : words) CHECK_MESSAGE(finished.output.find(word) != std::string::npos, word);
  return finished.output;
}

/// The peak resident set of an adjustment into `out`.
inline std::uint64_t peak_of(const Scratch& folder, const std::string& arguments) {
  expect(folder, "/usr/bin/time -q -f %M -o peak quire adjust -o out " + arguments, 0);
  return std::stoull(read_file(folder / "peak")) * kKiB;
}

}  // namespace quire::test
