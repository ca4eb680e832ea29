#include "engine/formats/matrix_market.h"

#include <doctest/doctest.h>

#include <cmath>
#include <random>

#include "quire/error.h"
#include "tests/support/files.h"

namespace quire {
namespace {

/// Row after row.
std::vector<double> market_dense(const std::string& text) {
  const test::Scratch folder;
  test::write_file(folder / "a.mtx", text);
  MatrixMarketReader reader(folder / "a.mtx");
  const MatrixMarketHeader& header = reader.header();
  std::vector<double> dense(header.rows * header.columns);
  reader.read([&](std::int64_t row, std::int64_t column, double value) {
    REQUIRE((row >= 0 && row < header.rows && column >= 0 && column < header.columns && std::isfinite(value)));
    dense[row * header.columns + column] += value;
  });
  return dense;
}

const char* const kMarketBanner = "%%MatrixMarket matrix ";

TEST_CASE("Matrix Market layouts and symmetries") {
  const std::pair<std::string, std::vector<double>> cases[] = {
      {"coordinate real general\n% note\n\n2 3 3\n1 3 1.5D+01\n% more\n2 1 -2 % why\n1 3 +1\n\n", {0, 0, 16, -2, 0, 0}},
      {"Coordinate Integer\r\n 2\t1  1\r\n2.0e0 1 7", {0, 7}},
      {"coordinate real general\n1 2 0\n", {0, 0}},
      {"coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", {0, 1, 1, 1}},
      {"coordinate real hermitian\n2 2 1\n1 2 3\n", {0, 3, 3, 0}},
      {"coordinate real skew-symmetric\n2 2 1\n2 1 3\n", {0, -3, 3, 0}},
      {"array real general\n2 3\n1\n2\n3\n4\n5\n6\n", {1, 3, 5, 2, 4, 6}},
      {"array double general\n3 1\n1 2\n3\n", {1, 2, 3}},
      {"array real symmetric\n3 3\n1\n2\n3\n4\n5\n6\n", {1, 2, 3, 2, 4, 5, 3, 5, 6}},
      {"array real skew-symmetric\n3 3\n1\n2\n3\n", {0, -1, -2, 1, 0, -3, 2, 3, 0}}};
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    CHECK(market_dense(kMarketBanner + entry.first) == entry.second);
  }
  CHECK(market_dense("\xEF\xBB\xBF\n% made by\n %MatrixMarket vector coordinate real general\n3 1\n2 5\n") ==
        std::vector<double>{0, 5, 0});
}

TEST_CASE("bad Matrix Market files are refused with line and cause") {
  const std::array<const char*, 2> cases[] = {
      {"coordinate complex general\n1 1 1\n1 1 1 0\n", "a.mtx:1: the values are complex"},
      {"sparse real general\n", "a.mtx:1: the banner has 'sparse'"},
      {"array pattern general\n", "cannot be a pattern"},
      {"coordinate real general\n% only\n", "ends before the matrix's size"},
      {"coordinate real general\n-2 2 1\n", "a.mtx:2: the number of rows is '-2'"},
      {"coordinate real general\n2 99999999999999999999 1\n", "the number of columns"},
      {"array real general\n4000000000 4000000000\n", "no file holds"},
      {"array real general\n2 2 4\n", "follows the size"},
      {"coordinate real symmetric\n2 3 0\n", "not square"},
      {"coordinate real general\n2 2 1\n0 1 1\n", "a.mtx:3: the row is '0'"},
      {"coordinate real general\n2 2 1\n1 3 1\n", "a.mtx:3: the column is '3'"},
      {"coordinate real general\n2 2 1\n1.5 1 1\n", "whole number"},
      {"coordinate real general\n2 2 1\n1 1 nan\n", "not a finite number"},
      {"coordinate real general\n2 2 1\n1 1\n", "ends before the value"},
      {"coordinate real general\n2 2 1\n1 1 1 0\n", "one real value"},
      {"coordinate pattern general\n2 2 1\n1 1 5\n", "no value"},
      {"coordinate real general\n2 2 2\n1 1 1\n", "after 1 of the 2 entries"},
      {"coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "a.mtx:4: there are more than"},
      {"coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "a.mtx:4: there are entries on both sides"},
      {"coordinate real skew-symmetric\n2 2 1\n1 1 1\n", "zero diagonal"},
      {"array real general\n2 2\n1 2\n3 4\n", "column after column"}};
  for (const auto& entry : cases) {
    CHECK_THROWS_WITH_AS(market_dense(std::string(kMarketBanner) + entry[0]), doctest::Contains(entry[1]), InputError);
  }
  CHECK_THROWS_WITH_AS(market_dense(""), doctest::Contains("no Matrix Market file"), InputError);
  CHECK_THROWS_WITH_AS(market_dense("2 2 1\n1 1 1\n"), doctest::Contains("no Matrix Market file"), InputError);
}

TEST_CASE("a cut Matrix Market file is refused, and a mutated one is refused or stays in range") {
  const std::string whole =
      std::string(kMarketBanner) + "coordinate real symmetric\n3 3 3\n1 1 1.250e+01\n3 1 -2.500e-01\n3 2 7.125e+02\n";
  for (std::size_t size = 0; size + 1 < whole.size(); ++size)
    CHECK_THROWS_AS(market_dense(whole.substr(0, size)), InputError);
  std::mt19937 random(9);
  const std::string_view letters("0129-+.eD% \n\0\xff", 14);
  int refused = 0;
  for (int trial = 0; trial < 400; ++trial) {
    std::string text = whole;
    const std::size_t at = random() % text.size();
    const std::size_t removed = random() % 3;
    text.replace(at, removed, 1, letters[random() % letters.size()]);
    try {
      market_dense(text);
    } catch (const InputError&) {
      ++refused;
    }
  }
  CHECK(refused > 200);
}

TEST_CASE("well1033 reads whole" * doctest::skip(test::no_data("matrices"))) {
  MatrixMarketReader reader(test::data_folder() / "matrices/well1033.mtx");
  std::vector<double> squares(reader.header().columns);
  reader.read([&](std::int64_t /*row*/, std::int64_t column, double value) { squares[column] += value * value; });
  CHECK(squares.size() == 320);
  for (const double sum : squares) REQUIRE(std::abs(sum - 1) < 1e-7);  // Its columns are normalised.
}

}  // namespace
}  // namespace quire
