// The panel operations on the CPU: BLAS-3 wherever rows are contiguous, and through a cache-sized buffer elsewhere.
#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/backend.h"
#include "kernels/cpu/dense.h"
#include "kernels/cpu/vector_clones.h"

namespace quire {
namespace {

constexpr int kScalarCholesky = 32;
constexpr int kBufferDoubles = 96 * 1024;

Block whole(const Panel& panel) { return {panel.values, panel.rows, panel.width, panel.width}; }

void scalar_cholesky(const Block& a, const double* least_pivots, Pivot* pivots) {
  for (int j = 0; j < a.columns; ++j) {
    double* row = a.row(j);
    double pivot = row[j];
    for (int k = 0; k < j; ++k) pivot -= row[k] * row[k];
    if (pivots[j] == Pivot::regular && !(pivot > least_pivots[j])) pivots[j] = Pivot::singular;
    row[j] = pivots[j] == Pivot::regular ? std::sqrt(pivot) : 0;
    const double scale = pivots[j] == Pivot::regular ? 1 / row[j] : 0;
    for (int i = j + 1; i < a.columns; ++i) {
      double* below = a.row(i);
      double sum = below[j];
      for (int k = 0; k < j; ++k) sum -= below[k] * row[k];
      below[j] = sum * scale;
    }
  }
}

void block_cholesky(const Block& a, const double* least_pivots, Pivot* pivots) {
  if (a.columns <= kScalarCholesky) return scalar_cholesky(a, least_pivots, pivots);
  const int left = (a.columns / 2 + kScalarCholesky - 1) / kScalarCholesky * kScalarCholesky;
  const int right = a.columns - left;
  const Block below = a.part(left, right, 0, left);
  block_cholesky(a.part(0, left, 0, left), least_pivots, pivots);
  divide_by_transposed(a.part(0, left, 0, left), below);
  multiply_lower(-1, below, below, 1, a.part(left, right, left, right));
  block_cholesky(a.part(left, right, left, right), least_pivots + left, pivots + left);
}

// Consecutive columns of an overlap that are consecutive in the ancestor too.
struct ColumnRun {
  int first;
  int target;
  int count;
};

QUIRE_VECTOR_CLONES void subtract_rows(const Block& from, const int* rows, std::span<const ColumnRun> runs,
                                       const Block& to) {
  for (int i = 0; i < from.rows; ++i) {
    for (const ColumnRun& run : runs) {
      const double* source = from.row(i) + run.first;
      double* target = to.row(rows[i]) + run.target;
#pragma omp simd
      for (int j = 0; j < run.count; ++j) target[j] -= source[j];
    }
  }
}

QUIRE_VECTOR_CLONES void collect_rows(const Block& from, const int* rows, std::span<const ColumnRun> runs,
                                      const Block& to) {
  for (int i = 0; i < to.rows; ++i) {
    for (const ColumnRun& run : runs) {
      const double* source = from.row(rows[i]) + run.target;
      double* target = to.row(i) + run.first;
#pragma omp simd
      for (int j = 0; j < run.count; ++j) target[j] = source[j];
    }
  }
}

class CpuWorker : public PanelWorker {
 public:
  void open_factor(const Panel& target) override { target_ = whole(target); }

  void subtract(const Panel& source, const Overlap& overlap) override {
    const Block rows = whole(source).part(overlap.first, source.rows - overlap.first);
    const Block columns = rows.part(0, overlap.columns);
    for_each_stretch(overlap, [&](int first, int count, bool contiguous) {
      const Block product = contiguous ? target_.part(overlap.rows[first], count, overlap.rows[0], overlap.columns)
                                       : buffer(count, overlap.columns);
      const double factor = contiguous ? -1 : 1;
      const double keep = contiguous ? 1 : 0;
      if (first == 0 && count >= overlap.columns) {
        multiply_lower(factor, rows.part(0, count), columns, keep, product);
      } else {
        multiply(factor, rows.part(first, count), Side::plain, columns, Side::transposed, keep, product);
      }
      if (!contiguous) subtract_rows(product, &overlap.rows[first], runs_, target_);
    });
  }

  void factor(std::span<const double> least_pivots, std::span<Pivot> pivots) override {
    const int width = target_.columns;
    const Block diagonal = target_.part(0, width);
    block_cholesky(diagonal, least_pivots.data(), pivots.data());
    for (int i = 0; i < width; ++i) std::fill(diagonal.row(i) + i + 1, diagonal.row(i) + width, 0.0);
    for_each_slab(target_, [&](const Block& slab) { divide_by_transposed(diagonal, slab); });
  }

  void open_inverse(const Panel* factor, const Panel& inverse, double* scratch) override {
    target_ = whole(inverse);
    quotient_ = {scratch, inverse.rows, inverse.width, inverse.width};
    if (factor == nullptr) return;
    // The scratch panel is [I; L21]·L11⁻¹, which has L11⁻¹ on top of U.
    const int width = inverse.width;
    const Block diagonal = whole(*factor).part(0, width);
    std::fill_n(scratch, width * width, 0.0);
    for (int i = 0; i < width; ++i) quotient_.row(i)[i] = 1;
    for (int first = 0; first < width; first += kTriangleStep) {
      const int end = std::min(width, first + kTriangleStep);
      divide(diagonal.part(0, end, 0, end), quotient_.part(first, end - first, 0, end));
    }
    for_each_slab(quotient_, [&](const Block& slab) {
      std::copy_n(factor->values + (slab.values - scratch), slab.rows * width, slab.values);
      divide(diagonal, slab);
    });
    std::fill(target_.row(width), target_.row(target_.rows), 0.0);
  }

  void gather(const Panel& ancestor, const Overlap& overlap) override {
    const Block u_columns = quotient_.part(overlap.first, overlap.columns);
    const Block z_columns = target_.part(overlap.first, overlap.columns);
    for_each_stretch(overlap, [&](int first, int count, bool contiguous) {
      const Block z = contiguous ? whole(ancestor).part(overlap.rows[first], count, overlap.rows[0], overlap.columns)
                                 : buffer(count, overlap.columns);
      if (!contiguous) collect_rows(whole(ancestor), &overlap.rows[first], runs_, z);
      multiply(-1, z, Side::plain, u_columns, Side::plain, 1, target_.part(overlap.first + first, count));
      const int mirrored = std::max(first, overlap.columns);  // The diagonal block is its own mirror image.
      const int below = first + count - mirrored;
      if (below <= 0) return;
      multiply(-1, z.part(mirrored - first, below), Side::transposed, quotient_.part(overlap.first + mirrored, below),
               Side::plain, 1, z_columns);
    });
  }

  void finish_inverse() override {
    // Z11 = [L11⁻¹; U]ᵀ·[L11⁻¹; −Z21] is symmetric, so only its lower part is multiplied out.
    const int width = target_.columns;
    const int below = target_.rows - width;
    for (int first = 0; first < width; first += kTriangleStep) {
      const int count = std::min(kTriangleStep, width - first);
      const Block z = target_.part(first, count, 0, first + count);
      multiply(1, quotient_.part(first, width - first, first, count), Side::transposed,
               quotient_.part(first, width - first, 0, z.columns), Side::plain, 0, z);
      if (below == 0) continue;
      multiply(-1, quotient_.part(width, below, first, count), Side::transposed,
               target_.part(width, below, 0, z.columns), Side::plain, 1, z);
    }
    for (int i = 0; i < width; ++i) {
      for (int j = 0; j < i; ++j) target_.row(j)[i] = target_.row(i)[j];
    }
  }

  void close() override {}

 private:
  static constexpr int kTriangleStep = 128;

  Block buffer(int rows, int columns) { return {buffer_.data(), rows, columns, columns}; }

  // The rows below the diagonal block, in pieces that stay in the cache.
  static void for_each_slab(const Block& panel, const auto& visit) {
    const int step = std::max(64, kBufferDoubles / panel.columns);
    for (int first = panel.columns; first < panel.rows; first += step) {
      visit(panel.part(first, std::min(step, panel.rows - first)));
    }
  }

  // Cuts the rows of an overlap into long stretches that are a plain block of the ancestor, and short scattered ones.
  void for_each_stretch(const Overlap& overlap, const auto& visit) {
    constexpr int kLongStretch = 192;
    runs_.clear();
    for (int j = 0; j < overlap.columns; ++j) {
      if (j == 0 || overlap.rows[j] != overlap.rows[j - 1] + 1) runs_.push_back({j, overlap.rows[j], 0});
      ++runs_.back().count;
    }
    const int total = static_cast<int>(overlap.rows.size());
    const int capacity = kBufferDoubles / overlap.columns;
    const auto is_plain = [&](int first, int count) {
      return runs_.size() == 1 && overlap.rows[first + count - 1] - overlap.rows[first] == count - 1;
    };
    for (int first = 0, count = 0; first < total; first += count) {
      count = std::min(kLongStretch, total - first);
      const bool contiguous = is_plain(first, count);
      if (contiguous) {
        while (first + count < total && is_plain(first, count + 1)) ++count;
      } else {
        count = std::min(capacity, total - first);
      }
      visit(first, count, contiguous);
    }
  }

  Block target_{};
  Block quotient_{};
  std::vector<ColumnRun> runs_;
  std::vector<double> buffer_ = std::vector<double>(kBufferDoubles);
};

class CpuBackend : public Backend {
 public:
  CpuBackend() { use_single_threaded_blas(); }
  std::string name() const override { return "cpu"; }
  std::unique_ptr<PanelWorker> make_worker() override { return std::make_unique<CpuWorker>(); }
  std::size_t workspace_bytes(int workers, std::size_t /*panel_bytes*/) const override {
    return workers * kBlasWorkspaceBytes;
  }
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend() { return std::make_unique<CpuBackend>(); }

}  // namespace quire
