// What every back end must do.
#include <doctest/doctest.h>

#include "kernels/workers.h"
#include "tests/kernels/backends.h"
#include "tests/kernels/panel_system.h"

namespace quire::test {
namespace {

void check_against_dense(const PanelSystem& system, const std::vector<Pivot>& expected, double tolerance = 1e-12) {
  const DenseAnswer answer(system.matrix, expected);
  for_each_backend([&](Backend& backend) {
    const PanelSolution solution = solve_by_panels(backend, system);
    CHECK(solution.pivots == expected);
    CHECK(largest_error(system, solution, answer) < tolerance);
  });
}

TEST_CASE("factor and inverse equal the dense ones for panels of any size") {
  const std::vector<std::vector<int>> cuts = {
      {1}, {16}, {17, 1}, {32, 16, 48}, {1, 2, 15, 33, 6, 47, 9, 70}, {5, 40, kMaxPanelWidth, 131}, std::vector(90, 2)};
  for (const std::vector<int>& widths : cuts) {
    for (const double density : {0.3, 1.0}) {
      INFO(widths.size(), " panels, density ", density);
      const PanelSystem system(widths, density);
      check_against_dense(system, system.pivots);
    }
  }
}

TEST_CASE("unknowns of very different scales lose no digits") {
  PanelSystem system({21, 50, 7, 36}, 0.5);
  system.scale(12);
  check_against_dense(system, system.pivots);
}

TEST_CASE("singular and held unknowns are named and removed") {
  PanelSystem system({40, 19, 35}, 0.6);
  std::vector<Pivot> expected = system.pivots;
  for (const auto& [unknown, earlier] : {std::pair(15, 3), {16, 2}, {39, 20}, {58, 41}, {93, 60}}) {
    system.make_dependent(unknown, earlier);
    expected[unknown] = Pivot::singular;
  }
  for (const int unobserved : {0, 70}) {
    system.matrix.row(unobserved).setZero();
    system.matrix.col(unobserved).setZero();
    expected[unobserved] = Pivot::singular;
  }
  for (const int held : {7, 40, 75}) system.pivots[held] = expected[held] = Pivot::held;
  system.scale(6);
  check_against_dense(system, expected);
}

TEST_CASE("a pivot that is negative, not a number or only at its limit is singular") {
  for_each_backend([](Backend& backend) {
    std::vector<double> values(16, 0);
    values[0] = -1, values[5] = 4, values[10] = 4, values[15] = std::nan("");
    std::vector<Pivot> pivots(4, Pivot::regular);
    const auto worker = backend.make_worker();
    worker->open_factor({values.data(), 4, 4, fresh_key()});
    worker->factor(std::vector{0.0, 4.0, 3.999, 0.0}, pivots);
    CHECK(pivots == std::vector{Pivot::singular, Pivot::singular, Pivot::regular, Pivot::singular});
    CHECK(values == std::vector<double>{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0});
  });
}

TEST_CASE("the bits depend neither on interruptions nor on other workers") {
  const PanelSystem system({23, 9, 64, 18, 41}, 0.5);
  for_each_backend([&](Backend& backend) {
    const PanelSolution alone = solve_by_panels(backend, system);
    std::vector<PanelSolution> together(6);
    Workers(3).run(together.size(),
                   [&](std::size_t n, int) { together[n] = solve_by_panels(backend, system, n % 2 == 1); });
    for (const PanelSolution& solution : together) CHECK((solution == alone));
  });
}

TEST_CASE("workers may read one source at the same time") {
  constexpr int kWidth = 20, kBelow = 30, kUpdates = 100;
  std::vector<int> rows(kBelow);
  for (int n = 0; n < kBelow; ++n) rows[n] = n;
  for_each_backend([&](Backend& backend) {
    std::vector<double> ones((kWidth + kBelow) * kWidth, 1);
    const Panel source{ones.data(), kWidth + kBelow, kWidth, fresh_key()};
    std::vector<std::vector<double>> targets(6, std::vector<double>(kBelow));
    Workers(3).run(targets.size(), [&](std::size_t n, int) {
      const auto worker = backend.make_worker();
      worker->open_factor({targets[n].data(), kBelow, 1, fresh_key()});
      for (int update = 0; update < kUpdates; ++update) worker->subtract(source, {kWidth, 1, rows});
      worker->close();
    });
    for (const std::vector<double>& target : targets) CHECK(target == std::vector<double>(kBelow, -kUpdates * kWidth));
  });
}

}  // namespace
}  // namespace quire::test
