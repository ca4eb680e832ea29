#include "engine/linear/iterative/scaled_system.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "engine/linear/iterative/dense_factor.h"

namespace quire {
namespace {

// Clearing and adding up the lanes should cost little beside the pages.
std::size_t lane_count(const Grid& grid) {
  constexpr std::size_t kEntriesPerLane = 12, kMostLanes = 16;
  const std::size_t entries = grid.normal_bytes() / sizeof(double) / std::max(grid.unknowns(), 1U);
  return std::bit_floor(std::clamp<std::size_t>(entries / kEntriesPerLane, 2, kMostLanes));
}

}  // namespace

std::size_t ScaledSystem::resident_bytes(const Grid& grid) {
  std::size_t bytes = sizeof(float) * (lane_count(grid) + 1) * grid.unknowns();
  for (std::uint32_t block = 0; block < grid.blocks(); ++block)
    bytes += sizeof(double) * (grid.width(block) * grid.width(block) + 1);
  return bytes;
}

ScaledSystem::ScaledSystem(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> diagonal,
                           double damping, std::span<Pivot> pivots, CoarseLevel& coarse)
    : runtime_(runtime),
      grid_(grid),
      coarse_(coarse),
      table_(runtime.pager().table(kScaledTable)),
      first_scaling_(grid.blocks() + 1),
      single_(grid.unknowns() + kScaledRows),
      lanes_(lane_count(grid), single_) {
  table_.clear();
  for (std::uint32_t block = 0; block < grid.blocks(); ++block) {
    first_block_.resize(grid.normal_columns[block].page + 1, block);
    first_scaling_[block + 1] = first_scaling_[block] + grid.width(block) * grid.width(block);
    most_rows_ = std::max(most_rows_, rows_below(block));
  }
  const std::size_t pages = first_block_.size();
  first_block_.push_back(grid.blocks());
  scalings_.resize(first_scaling_.back());

  // From the last page back, since a column needs the W of the blocks below it.
  const std::size_t batch = 4 * runtime.workers().size();
  std::vector<std::vector<CoarseLevel::Share>> shares(batch);
  for (std::size_t end = pages; end > 0; end -= std::min(batch, end)) {
    if (runtime.stop_requested()) runtime.checkpoint();
    const std::size_t count = std::min(batch, end);
    runtime.workers().run(count, [&](std::size_t slot, int /*worker*/) {
      BlockColumns::Cursor cursor(normal, BlockColumns::Cursor::Access::read);
      for (std::uint32_t block = first_block_[end - 1 - slot]; block < first_block_[end - slot]; ++block) {
        const std::uint32_t first = grid.first_unknown[block];
        factor_block(block, cursor.values(block), &diagonal[first], damping, &pivots[first]);
      }
    });
    runtime.workers().run(count, [&](std::size_t slot, int /*worker*/) {
      BlockColumns::Cursor cursor(normal, BlockColumns::Cursor::Access::read);
      scale_page(end - 1 - slot, cursor, shares[slot]);
      cursor.retire();
    });
    for (const auto& some : std::span(shares).first(count)) {
      for (const CoarseLevel::Share& share : some) coarse.add(share);
    }
  }
  coarse.factor(kShift);
}

std::size_t ScaledSystem::rows_below(std::uint32_t block) const {
  std::size_t rows = 0;
  for (const std::uint32_t below : grid_.pattern[block].subspan(1)) rows += grid_.width(below);
  return rows;
}

void ScaledSystem::factor_block(std::uint32_t block, const double* values, const double* diagonal, double damping,
                                Pivot* pivots) {
  const int width = static_cast<int>(grid_.width(block));
  std::vector<double> lower(values, values + width * width), column(width);
  for (int i = 0; i < width; ++i) {
    lower[i * width + i] += damping * diagonal[i];
    column[i] = pivots[i] == Pivot::held ? HUGE_VAL : kSingularRatio * diagonal[i];
  }
  const Block factor{lower.data(), width, width, width};
  factor_dense(factor, column.data());
  for (int j = 0; j < width; ++j) {
    if (pivots[j] != Pivot::held) pivots[j] = factor.row(j)[j] != 0 ? Pivot::regular : Pivot::singular;
    std::fill(column.begin(), column.end(), 0.0);
    column[j] = 1;
    solve_lower(factor, column.data());
    for (int i = 0; i < width; ++i) scaling_of(block)[i * width + j] = column[i];
  }
  coarse_.scale_block(block, lower.data());
}

void ScaledSystem::scale_page(std::uint32_t index, BlockColumns::Cursor& cursor,
                              std::vector<CoarseLevel::Share>& shares) {
  std::size_t floats = 1;
  for (std::uint32_t block = first_block_[index]; block < first_block_[index + 1]; ++block)
    floats += scaled_column_floats(rows_below(block), grid_.width(block));
  const Page page = table_.create(index, sizeof(float) * floats);
  auto* scaled = page.data<float>();
  scaled[floats - 1] = 0;
  shares.clear();
  std::vector<ScaledBlock> blocks;
  std::vector<std::uint32_t> clusters;
  std::vector<double> projections;
  for (std::uint32_t block = first_block_[index]; block < first_block_[index + 1]; ++block) {
    const auto below = grid_.pattern[block].subspan(1);
    const std::size_t width = grid_.width(block), rows = rows_below(block), stride = width * kCoarseStride;
    const auto describe = [&](std::uint32_t other, double* projection) {
      return ScaledBlock{static_cast<int>(grid_.width(other)), scaling_of(other), coarse_.vectors_of(other),
                         projection};
    };
    const auto slot_of = [&](std::uint32_t other) -> std::size_t {
      return std::find(clusters.begin(), clusters.end(), coarse_.cluster_of(other)) - clusters.begin();
    };
    clusters.clear();
    blocks.clear();
    for (const std::uint32_t other : below) {
      if (slot_of(other) == clusters.size()) clusters.push_back(coarse_.cluster_of(other));
    }
    projections.assign(clusters.size() * stride, 0);
    for (const std::uint32_t other : below) blocks.push_back(describe(other, &projections[slot_of(other) * stride]));
    scale_column(cursor.values(block) + width * width, blocks, rows, describe(block, nullptr), scaled);
    scaled += scaled_column_floats(rows, width);
    for (std::size_t slot = 0; slot < clusters.size(); ++slot) {
      CoarseLevel::Share& share = shares.emplace_back(CoarseLevel::Share{clusters[slot], coarse_.cluster_of(block)});
      for (std::size_t at = 0; at < stride; at += kCoarseStride) {
        for (int i = 0; i < kCoarseMotions; ++i) {
          for (int j = 0; j < kCoarseMotions; ++j)
            share.values[i][j] += projections[slot * stride + at + i] * coarse_.vectors_of(block)[at + j];
        }
      }
    }
  }
}

void ScaledSystem::scale(std::span<double> x) const {
  for (std::uint32_t block = 0; block < grid_.blocks(); ++block) {
    const std::uint32_t width = grid_.width(block);
    const double* scaling = &scalings_[first_scaling_[block]];
    double* own = &x[grid_.first_unknown[block]];
    for (std::uint32_t i = width; i-- > 0;) own[i] = std::inner_product(own, own + i + 1, scaling + i * width, 0.0);
  }
}

void ScaledSystem::unscale(std::span<double> x) const {
  for (std::uint32_t block = 0; block < grid_.blocks(); ++block) {
    const std::uint32_t width = grid_.width(block);
    const double* scaling = &scalings_[first_scaling_[block]];
    double* own = &x[grid_.first_unknown[block]];
    for (std::uint32_t j = 0; j < width; ++j) {
      own[j] *= scaling[j * width + j];
      for (std::uint32_t i = j + 1; i < width; ++i) own[j] += scaling[i * width + j] * own[i];
    }
  }
}

void ScaledSystem::multiply(std::span<const double> x, std::span<double> y) {
  const Workers& workers = runtime_.workers();
#pragma omp simd
  for (std::size_t i = 0; i < x.size(); ++i) single_[i] = static_cast<float>(x[i]);
  const std::size_t pages = first_block_.size() - 1;
  const auto first_page = [&](std::size_t lane) { return lane * pages / lanes_.size(); };
  // A column has nothing above its own block.
  const auto first_unknown = [&](std::size_t lane) { return grid_.first_unknown[first_block_[first_page(lane)]]; };
  workers.run(lanes_.size(), [&](std::size_t lane, int /*worker*/) {
    std::fill(lanes_[lane].begin() + first_unknown(lane), lanes_[lane].end(), 0.0F);
    std::vector<float> scratch(2 * (padded_rows(most_rows_) + kScaledRows));
    for (std::size_t index = first_page(lane); index < first_page(lane + 1); ++index) {
      Page page = table_.find(index);
      const bool missed = !page;
      if (missed) table_.prefetch(index + 1), page = table_.read(index);
      const float* scaled = page.data<float>();
      for (std::uint32_t block = first_block_[index]; block < first_block_[index + 1]; ++block) {
        scaled = multiply_column(scaled, block, grid_.pattern[block].subspan(1), grid_.first_unknown.data(),
                                 single_.data(), lanes_[lane].data(), scratch.data());
      }
      // Where S does not fit, the pages that stay should stay for good.
      if (missed && products_ > 0) page.retire();
    }
  });
  ++products_;
  constexpr std::size_t kPiece = 4096;
  workers.run((x.size() + kPiece - 1) / kPiece, [&](std::size_t piece, int /*worker*/) {
    const std::size_t first = piece * kPiece, end = std::min(first + kPiece, x.size());
#pragma omp simd
    for (std::size_t i = first; i < end; ++i) y[i] = single_[i] + kShift * x[i];
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      const float* part = lanes_[lane].data();
#pragma omp simd
      for (std::size_t i = std::max<std::size_t>(first, first_unknown(lane)); i < end; ++i) y[i] += part[i];
    }
  });
}

}  // namespace quire
