#include "engine/model/network.h"

#include <algorithm>

#include "quire/error.h"
#include "storage/invariant.h"

namespace quire {

std::uint32_t Network::add_object(ObjectKind kind, std::string id, std::span<const Parameter> values) {
  const auto line = static_cast<std::size_t>(kind);
  ensure(line < kObjectKinds.size() && kObjectKinds[line].kind == kind, "every object kind has its line in the table");
  ensure(!has_angles(kind) || values.size() >= 6, "an object with angles has six parameters or more");
  objects.push_back(
      {std::move(id), static_cast<std::uint32_t>(parameters.size()), static_cast<std::uint32_t>(values.size()), kind});
  parameters.insert(parameters.end(), values.begin(), values.end());
  return static_cast<std::uint32_t>(objects.size() - 1);
}

std::uint16_t Network::group(std::string_view name) {
  constexpr std::size_t kMaxGroups = 1000;
  const auto found = std::find(groups.begin(), groups.end(), name);
  if (found != groups.end()) return static_cast<std::uint16_t>(found - groups.begin());
  if (groups.size() >= kMaxGroups) {
    throw InputError("more than 1000 observation groups; a group should gather observations of like precision");
  }
  groups.emplace_back(name);
  return static_cast<std::uint16_t>(groups.size() - 1);
}

}  // namespace quire
