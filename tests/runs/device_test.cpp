// Whole adjustments on the OpenCL back end.
#include <doctest/doctest.h>

#include "tests/runs/program.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

void check_same_statistics(const std::filesystem::path& a, const std::filesystem::path& b) {
  CHECK(read_file(a / "singularities.csv") == read_file(b / "singularities.csv"));
  double worst = 0;
  for (const char* table : {"images.csv", "points.csv", "residuals.csv"}) {
    const auto first = read_csv(a / table);
    const auto second = read_csv(b / table);
    REQUIRE(first.size() == second.size());
    for (std::size_t i = 0; i < first.size(); ++i) {
      for (const auto& [column, cell] : first[i]) {
        if (!column.starts_with("sd_") && !column.starts_with("r_")) continue;
        REQUIRE(cell.empty() == second[i].at(column).empty());
        if (!cell.empty())
          worst =
              worse(worst, std::abs(first[i](column) - second[i](column)) / (column[0] == 'r' ? 1 : first[i](column)));
      }
    }
  }
  CHECK(worst < 1e-8);
}

TEST_CASE("OpenCL gives the CPU's statistics and singularities, and the CPU continues after it has failed") {
  const Scratch folder;
  expect(
      folder,
      "quire simulate globe --points 4000 --self-calibrate -o in && sed -n '2s/^[^,]*/weak/p' in/images.csv | cut -d, "
      "-f1-8 | sed 's/$/,,,,,,/' >> in/images.csv",
      0);
  expect(folder, "quire adjust in -o cpu --device cpu && quire adjust in -o opencl --device opencl", 0);
  CHECK(read_csv(folder / "cpu/singularities.csv").size() == 6);
  CHECK(read_file(folder / "opencl/summary.json").find("\"device\": \"opencl") != std::string::npos);
  check_same_statistics(folder / "cpu", folder / "opencl");

  expect(folder, "QUIRE_OPENCL_FAIL_AFTER=400 quire adjust in -o failed --device opencl", 1, {"--device cpu"});
  expect(folder, "quire adjust in -o failed --device cpu", 0, {"continued from a checkpoint"});
  check_same_statistics(folder / "cpu", folder / "failed");

  expect(folder, "mkdir none && OCL_ICD_VENDORS=$PWD/none quire adjust in -o without", 0);
  expect(folder, "OCL_ICD_VENDORS=$PWD/none quire adjust in -o refused --device opencl", 1, {"OpenCL"});
}

}  // namespace
}  // namespace quire::test
