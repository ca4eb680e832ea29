#include <doctest/doctest.h>

#include "tests/kernels/backends.h"
#include "tests/kernels/panel_system.h"

namespace quire::test {
namespace {

// Decomposes the system's one panel, and gives Sᵀ·D·S.
Eigen::MatrixXd inverse_by_tiles(opencl::TileBackend& backend, const PanelSystem& system, std::vector<Pivot>& pivots) {
  const int size = system.widths[0];
  RowMajorMatrix values = system.matrix;
  opencl::InverseFactors factors;
  backend.decompose({values.data(), size, size}, system.least_pivots(), pivots, factors);
  const Eigen::MatrixXd s = Eigen::Map<RowMajorMatrix>(factors.s.data(), size, size);
  CHECK(s.isLowerTriangular(0));
  CHECK(s.diagonal().isOnes(0));
  const Eigen::MatrixXd st_d = s.transpose() * Eigen::Map<Eigen::VectorXd>(factors.d.data(), size).asDiagonal();
  return st_d * s;
}

TEST_CASE("the tile decomposition gives S and D whose product inverts M") {
  for (const int size : {1, 15, 16, 17, 100, kMaxPanelWidth + 21}) {
    INFO("size ", size);
    PanelSystem system({size}, 1);
    system.scale(8);
    const Eigen::VectorXd roots = system.matrix.diagonal().cwiseSqrt();
    for_each_opencl_backend([&](opencl::TileBackend& backend) {
      std::vector<Pivot> pivots = system.pivots;
      const Eigen::MatrixXd product = inverse_by_tiles(backend, system, pivots) * system.matrix;
      const Eigen::MatrixXd unitless = roots.asDiagonal() * product * roots.cwiseInverse().asDiagonal();
      CHECK((unitless - Eigen::MatrixXd::Identity(size, size)).norm() < 1e-12);
      CHECK(pivots == system.pivots);
    });
  }
}

TEST_CASE("the tile decomposition inverts what is regular of a singular matrix") {
  PanelSystem system({50}, 1);
  system.make_dependent(32, 5);
  system.pivots[11] = Pivot::held;
  std::vector<Pivot> expected = system.pivots;
  expected[32] = Pivot::singular;
  const DenseAnswer answer(system.matrix, expected);
  for_each_opencl_backend([&](opencl::TileBackend& backend) {
    std::vector<Pivot> pivots = system.pivots;
    CHECK((inverse_by_tiles(backend, system, pivots) - answer.inverse).norm() < 1e-12);
    CHECK(pivots == expected);
  });
}

TEST_CASE("a tall panel under an ill-conditioned block is solved to rounding error") {
  constexpr int kWidth = 37, kRows = 6000;
  RowMajorMatrix lower = RowMajorMatrix::Zero(kRows, kWidth);
  for (int i = 0; i < kRows; ++i) {
    for (int j = 0; j < std::min(i + 1, kWidth); ++j) lower(i, j) = i == j ? 1 : -0.4 + 0.2 * std::sin(i + 3.0 * j * i);
  }
  const RowMajorMatrix panel = lower.lazyProduct(lower.topRows(kWidth).transpose());
  for_each_backend([&](Backend& backend) {
    RowMajorMatrix factor = panel;
    std::vector<Pivot> pivots(kWidth, Pivot::regular);
    const auto worker = backend.make_worker();
    worker->open_factor({factor.data(), kRows, kWidth, fresh_key()});
    worker->factor(std::vector(kWidth, 0.0), pivots);
    CHECK((factor.lazyProduct(factor.topRows(kWidth).transpose()) - panel).norm() < 1e-15 * panel.norm());
  });
}

TEST_CASE("panels stay on the device, and the least recently used leaves first") {
  std::vector<double> values(100, 1);
  const std::size_t bytes = sizeof(double) * values.size();
  const auto backend = opencl::make_backend(
      opencl_device(), {.shape = opencl::Shape::vectors, .in_place = false, .cache_bytes = 2 * bytes});
  const auto worker = backend->make_worker();
  const auto is_uploaded = [&](std::uint64_t key) {
    const std::uint64_t before = backend->uploaded_bytes();
    double target = 0;
    worker->open_factor({&target, 1, 1});
    worker->subtract({values.data(), 100, 1, key}, {99, 1, std::vector{0}});
    worker->close();
    CHECK(target == -1);
    return backend->uploaded_bytes() > before;
  };
  std::vector pivots = {Pivot::regular};
  worker->open_factor({values.data(), 100, 1, 1});
  worker->factor(std::vector{0.0}, pivots);

  CHECK(is_uploaded(2));
  CHECK_FALSE(is_uploaded(1));
  CHECK(is_uploaded(3));
  CHECK_FALSE(is_uploaded(1));
  CHECK(is_uploaded(2));
  CHECK(is_uploaded(0));
  CHECK(is_uploaded(0));
}

TEST_CASE("a failure in mid-run is a DeviceError") {
  const PanelSystem system({20, 30}, 1);
  for (const int launches : {0, 9, 21}) {
    const auto backend = opencl::make_backend(
        opencl_device(), {.shape = opencl::Shape::vectors, .in_place = launches != 9, .fail_after = launches});
    CHECK_THROWS_WITH_AS(solve_by_panels(*backend, system), doctest::Contains("--device cpu"), DeviceError);
  }
}

TEST_CASE("the limits of a device are respected") {
  opencl::DeviceInfo device = opencl_device();
  device.largest_buffer_bytes = 10'000;
  CHECK_THROWS_WITH_AS(solve_by_panels(*opencl::make_backend(device), PanelSystem({40}, 1)),
                       doctest::Contains("12800 bytes"), DeviceError);
  device.has_doubles = false;
  CHECK_THROWS_WITH_AS(opencl::make_backend(device), doctest::Contains("no double precision"), DeviceError);
}

}  // namespace
}  // namespace quire::test
