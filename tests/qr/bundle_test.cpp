#include <doctest/doctest.h>

#include <cmath>

#include "tests/support/results.h"

namespace quire::test {
namespace {

// Counts the cells that differ by more than the rounding of their printed digits.
int cells_apart(const std::filesystem::path& found, const std::filesystem::path& expected) {
  const std::vector<CsvRecord> left = read_csv(found);
  const std::vector<CsvRecord> right = read_csv(expected);
  REQUIRE(left.size() == right.size());
  REQUIRE(!left.empty());
  int apart = 0;
  for (std::size_t row = 0; row < left.size(); ++row) {
    for (const auto& [column, cell] : right[row]) {
      if (left[row].at(column) == cell) continue;
      const double value = right[row](column);
      apart += std::abs(left[row](column) - value) < 1e-5 * std::abs(value) + 1e-8 ? 0 : 1;
    }
  }
  return apart;
}

TEST_CASE("a bundle block adjusts to the same figures by either method") {
  for (const std::string datum : {"control", "free"}) {
    CAPTURE(datum);
    const Scratch scratch;
    SimulateOptions block = small_block();
    block.datum = datum;
    const std::filesystem::path input = simulate(block, scratch / "block").input;
    Options options = test_options();
    const Summary cholesky = run_adjustment(input, scratch / "cholesky", options);
    options.method = Method::qr;
    const Summary qr = run_adjustment(input, scratch / "qr", options, datum == "free" ? finest_paging() : TestHooks{});
    CHECK(qr.converged);
    CHECK(qr.datum_defect == (datum == "free" ? 7 : 0));
    CHECK(qr.redundancy == cholesky.redundancy);
    CHECK(qr.vtpv == doctest::Approx(cholesky.vtpv).epsilon(1e-10));
    for (const std::string table : {"points.csv", "images.csv", "residuals.csv"}) {
      CAPTURE(table);
      CHECK(cells_apart(scratch / "qr" / table, scratch / "cholesky" / table) == 0);
    }
  }
}

}  // namespace
}  // namespace quire::test
