#pragma once

#include "engine/network/problem.h"

namespace quire {

/// An observation in the user's words.
struct ObservationName {
  std::string_view type, image, point;  ///< The last two are empty where they do not apply.
  std::string_view id, to;              ///< Of its first two objects.
  std::string component;
  double unit = 1;  ///< Its figures are divided by this.

  /// Such as "the direction 'A' to 'C'".
  std::string in_words() const;
};
/// `track` is null for an item.
ObservationName name_observation(const Problem& problem, Tag tag, const Track* track, int row);
/// For an item that is at hand, which saves fetching its measurement.
/// See Track for the flags.
ObservationName name_coordinate(std::string_view point, std::uint32_t axis, bool compass, bool surmised);
ObservationName name_item(const Problem& problem, const Item& item, int row);

}  // namespace quire
