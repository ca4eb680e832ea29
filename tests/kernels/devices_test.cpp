#include "kernels/devices.h"

#include <doctest/doctest.h>

#include "storage/units.h"
#include "tests/kernels/backends.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

std::string printed_devices(const Scratch& scratch, const std::string& environment) {
  const std::string command = environment + " '" QUIRE_PROGRAM "' devices > '" + (scratch / "out").string() + "'";
  REQUIRE(std::system(command.c_str()) == 0);
  return read_file(scratch / "out");
}

TEST_CASE("the text of --device is checked") {
  CHECK(parse_device("auto").kind == DeviceRequest::Kind::automatic);
  CHECK(parse_device("cpu").kind == DeviceRequest::Kind::cpu);
  CHECK_FALSE(parse_device("opencl").index.has_value());
  CHECK(parse_device("opencl:12").index == 12);
  for (const char* text : {"", "gpu", "cpu:0", "opencl:", "opencl:-1", "opencl:1x", "opencl0", "opencl:99999999999"}) {
    CHECK_THROWS_AS(parse_device(text), std::invalid_argument);
  }
}

TEST_CASE("auto keeps small jobs and tight ceilings on the CPU") {
  CHECK(choose_backend("auto", 1e9, 2, kGiB)->name() == "cpu");
  CHECK(choose_backend("auto", 1e15, 2, 100 * kMiB)->name() == "cpu");
  CHECK(choose_backend("cpu", 1e15, 2, kGiB)->name() == "cpu");
}

TEST_CASE("an explicit OpenCL device is served or refused with the cause") {
  const std::string option = "opencl:" + std::to_string(opencl_device().index);
  CHECK(choose_backend(option, 1, 2, 4 * kGiB)->name() == option + " " + opencl_device().name);
  CHECK(choose_backend("opencl", 1, 2, 4 * kGiB)->name().starts_with("opencl:"));
  CHECK_THROWS_WITH_AS(choose_backend("opencl:99", 1, 2, kGiB), doctest::Contains("no device opencl:99"), DeviceError);
  CHECK_THROWS_WITH_AS(choose_backend("opencl", 1, 2, kOpenClRuntimeBytes - 30 * kMiB),
                       doctest::Contains("raise --memory by 30M"), DeviceError);
}

TEST_CASE("quire devices lists what is installed, and runs without any OpenCL platform") {
  const Scratch scratch;
  CHECK(printed_devices(scratch, "").find(opencl_device().name) != std::string::npos);

  const std::string bare = printed_devices(scratch, "OCL_ICD_VENDORS='" + scratch.path().string() + "'");
  CHECK(bare.find("\ncpu ") != std::string::npos);
  CHECK(bare.find("No OpenCL device") != std::string::npos);
}

}  // namespace
}  // namespace quire::test
