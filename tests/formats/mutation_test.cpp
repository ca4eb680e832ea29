// Whatever a file holds, reading it ends in a network or in an InputError. The sanitizer build watches for the rest.
#include "tests/support/mutation.h"

#include <doctest/doctest.h>

#include <random>

#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

TEST_CASE("mutated inputs end in a result or in a message that names the file") {
  const Scratch scratch;
  FolderContent content = awkward_project();
  content["network.bal"] = tiny_bal();
  content["network.out"] = tiny_bundler();
  write_folder(scratch.path(), content);
  std::mt19937 random(6);
  for (const auto& entry : content) {
    const std::filesystem::path file = scratch / entry.first;
    int accepted = 0;
    constexpr int kTrials = 150;
    for (int trial = 0; trial < kTrials; ++trial) {
      INFO(entry.first, ", trial ", trial);
      write_file(file, mutated_text(entry.second, random));
      const std::string message = refusal_of([&] {
        const WholeInput input(entry.first.starts_with("network") ? file : scratch.path());
        for (const auto& ray : input.rays) REQUIRE(ray.second.image < input.network.images.size());
        for (const Parameter& parameter : input.network.parameters) REQUIRE_FALSE(std::isinf(parameter.value));
        ++accepted;
      });
      if (message != "accepted") CHECK_MENTIONS(message, scratch.path().string());
    }
    CHECK((accepted > 0 && accepted < kTrials));
    write_file(file, entry.second);
  }
}

}  // namespace
}  // namespace quire::test
