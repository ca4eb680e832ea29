// One linear least-squares problem on the grid: from observation partitions to the solution of the reduced system and
// its cofactors. Every call can be interrupted, and goes on from the State that it is given.
#pragma once

#include <functional>

#include "engine/linear/iterative/conjugate_gradients.h"
#include "engine/linear/normal/leverage.h"
#include "engine/linear/qr/qr.h"
#include "quire/options.h"

namespace quire {

class ReducedSystem {
 public:
  enum class Phase : std::uint8_t { empty, accumulating, factoring, factored, solved, inverted };

  /// Directions Y that the factor holds, though they are determined. The whole inverse is the factor's plus Y·Yᵀ.
  struct Border {
    std::vector<double> directions;  ///< Row-major, with a row per unknown.
    int columns = 0;
    bool present = false;

    void fields(auto& visit) { visit(directions, columns, present); }
  };

  struct State {
    Phase phase = Phase::empty;
    std::uint64_t next_strip = 0;
    std::uint32_t inverse_pages = 0;
    std::vector<double> right;     ///< The right-hand side, and from `solved` on the solution.
    std::vector<double> diagonal;  ///< Of N, before any elimination.
    FactorProgress factor;
    std::vector<std::uint32_t> blurred;  ///< Singular unknowns whose pivots rounding had lifted past the test.
    QrProgress qr;
    Border border;
    GradientProgress gradients;
    bool inexact = false;          ///< The solution is that of conjugate gradients, and there is no factor.
    bool keeps_cofactors = false;  ///< They are those of an earlier problem.

    void fields(auto& visit) {
      visit(phase, next_strip, inverse_pages, right, diagonal, factor, blurred, qr);
      visit.since(3, border, gradients, inexact);
      visit.since(6, keeps_cofactors);
    }
  };

  /// Marks the unknowns to hold for the datum, given the diagonal of N.
  using ChooseHeld = std::function<void(std::span<const double> diagonal, std::span<Pivot> pivots)>;

  /// Asked after that. With a plan, conjugate gradients come first, and a factor only if they call for one.
  using ChooseGradients = std::function<std::optional<GradientPlan>()>;

  ReducedSystem(Runtime& runtime, const Grid& grid, Method method, State& state);

  /// Forgets the last problem and frees its pages.
  void reset();
  /// Likewise, but its cofactors stay until the next reset, for a problem that differs little. That one is not
  /// inverted.
  void reset_keeping_cofactors();
  /// Minimises |l + A·dx|² + damping·|diag(AᵀA)^½·dx|². Does nothing if that is done since the last reset.
  void solve(const EquationSource& source, double damping, const ChooseHeld& choose_held = {},
             const ChooseGradients& choose_gradients = {});
  /// After solve(), and not for QR. Adds Y·amounts to the solution. `singular` are held unknowns that Y does not free.
  void add_border(Border border, std::span<const double> amounts, std::span<const std::uint32_t> singular);
  /// Computes cofactors(), likewise once.
  void invert();
  /// Frees the factor's pages once the cofactors are all that is wanted. apply_inverse then needs a reset and a solve.
  /// A factor from QR stays, since find_leverage may need it.
  void drop_factor() {
    if (method_ == Method::cholesky) runtime_.pager().table(kFactorTable).clear();
  }
  bool has_factor() const { return grid_.pages.empty() || runtime_.pager().table(kFactorTable).contains(0); }
  /// Whether a reset replaces everything in this table.
  static bool owns(const std::string& table);
  /// X = N⁻¹·X for a row-major X with a row per unknown.
  void apply_inverse(double* x, int columns) const;
  /// Leverage::compute, after invert(). With QR, the figures that the explicit inverse blurs come from the factor.
  /// Several threads may call this at once.
  void find_leverage(StripWork& work, std::span<std::uint32_t> scratch, Leverage& leverage);

  bool keeps_cofactors() const { return state_.keeps_cofactors; }
  bool is_exact() const { return !state_.inexact; }
  bool gradients_stalled() const { return state_.gradients.ending == GradientEnding::stalled; }
  Method method() const { return method_; }
  std::span<const double> solution() const { return state_.right; }
  std::span<const Pivot> pivots() const { return state_.factor.pivots; }
  BlockColumns& cofactors() { return cofactors_; }
  /// The greatest ratio of a diagonal entry of N to its pivot, and its unknown. Cholesky loses about its logarithm in
  /// digits, and QR half as many.
  std::pair<double, std::uint32_t> worst_pivot() const;
  /// A lower bound on the greatest N_kk·Q_kk, and its unknown, from two substitutions in place of the inverse. The
  /// pivots alone can miss it by many powers of ten.
  std::pair<double, std::uint32_t> probe_inflation() const;
  /// Resident bytes that the State takes.
  static std::size_t state_bytes(const Grid& grid) { return std::size_t{29} * grid.unknowns(); }

  /// Seconds spent in each part since construction.
  struct Seconds {
    double accumulate = 0, factor = 0, substitute = 0, invert = 0, gradients = 0;
    int factorisations = 0, inversions = 0, gradient_steps = 0;
  } seconds;

 private:
  void start_accumulating();
  bool try_gradients(const ChooseGradients& choose, double damping);
  bool hold_blurred_pivots();
  void add_border_to_cofactors();

  Runtime& runtime_;
  const Grid& grid_;
  Method method_;
  State& state_;
  BlockColumns normal_;
  BlockColumns cofactors_;
};

}  // namespace quire
