#include "engine/linear/iterative/coarse_level.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/linear/iterative/dense_factor.h"

namespace quire {
namespace {

// The coarse matrix is dense, so it may take only a small share of what a product with S reads.
std::uint32_t cluster_count(const Grid& grid) {
  constexpr double kShareOfNormal = 1.0 / 16;
  constexpr std::uint32_t kLeastBlocks = 6, kMostClusters = 400;
  const double size = std::sqrt(kShareOfNormal * static_cast<double>(grid.normal_bytes()) / sizeof(double));
  const auto affordable = static_cast<std::uint32_t>(size / kCoarseMotions);
  return std::clamp(std::min(affordable, grid.blocks() / kLeastBlocks), 1U, kMostClusters);
}

}  // namespace

CoarseLevel::CoarseLevel(const Grid& grid, const CoarseSpace& space)
    : grid_(grid),
      space_(space),
      cluster_of_(grid.blocks()),
      members_(grid.blocks()),
      vectors_(std::size_t{grid.unknowns()} * kCoarseStride) {
  std::iota(members_.begin(), members_.end(), 0);
  split(members_, cluster_count(grid));
  matrix_.assign(std::size_t{1} * size() * size(), 0);
}

std::size_t CoarseLevel::resident_bytes(const Grid& grid) {
  const std::size_t size = kCoarseMotions * cluster_count(grid);
  return sizeof(double) * size * size + sizeof(float) * kCoarseStride * grid.unknowns() + 8 * grid.blocks();
}

// Cuts across the longest extent.
void CoarseLevel::split(std::span<std::uint32_t> blocks, std::uint32_t parts) {
  std::array<double, 3> mean{}, spread{};
  for (int axis = 0; axis < 3; ++axis) {
    for (const std::uint32_t block : blocks) mean[axis] += space_.places[block][axis];
    mean[axis] /= static_cast<double>(blocks.size());
    for (const std::uint32_t block : blocks) spread[axis] += std::abs(space_.places[block][axis] - mean[axis]);
  }
  if (parts == 1) {
    std::sort(blocks.begin(), blocks.end());
    for (const std::uint32_t block : blocks) cluster_of_[block] = clusters();
    centres_.push_back(mean);
    member_ends_.push_back(member_ends_.back() + blocks.size());
    return;
  }
  const auto axis = std::max_element(spread.begin(), spread.end()) - spread.begin();
  const std::size_t half = blocks.size() * (parts / 2) / parts;
  std::nth_element(blocks.begin(), blocks.begin() + half, blocks.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::pair(space_.places[a][axis], a) < std::pair(space_.places[b][axis], b);
  });
  split(blocks.first(half), parts / 2);
  split(blocks.subspan(half), parts - parts / 2);
}

void CoarseLevel::scale_block(std::uint32_t block, const double* lower) {
  const std::uint32_t width = grid_.width(block);
  std::vector<double> motions(width * kCoarseMotions);
  space_.motions(block, centres_[cluster_of_[block]], motions.data());
  float* rows = &vectors_[std::size_t{grid_.first_unknown[block]} * kCoarseStride];
  for (std::uint32_t i = 0; i < width; ++i) {
    for (int motion = 0; motion < kCoarseMotions; ++motion) {
      double sum = 0;
      for (std::uint32_t k = i; k < width; ++k) sum += lower[k * width + i] * motions[k * kCoarseMotions + motion];
      rows[i * kCoarseStride + motion] = std::isfinite(static_cast<float>(sum)) ? static_cast<float>(sum) : 0;
    }
  }
}

void CoarseLevel::add(const Share& share) {
  for (int i = 0; i < kCoarseMotions; ++i) {
    for (int j = 0; j < kCoarseMotions; ++j) {
      const std::size_t row = kCoarseMotions * share.row_cluster + i,
                        column = kCoarseMotions * share.column_cluster + j;
      matrix_[std::max(row, column) * size() + std::min(row, column)] += (row == column ? 2 : 1) * share.values[i][j];
    }
  }
}

void CoarseLevel::factor(double shift) {
  constexpr double kDependent = 1e-12;
  std::vector<double> least(size());
  for (std::uint32_t block = 0; block < grid_.blocks(); ++block) {
    const std::size_t first = kCoarseMotions * cluster_of_[block];
    for (std::uint32_t unknown = 0; unknown < grid_.width(block); ++unknown) {
      const float* z = vectors_of(block) + unknown * kCoarseStride;
      for (int i = 0; i < kCoarseMotions; ++i) {
        least[first + i] += kDependent * z[i] * z[i];
        for (int j = 0; j <= i; ++j) matrix_[(first + i) * size() + first + j] += (1 + shift) * z[i] * z[j];
      }
    }
  }
  factor_dense({matrix_.data(), size(), size(), size()}, least.data());
}

void CoarseLevel::precondition(const Workers& workers, std::span<const double> r, std::span<double> z) const {
  std::vector<double> amounts(size());
  // Calls use(the cluster's amounts, unknown, its row of Z), with the amounts in a private copy.
  const auto for_each_unknown = [&](const auto& use) {
    const std::size_t tasks = std::min<std::size_t>(clusters(), 2 * workers.size());
    workers.run(tasks, [&](std::size_t task, int /*worker*/) {
      for (std::size_t cluster = task * clusters() / tasks; cluster < (task + 1) * clusters() / tasks; ++cluster) {
        std::array<double, kCoarseStride> own{};
        std::copy_n(&amounts[kCoarseMotions * cluster], kCoarseMotions, own.begin());
        for (std::size_t member = member_ends_[cluster]; member < member_ends_[cluster + 1]; ++member) {
          const std::uint32_t block = members_[member];
          for (std::size_t unknown = grid_.first_unknown[block]; unknown < grid_.first_unknown[block + 1]; ++unknown)
            use(own, unknown, &vectors_[unknown * kCoarseStride]);
        }
        std::copy_n(own.begin(), kCoarseMotions, &amounts[kCoarseMotions * cluster]);
      }
    });
  };
  for_each_unknown([&](auto& sums, std::size_t unknown, const float* row) {
#pragma omp simd
    for (int i = 0; i < kCoarseStride; ++i) sums[i] += row[i] * r[unknown];
  });
  const Block factor{const_cast<double*>(matrix_.data()), size(), size(), size()};
  solve_lower(factor, amounts.data());
  solve_upper(factor, amounts.data());
  for_each_unknown([&](const auto& own, std::size_t unknown, const float* row) {
    double sum = r[unknown];
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < kCoarseStride; ++i) sum += row[i] * own[i];
    z[unknown] = sum;
  });
}

}  // namespace quire
