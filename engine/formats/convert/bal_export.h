#pragma once

#include <filesystem>

#include "engine/formats/convert/point_groups.h"

namespace quire {

/// Writes a BAL file. Cameras must have square pixels and at most two radial terms that distort the projection;
/// their principal points go into the measurements.
class BalExport : public PointGroups {
 public:
  BalExport(Pager& pager, std::function<void(const Warning&)> on_warning)
      : PointGroups(pager, std::move(on_warning), "BAL") {}

  /// Also writes bal_ids_file(file) if any id differs from its index.
  void write(const Network& network, const std::filesystem::path& file, bool split_cameras);

 private:
  struct Lens {
    std::array<double, 3> intrinsics{};  ///< f k1 k2
    std::array<double, 2> principal_point{};
    double y_sign = 1;
  };
  Lens lens_of(const Network& network, const Camera& camera) const;
  std::vector<Lens> lenses_of(const Network& network, bool split_cameras);
};

/// A table of `object, index, id`.
std::filesystem::path bal_ids_file(const std::filesystem::path& file);

}  // namespace quire
