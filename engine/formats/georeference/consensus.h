// The similarity that most anchors agree on. Candidates come from the fewest anchors that determine one. The least
// misfit that a majority reaches (Rousseeuw's least median of squares) tells how well the good anchors fit, and the
// candidate that fits most within that tolerance is refined on them.
#pragma once

#include <functional>
#include <optional>

#include "engine/formats/georeference/anchor_fit.h"

namespace quire {

/// A share of the places' radius by which a model may well be deformed.
inline constexpr double kPlausibleMisfit = 0.02;

struct Consensus {
  Similarity fit;
  double radius = 0;       ///< The median distance of the known places from their middle.
  double misfit = 0;       ///< What the majority reaches.
  bool ambiguous = false;  ///< A quite different similarity fits as well.
};

/// Consensus::radius. There must be an anchor.
double radius_of(std::span<const Anchor> anchors);

/// Beyond this, a misfit is neither noise nor the model's deformation.
double outlier_limit(double typical_misfit, double radius, double sigma);

/// Nothing if no majority agrees. Of two majorities that fit alike, one whose fit `is_unlikely` loses.
std::optional<Consensus> find_consensus(std::span<const Anchor> anchors,
                                        const std::function<bool(const Similarity&)>& is_unlikely);

}  // namespace quire
