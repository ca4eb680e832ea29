#include "engine/linear/reduced_system.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "engine/linear/qr/sharp_cofactors.h"
#include "engine/linear/qr/sharp_leverage.h"
#include "engine/linear/stopwatch.h"
#include "storage/invariant.h"

namespace quire {
namespace {

constexpr const char* kNormalTable = "normal";
constexpr const char* kCofactorTable = "cofactors";

}  // namespace

ReducedSystem::ReducedSystem(Runtime& runtime, const Grid& grid, Method method, State& state)
    : runtime_(runtime),
      grid_(grid),
      method_(method),
      state_(state),
      normal_(runtime.pager().table(kNormalTable), grid),
      cofactors_(runtime.pager().table(kCofactorTable), grid) {}

void ReducedSystem::reset() {
  reset_keeping_cofactors();
  state_.keeps_cofactors = false;
  cofactors_.clear();
}

void ReducedSystem::reset_keeping_cofactors() {
  state_ = {.keeps_cofactors = true};
  normal_.clear();
  runtime_.pager().table(kInversePanelTable).clear();
  runtime_.pager().table(kFactorTable).clear();
  for (const char* table : kQrTables) runtime_.pager().table(table).clear();
}

bool ReducedSystem::owns(const std::string& table) {
  return table == kNormalTable || table == kCofactorTable || table == kFactorTable || table == kInversePanelTable ||
         table == kScaledTable || std::find(kQrTables.begin(), kQrTables.end(), table) != kQrTables.end();
}

void ReducedSystem::start_accumulating() {
  state_.right.assign(grid_.unknowns(), 0);
  state_.diagonal.assign(grid_.unknowns(), 0);
  state_.next_strip = 0;
  state_.qr = {};
  state_.phase = Phase::accumulating;
}

void ReducedSystem::solve(const EquationSource& source, double damping, const ChooseHeld& choose_held,
                          const ChooseGradients& choose_gradients) {
  const std::size_t unknowns = grid_.unknowns();
  FactorProgress& factor = state_.factor;
  Stopwatch watch;
  if (state_.phase == Phase::empty) {
    runtime_.budget().make_room(state_bytes(grid_), "for the unknowns of this network");
    factor = {0, std::vector(unknowns, Pivot::regular), std::vector<double>(unknowns), std::vector<float>(unknowns)};
    start_accumulating();
  }
  const bool qr = method_ == Method::qr;
  while (state_.phase < Phase::factored) {
    if (state_.phase == Phase::accumulating) {
      qr ? collect_rows(runtime_, grid_, source, damping, state_.diagonal, state_.next_strip, state_.qr.rows)
         : accumulate_normal_equations(runtime_, grid_, source, damping, normal_, state_.right, state_.diagonal,
                                       state_.next_strip, &state_.gradients.local_energy);
      if (choose_held && state_.blurred.empty()) choose_held(state_.diagonal, factor.pivots);
      state_.phase = Phase::factoring;
      seconds.accumulate += watch.lap();
    }
    const bool solved = try_gradients(choose_gradients, damping);
    seconds.gradients += watch.lap();
    if (solved) return;
    qr ? factor_qr(runtime_, grid_, state_.diagonal, damping, state_.qr, factor)
       : factor_cholesky(runtime_, grid_, normal_, state_.right, state_.diagonal, damping, factor);
    seconds.factor += watch.lap();
    ++seconds.factorisations;
    if (damping > 0 || !hold_blurred_pivots()) {
      state_.phase = Phase::factored;
    } else {
      start_accumulating();  // The rows, or N, are used up.
    }
  }
  if (state_.phase == Phase::factored) {
    for (const std::uint32_t unknown : state_.blurred) factor.pivots[unknown] = Pivot::singular;
    state_.right = factor.forward;
    solve_backward(runtime_, grid_, state_.right.data(), 1);
    factor.forward = std::vector<double>();
    state_.phase = Phase::solved;
    seconds.substitute += watch.lap();
  }
}

bool ReducedSystem::try_gradients(const ChooseGradients& choose, double damping) {
  GradientProgress& progress = state_.gradients;
  const bool factor_begun = state_.factor.pages_done > 0 || !state_.blurred.empty();
  if (!choose || factor_begun || progress.ending > GradientEnding::running) return false;
  const std::optional<GradientPlan> plan = choose();
  if (!plan) return false;
  solve_by_gradients(runtime_, grid_, normal_, state_.right, state_.diagonal, damping, state_.factor.pivots, *plan,
                     progress);
  seconds.gradient_steps += static_cast<int>(progress.gains.size());
  std::vector<double> solution = std::move(progress.x);
  if (progress.ending != GradientEnding::converged && method_ != Method::iterative) return false;
  state_.right = std::move(solution);
  state_.factor.forward = std::vector<double>();
  state_.inexact = true;
  state_.phase = Phase::solved;
  normal_.clear();
  return true;
}

// A small pivot magnifies rounding in the later ones, so a true zero can come out above the threshold. Pivot k stands
// for the direction z = L⁻ᵀ·e_k, with zᵀNz = 1.
// If that is no more than the rounding of zᵀ·diag(N)·z, N is singular along it.
bool ReducedSystem::hold_blurred_pivots() {
  const bool qr = method_ == Method::qr;  // Its rounding is in R, so both figures are squared.
  const float suspect_ratio = qr ? 1e-14F : 1e-7F;
  const double rounding = qr ? 1e-28 : 4e-15;
  FactorProgress& factor = state_.factor;
  std::vector<std::uint32_t> suspects;
  for (std::uint32_t unknown = 0; unknown < grid_.unknowns(); ++unknown) {
    if (factor.pivots[unknown] == Pivot::regular && factor.ratios[unknown] < suspect_ratio) suspects.push_back(unknown);
  }
  std::stable_sort(suspects.begin(), suspects.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return factor.ratios[a] < factor.ratios[b]; });
  const std::size_t row_bytes = sizeof(double) * grid_.unknowns();
  const std::size_t before = state_.blurred.size();
  // The smallest are tried first, a few at a time, for as long as any of them turns out singular.
  constexpr std::size_t kTogether = 8;
  for (std::size_t first = 0; first < suspects.size(); first += kTogether) {
    const std::size_t count = std::min(kTogether, suspects.size() - first);
    const Buffer buffer = runtime_.budget().allocate(count * row_bytes);
    auto* z = buffer.data<double>();
    std::fill_n(z, count * grid_.unknowns(), 0.0);
    for (std::size_t k = 0; k < count; ++k) z[suspects[first + k] * count + k] = 1;
    solve_backward(runtime_, grid_, z, static_cast<int>(count));
    const std::size_t found = state_.blurred.size();
    for (std::size_t k = 0; k < count; ++k) {
      double size = 0;
      for (std::size_t i = 0; i < grid_.unknowns(); ++i)
        size += state_.diagonal[i] * z[i * count + k] * z[i * count + k];
      if (size * rounding > 1) state_.blurred.push_back(suspects[first + k]);
    }
    if (state_.blurred.size() == found) break;
  }
  if (state_.blurred.size() == before) return false;
  for (const std::uint32_t unknown : state_.blurred) factor.pivots[unknown] = Pivot::held;
  factor.pages_done = 0;
  return true;
}

void ReducedSystem::add_border(Border border, std::span<const double> amounts,
                               std::span<const std::uint32_t> singular) {
  ensure(state_.phase == Phase::solved && method_ == Method::cholesky, "a border goes on a solved Cholesky factor");
  for (std::size_t unknown = 0; unknown < state_.right.size(); ++unknown) {
    state_.right[unknown] +=
        std::inner_product(amounts.begin(), amounts.end(), border.directions.data() + unknown * border.columns, 0.0);
  }
  for (const std::uint32_t unknown : singular) state_.factor.pivots[unknown] = Pivot::singular;
  state_.border = std::move(border);
}

void ReducedSystem::add_border_to_cofactors() {
  const std::size_t columns = state_.border.columns;
  const auto row_of = [&](std::uint32_t block, std::uint32_t i) {
    return &state_.border.directions[(grid_.first_unknown[block] + i) * columns];
  };
  BlockColumns::Cursor cursor(cofactors_, BlockColumns::Cursor::Access::modify);
  for (std::uint32_t column = 0; column < grid_.blocks(); ++column) {
    double* value = cursor.values(column);
    for (const std::uint32_t block : grid_.pattern[column]) {
      for (std::uint32_t i = 0; i < grid_.width(block); ++i) {
        for (std::uint32_t j = 0; j < grid_.width(column); ++j)
          *value++ += std::inner_product(row_of(block, i), row_of(block, i) + columns, row_of(column, j), 0.0);
      }
    }
  }
}

void ReducedSystem::invert() {
  if (state_.phase == Phase::inverted) return;
  ensure(is_exact() && !keeps_cofactors(), "only a factor is inverted, and not onto earlier cofactors");
  const Stopwatch watch;
  invert_selected(runtime_, grid_, cofactors_, state_.inverse_pages);
  if (method_ == Method::qr) sharpen_cofactors(runtime_, grid_, state_.diagonal, cofactors_, state_.qr.sharpened);
  if (state_.border.columns > 0) add_border_to_cofactors();
  state_.phase = Phase::inverted;
  seconds.invert += watch.seconds();
  ++seconds.inversions;
}

void ReducedSystem::apply_inverse(double* x, int columns) const {
  ensure(is_exact(), "only a factor is substituted");
  const std::size_t rank = state_.border.columns;
  std::vector<double> along(rank * columns);  // Yᵀ·X
  const auto for_each_product = [&](const auto& add) {
    for (std::size_t at = 0; at < state_.border.directions.size(); ++at) {
      for (int j = 0; j < columns; ++j)
        add(state_.border.directions[at], x[at / rank * columns + j], along[at % rank * columns + j]);
    }
  };
  for_each_product([](double y, double entry, double& sum) { sum += y * entry; });
  solve_forward(runtime_, grid_, x, columns);
  solve_backward(runtime_, grid_, x, columns);
  for_each_product([](double y, double& entry, double sum) { entry += y * sum; });
}

void ReducedSystem::find_leverage(StripWork& work, std::span<std::uint32_t> scratch, Leverage& leverage) {
  leverage.compute(work, cofactors_, scratch);
  if (method_ != Method::qr) return;
  work.elimination.reduce(work.equations);
  sharpen_leverage(runtime_.pager().table(kFactorTable), grid_, cofactors_, work, scratch, leverage);
}

std::pair<double, std::uint32_t> ReducedSystem::worst_pivot() const {
  std::pair<float, std::uint32_t> least = {1, 0};
  for (std::uint32_t unknown = 0; unknown < grid_.unknowns(); ++unknown) {
    if (pivots()[unknown] == Pivot::regular) least = std::min(least, {state_.factor.ratios[unknown], unknown});
  }
  return {1 / double{least.first}, least.second};
}

// One step of inverse iteration on the scaled matrix turns a random vector towards the weakest direction. The unknown
// that moves most then gets its exact cofactor.
std::pair<double, std::uint32_t> ReducedSystem::probe_inflation() const {
  const std::uint32_t unknowns = grid_.unknowns();
  if (unknowns == 0) return {1, 0};
  const Buffer buffer = runtime_.budget().allocate(sizeof(double) * unknowns);
  const std::span x(buffer.data<double>(), unknowns);
  std::minstd_rand random;  // Unseeded: every run must give the same answer.
  for (std::uint32_t k = 0; k < unknowns; ++k)
    x[k] = std::sqrt(state_.diagonal[k]) * (static_cast<double>(random()) / std::minstd_rand::max() - 0.5);
  apply_inverse(x.data(), 1);
  for (std::uint32_t k = 0; k < unknowns; ++k) x[k] = std::sqrt(state_.diagonal[k]) * std::abs(x[k]);
  const auto weakest = static_cast<std::uint32_t>(std::max_element(x.begin(), x.end()) - x.begin());
  std::fill(x.begin(), x.end(), 0.0);
  x[weakest] = 1;
  apply_inverse(x.data(), 1);
  return std::max(worst_pivot(), {state_.diagonal[weakest] * x[weakest], weakest});
}

}  // namespace quire
