// What the verdict needs to know of the points and observations, gathered as they stream past.
#pragma once

#include <map>

#include "engine/statistics/assessment.h"

namespace quire {

struct Evidence {
  static constexpr std::size_t kMostNamed = 100;

  struct Counted {
    static constexpr std::size_t kStoredBytes = 8;

    std::uint32_t all = 0, contradicted = 0;
  };
  /// An observation in use.
  struct Worst {
    double w = 0;          ///< Its size, against the stated sigma whatever the loss.
    double influence = 0;  ///< How many a-priori sd it may have moved the result.
    std::string name, misfit;

    void fields(auto& visit) { visit(w, influence, name, misfit); }
  };

  static constexpr std::size_t kBytesPerObject = 2 * sizeof(Counted);

  std::vector<std::uint32_t> behind;  ///< By image: its rays in use whose point is behind it.
  std::vector<Counted> known;         ///< By object: its observed parameters and positions.
  std::vector<Counted> measured;      ///< By object: its survey observations.
  Counted control;                    ///< Points that are no objects.
  Worst worst_ray, worst_other;
  /// What snooping has rejected apart from image points, by the words for its object or observation.
  std::map<std::string, std::string> rejected_known, rejected_measurements;
  std::uint64_t unnamed_rejections = 0;
  /// Known points whose rays are all rejected, and some grossly wrong, with the largest w of those.
  std::map<std::string, double> unseen_control;
  std::vector<Warning> named;  ///< The first of each kind of the import's warnings.

  void fields(auto& visit) {
    visit(behind, known, measured, control, worst_ray, worst_other, rejected_known, rejected_measurements,
          unnamed_rejections, unseen_control, named);
  }
};

/// Sizes of w that good observations do not reach, however many they are.
struct GrossLimits {
  GrossLimits(double vtpv, std::int64_t redundancy);

  double in_use, rejected;
};

/// For each strip, in order. `items` is empty for a strip of tracks, and `views` if no point is behind a camera.
void add_evidence(const StripFigures& figures, std::span<const Item> items, const Problem& problem,
                  const GrossLimits& limits, std::span<const View> views, Evidence& evidence);

}  // namespace quire
