// Whether a step is kept, how the next one is damped, and when the iteration ends. It sees only numbers.
//
// Steps are Gauss-Newton's until one fails, and then Levenberg-Marquardt's, with the damping of Nielsen, Damping
// parameter in Marquardt's method.
#pragma once

#include <cstdint>

namespace quire {

/// Why an iteration ended. Work folders store these numbers.
enum class Ending : std::uint8_t {
  none,
  negligible_step,    ///< An undamped step changed nothing that matters.
  slow_gain,          ///< Convergence is only linear, as with points near infinity, and the cost has stopped falling.
  nothing_to_gain,    ///< No step lowers the cost, and the linear model promises nothing either.
  given_minimum,      ///< No step was allowed, and the given values are at the minimum.
  solve_limit,        ///< The linear solves ran out.
  damping_exhausted,  ///< No step lowers the cost, however short, though the linear model says that one should.
  pointless,          ///< Screening has found a cause that no step can mend.
};

inline bool is_converged(Ending ending) { return ending != Ending::none && ending < Ending::solve_limit; }
/// Whether a higher limit on the solves would let it go on.
inline bool is_cut_short(Ending ending) { return ending == Ending::given_minimum || ending == Ending::solve_limit; }

struct TriedStep {
  double cost = 0;       ///< Before the step.
  double gain = 0;       ///< How far the cost fell.
  double predicted = 0;  ///< How far the linear model said that it would.
  double energy = 0;     ///< |A·dx|²: the step's size in sigmas, squared.
  double floor = 0;      ///< The energy below which a step is only rounding.
  bool keeps_focal_lengths = true;
  bool overzooms = false;     ///< See zoom.h.
  bool partial = false;       ///< It left some unknowns out, so it cannot show convergence.
  bool last_allowed = false;  ///< By the limit on the solves.
};

class StepPolicy {
 public:
  /// Too little to matter, but any damping restrains zooming images.
  static constexpr double kRestraintOnly = 1e-14;

  struct State {
    double damping = 0;
    double damping_growth = 2;
    double last_energy = 0;
    int slow_steps = 0;

    void fields(auto& visit) { visit(damping, damping_growth, last_energy, slow_steps); }
  };
  struct Judgement {
    bool accepted;
    Ending ending;
  };

  /// `rows` counts the scalar observations. A `rough` iteration ends as soon as the residuals are good enough to test.
  StepPolicy(double rows, bool rough, State& state) : rows_(rows), rough_(rough), state_(state) {}

  /// Also sets the damping of the next step.
  Judgement judge(const TriedStep& step);
  /// For values from another program, and a step that is not taken.
  static bool is_at_minimum(const TriedStep& step);
  /// Of the cost: a step with less energy can be the last.
  static double negligible_share(double rows, bool rough);

 private:
  double noise(const TriedStep& step) const;
  bool gains_enough(const TriedStep& step) const;
  bool is_negligible(const TriedStep& step) const;
  bool is_slow(const TriedStep& step) const;
  bool has_nothing_to_gain(const TriedStep& step) const;
  Ending ending_after(const TriedStep& step, bool accepted) const;
  bool needs_restraint(const TriedStep& step) const;
  void relax_damping(const TriedStep& step);
  void raise_damping(const TriedStep& step);

  double rows_;
  bool rough_;
  State& state_;
};

}  // namespace quire
