// Start values are only guesses, so they are held against their own observations before any are trusted. What disagrees
// is resected or intersected anew, and what no start value can mend is named.
//
// A clean network costs one pass over its residuals. Everything else happens only where that pass has found something.
#pragma once

#include "engine/network/lineariser.h"

namespace quire {

/// A known value or a survey observation that the rest of the network contradicts outright.
struct Doubt {
  Warning what;
  bool fixed = false;  ///< It is about a point with fixed coordinates, which no rejection can set free.
  Triple given{};      ///< That point's known coordinates,
  Triple found{};      ///< and where the other observations put it.

  void fields(auto& visit) { visit(what, fixed, given, found); }
};

Doubt doubt_about_point(std::string_view id, const Vector3& given, const Vector3& found, bool fixed);

struct ScreeningResult {
  static constexpr std::size_t kMostDoubts = 100;

  std::uint64_t changes = 0;     ///< To values and verdicts.
  std::optional<Warning> cause;  ///< Something about the whole input that makes iterating pointless.
  double usual_miss = 0;         ///< Misses::usual.
  double vtpv_given = kAbsent;   ///< Of the start values, wherever some may have changed.
  std::vector<Doubt> doubts;
  std::vector<std::uint32_t> restarted;  ///< Points that are objects, and whose start values were wrong.

  void doubt(Doubt one) {
    if (doubts.size() < kMostDoubts) doubts.push_back(std::move(one));
  }
};

struct ScreeningContext {
  Runtime& runtime;
  const Problem& problem;
  Estimate& estimate;
  Weighting& weighting;
  RejectedCounts& rejected;
  Remarks& remarks;
  /// These are the start values. Later, only images and points are looked at.
  bool first;
  /// A robust iteration follows, so a point goes where most of its rays meet. Otherwise it moves only to fit all
  /// better.
  bool robust;
  bool snooping;  ///< It may reject, and will take back what turns out to be right.

  Lineariser lineariser() const { return {runtime.pager(), problem, estimate, weighting}; }
};

/// Offers no commit point: a stop request throws Cancelled, and the next run screens again.
ScreeningResult screen(const ScreeningContext& context);

}  // namespace quire
