// The CPU's own loops against plain sums.
#include "kernels/cpu/product.h"

#include <doctest/doctest.h>

#include <cmath>
#include <random>

#include "kernels/cpu/rays.h"
#include "tests/support/lanes.h"

namespace quire::test {
namespace {

std::vector<double> random_values(std::size_t count, std::mt19937& random) {
  std::vector<double> values(count);
  for (double& value : values) value = static_cast<int>(random() % 17) - 8;  // So that every sum is exact.
  return values;
}

// Runs of neighbours, with gaps between them.
std::vector<int> random_list(int count, std::mt19937& random) {
  std::vector<int> list(count);
  const unsigned run = 1 + random() % 30;
  for (int i = 0, next = 0; i < count; ++i) list[i] = (next += random() % run == 0 ? 2 : 1) - 1;
  return list;
}

void check_product(int rows, int columns, int depth, unsigned variant, std::mt19937& random) {
  INFO(rows, " by ", columns, " by ", depth, ", variant ", variant);
  const bool plain_a = (variant & 1) != 0, plain_b = (variant & 2) != 0, lower = (variant & 4) != 0;
  const std::vector<int> a_rows = random_list(plain_a ? rows : depth, random);
  const std::vector<int> a_columns = random_list(plain_a ? depth : rows, random);
  const std::vector<int> c_rows = random_list(rows, random), c_columns = random_list(columns, random);
  std::vector<double> a = random_values((a_rows.back() + 1) * (a_columns.back() + 1), random);
  std::vector<double> b = random_values(depth * columns, random);
  std::vector<double> c = random_values((c_rows.back() + 1) * (c_columns.back() + 1), random);
  const int a_stride = a_columns.back() + 1, c_stride = c_columns.back() + 1;
  std::vector<double> expected = c;
  Multiplier().add(
      -1, {{a.data(), 0, 0, a_stride}, a_rows.data(), plain_a ? rows : depth, a_columns.data(), plain_a ? depth : rows},
      plain_a ? Side::plain : Side::transposed,
      plain_b ? Block{b.data(), depth, columns, columns} : Block{b.data(), columns, depth, depth},
      plain_b ? Side::plain : Side::transposed,
      {{c.data(), 0, 0, c_stride}, c_rows.data(), rows, c_columns.data(), columns},
      lower ? Multiplier::Part::lower : Multiplier::Part::all);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < columns; ++j) {
      const int at = c_rows[i] * c_stride + c_columns[j];
      if (lower && j > i) expected[at] = c[at];
      for (int k = 0; k < depth && !(lower && j > i); ++k) {
        expected[at] -= a[a_rows[plain_a ? i : k] * a_stride + a_columns[plain_a ? k : i]] *
                        b[plain_b ? k * columns + j : j * depth + k];
      }
    }
  }
  CHECK(c == expected);
}

TEST_CASE("scattered and transposed products are exact, and touch nothing else") {
  for_each_vector_width([] {
    std::mt19937 random(3);
    for (unsigned variant = 0; variant < 48; ++variant) {
      check_product(1 + random() % 40, 1 + random() % 60, 1 + random() % 20, variant, random);
    }
    for (unsigned variant = 0; variant < 4; ++variant) check_product(11, 401, 390, variant, random);
    check_product(420, 400, 3, 4, random);
  });
}

// One point in blocks 0, 2 and 3, as the column of block 0 sees it.
void check_rays(int width, std::mt19937& random) {
  CAPTURE(width);
  constexpr int kRays = 3;
  const auto size = static_cast<std::uint32_t>(width);
  const std::vector<Link> links = {{0, size}, {2, size}, {3, size}, {}};
  const std::vector<std::uint32_t> row_of = {0, size, 3 * size, 2 * size};
  const std::vector<double> a = random_values(2 * width * kRays + 1, random), q = random_values(6 * kRays + 1, random);
  const std::vector<double> residual = random_values(2 * kRays + 1, random),
                            c = random_values(4 * width * width, random);
  const RayArrays arrays{links.data(), a.data(), q.data(), residual.data()};
  const std::vector<RayTerm> terms = {{0, 0, 0, kRays}};
  std::vector<double> normal = c, inverse = c, right(width), diagonal(width);
  std::vector<RowProducts> products(2 * kRays), expected(2 * kRays);
  accumulate_rays({normal.data(), width, row_of.data()}, arrays, terms, right.data(), diagonal.data());
  multiply_rays({inverse.data(), width, row_of.data()}, arrays, terms, products.data());

  const auto entry = [&](int row, int unknown) { return a[(row / 2 * width + unknown) * 2 + row % 2]; };
  for (int j = 0; j < width; ++j) {
    CHECK(right[j] == -entry(0, j) * residual[0] - entry(1, j) * residual[1]);
    CHECK(diagonal[j] == entry(0, j) * entry(0, j) + entry(1, j) * entry(1, j));
    for (int place = 0; place < kRays * width; ++place) {
      const int ray = place / width, i = place % width, at = (row_of[links[ray].block] + i) * width + j;
      double sum = c[at];
      for (int pair = 0; pair < 4; ++pair) {
        const int row = 2 * ray + pair / 2, own = pair % 2;
        const double product = entry(row, i) * entry(own, j);
        if (row == own) sum += product;
        if (ray == 0) expected[row].with_own[own] += product * c[at];
        for (int k = 0; k < 3; ++k) {
          sum -= product * q[3 * row + k] * q[3 * own + k];
          expected[row].with_group[k] += product * c[at] * q[3 * own + k];
          if (ray > 0) expected[own].with_group[k] += product * c[at] * q[3 * row + k];
        }
      }
      if (ray > 0 || i >= j) CHECK(normal[at] == sum);
    }
  }
  for (int row = 0; row < 2 * kRays; ++row) {
    for (int k = 0; k < 3; ++k) CHECK(products[row].with_group[k] == expected[row].with_group[k]);
    for (int k = 0; k < 2; ++k) CHECK(products[row].with_own[k] == expected[row].with_own[k]);
  }
}

TEST_CASE("the loops for rays follow their formulas at every width") {
  for_each_vector_width([] {
    std::mt19937 random(4);
    for (int width = kLeastRayWidth; width <= static_cast<int>(kMostRayWidth); ++width) check_rays(width, random);
  });
}

}  // namespace
}  // namespace quire::test
