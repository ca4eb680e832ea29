// Limits that would corrupt memory if they were passed in silence.
#include <doctest/doctest.h>

#include "engine/model/trajectory.h"
#include "storage/invariant.h"

namespace quire::test {
namespace {

TEST_CASE("an unlisted object kind, and a sixth object on a ray, are caught") {
  Network network;
  const std::array<Parameter, 3> coordinates{};
  CHECK_THROWS_AS(network.add_object(static_cast<ObjectKind>(kObjectKinds.size()), "new", coordinates),
                  BrokenInvariant);
  const std::uint32_t point = network.add_object(ObjectKind::point, "A", coordinates);
  RayDerivatives derivatives;
  for (std::size_t i = 0; i < RayDerivatives::kMostObjects; ++i) derivatives.add(network, point);
  CHECK_THROWS_AS(derivatives.add(network, point), BrokenInvariant);
}

}  // namespace
}  // namespace quire::test
