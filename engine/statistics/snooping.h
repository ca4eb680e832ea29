// Iterated data snooping. One blunder raises the test values of its neighbours, so a round rejects an observation only
// if it is the worst of its point, and fails even after allowing for the worst observation of each of its objects.
// A later round takes back what passes the test against the adjustment without it.
#pragma once

#include "engine/statistics/assessment.h"

namespace quire {

/// For Suspect::objects. A list in braces that is too short would name object 0 in the rest.
inline constexpr auto kNoSuspectObjects = [] {
  std::array<std::uint32_t, kMaxMeasurementObjects> none{};
  none.fill(kNone);
  return none;
}();

/// A change of verdict that a round considers.
struct Suspect {
  static constexpr std::size_t kStoredBytes = 48;

  std::uint64_t strip;
  std::uint32_t first_observation, observations;
  std::array<std::uint32_t, kMaxMeasurementObjects> objects;
  std::uint32_t component;
  float test;  ///< See OutlierTest.
  float redundancy;
  Verdict::State state;  ///< The new one.
  bool ambiguous;
};

/// Two observations explain an error about equally well if their squared test values are this close.
inline constexpr double kIndistinguishable = 2;

class Snooper {
 public:
  struct State {
    static constexpr std::size_t kStoredBytes = 72;

    int round = 0;
    PagedList<Suspect>::Extent suspects, rejections;  ///< Of the latest round.
    RejectedCounts rejected;
    std::uint64_t unsoundness = 0;  ///< Datum defect plus singular unknowns of the reduced system, before that round.
    bool cautious = false;          ///< One rejection in each component, which cannot make anything singular.
    bool was_cautious = false;
  };

  /// A quick round tests with the cofactors of an earlier one. Rejections since then have made the true ones larger, so
  /// its test values are too small if anything. Taking an observation back has the opposite effect, so it does
  /// that only with rays that hardly matter to the cofactors. Its rejections are undone together with those of that
  /// earlier round.
  Snooper(Pager& pager, const Problem& problem, State& state, bool quick = false);

  void begin_round();
  /// For each strip, in order.
  void examine(const StripFigures& figures, const OutlierTest& test);
  void flush() { suspects_->flush(); }
  /// Changes the verdicts, and returns how many.
  std::uint64_t decide(double critical, std::uint64_t unsoundness);
  /// After that: whether it has taken back what makes the cofactors at hand much too large.
  bool has_outdated_cofactors() const { return outdated_; }
  /// A round that rejects whatever `find` passes to its argument. Returns how many those are.
  std::uint64_t reject_all(const std::function<void(const std::function<void(const Suspect&)>&)>& find);
  /// Takes back the last round's rejections if they made the network singular or cut it apart: at first some, and
  /// all if it is called again with the harm still there.
  bool undo_if_harmful(std::uint64_t unsoundness);

 private:
  void examine_point(const StripFigures& figures, const PointFigures& point, const OutlierTest& test);
  void examine_alone(const StripFigures& figures, std::uint32_t observation, const Track* track,
                     const OutlierTest& test);
  Suspect suspect_of(const StripFigures& figures, std::uint32_t observation, const Track* track, double sigma0) const;
  bool is_for_quick_round(const Suspect& suspect) const;
  bool is_hardly_missed(const Suspect& suspect) const;
  void apply(const Suspect& change, bool undoing);

  Pager& pager_;
  const Problem& problem_;
  State& state_;
  bool quick_, outdated_ = false;
  std::optional<PagedList<Suspect>> suspects_;
  VerdictBook book_;
};

}  // namespace quire
