// The panel operations on the CPU.
#include <algorithm>
#include <cmath>

#include "kernels/backend.h"
#include "kernels/cpu/product.h"

namespace quire {
namespace {

constexpr int kScalarCholesky = 24;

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

class CpuWorker : public PanelWorker {
 public:
  void open_factor(const Panel& target) override { target_ = whole(target); }

  void subtract(const Panel& source, const Overlap& overlap) override {
    const Block rows = whole(source).part(overlap.first, source.rows - overlap.first);
    multiplier_.add(-1, rows, Side::plain, rows.part(0, overlap.columns), Side::transposed, shared(target_, overlap, 0),
                    Multiplier::Part::lower);
  }

  void factor(std::span<const double> least_pivots, std::span<Pivot> pivots) override {
    const int width = target_.columns;
    const Block diagonal = target_.part(0, width);
    const Block below = target_.part(width, target_.rows - width);
    block_cholesky(diagonal, least_pivots.data(), pivots.data());
    for (int i = 0; i < width; ++i) std::fill(diagonal.row(i) + i + 1, diagonal.row(i) + width, 0.0);
    multiplier_.divide(below, diagonal, Side::transposed, below);
  }

  void open_inverse(const Panel* factor, const Panel& inverse, double* scratch) override {
    target_ = whole(inverse);
    quotient_ = {scratch, inverse.rows, inverse.width, inverse.width};
    if (factor == nullptr) return;
    // The scratch panel is [I; L21]·L11⁻¹, which has L11⁻¹ on top of U.
    const int width = inverse.width;
    const int below = inverse.rows - width;
    const Block diagonal = whole(*factor).part(0, width);
    std::fill_n(scratch, width * width, 0.0);
    for (int i = 0; i < width; ++i) quotient_.row(i)[i] = 1;
    for (int first = 0; first < width; first += kTriangleStep) {
      const int end = std::min(width, first + kTriangleStep);
      const Block rows = quotient_.part(first, end - first, 0, end);
      multiplier_.divide(rows, diagonal.part(0, end, 0, end), Side::plain, rows);
    }
    multiplier_.divide(whole(*factor).part(width, below), diagonal, Side::plain, quotient_.part(width, below));
    std::fill(target_.values, target_.row(target_.rows), 0.0);
  }

  void gather(const Panel& ancestor, const Overlap& overlap) override {
    const int rows = static_cast<int>(overlap.rows.size());
    multiplier_.add(-1, shared(whole(ancestor), overlap, 0), Side::plain,
                    quotient_.part(overlap.first, overlap.columns), Side::plain, target_.part(overlap.first, rows));
    // The diagonal block is its own mirror image.
    multiplier_.add(-1, shared(whole(ancestor), overlap, overlap.columns), Side::transposed,
                    quotient_.part(overlap.first + overlap.columns, rows - overlap.columns), Side::plain,
                    target_.part(overlap.first, overlap.columns));
  }

  void finish_inverse() override {
    // Z11 = [L11⁻¹; U]ᵀ·[L11⁻¹; −Z21] is symmetric, so only its lower part is multiplied out.
    const int width = target_.columns;
    const int below = target_.rows - width;
    for (int first = 0; first < width; first += kTriangleStep) {
      const int end = std::min(width, first + kTriangleStep);
      const Block rows = quotient_.part(first, end - first, 0, end);
      multiplier_.add(1, rows, Side::transposed, rows, Side::plain, target_.part(0, end, 0, end),
                      Multiplier::Part::lower);
    }
    multiplier_.add(-1, quotient_.part(width, below), Side::transposed, target_.part(width, below), Side::plain,
                    target_.part(0, width), Multiplier::Part::lower);
    for (int i = 0; i < width; ++i) {
      for (int j = 0; j < i; ++j) target_.row(j)[i] = target_.row(i)[j];
    }
  }

  void close() override {}

 private:
  static constexpr int kTriangleStep = 96;

  // The ancestor's side of an overlap, from its row `first` on.
  static ScatteredBlock shared(const Block& ancestor, const Overlap& overlap, int first) {
    return {ancestor, overlap.rows.data() + first, static_cast<int>(overlap.rows.size()) - first, overlap.rows.data(),
            overlap.columns};
  }

  void block_cholesky(const Block& a, const double* least_pivots, Pivot* pivots) {
    if (a.columns <= kScalarCholesky) return scalar_cholesky(a, least_pivots, pivots);
    const int left = (a.columns / 2 + kScalarCholesky - 1) / kScalarCholesky * kScalarCholesky;
    const int right = a.columns - left;
    const Block below = a.part(left, right, 0, left);
    const Block corner = a.part(left, right, left, right);
    block_cholesky(a.part(0, left, 0, left), least_pivots, pivots);
    multiplier_.divide(below, a.part(0, left, 0, left), Side::transposed, below);
    multiplier_.add(-1, below, Side::plain, below, Side::transposed, corner, Multiplier::Part::lower);
    block_cholesky(corner, least_pivots + left, pivots + left);
  }

  Block target_{};
  Block quotient_{};
  Multiplier multiplier_;
};

class CpuBackend : public Backend {
 public:
  CpuBackend() { use_single_threaded_blas(); }
  std::string name() const override { return "cpu"; }
  std::unique_ptr<PanelWorker> make_worker() override { return std::make_unique<CpuWorker>(); }
  std::size_t workspace_bytes(int workers, std::size_t /*panel_bytes*/) const override {
    return workers * Multiplier::kPackedDoubles * sizeof(double);
  }
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend() { return std::make_unique<CpuBackend>(); }

}  // namespace quire
