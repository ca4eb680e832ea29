// Writes any network as a new COLMAP model, within the pager's budget:
//
//   ColmapExport model(pager, on_warning);
//   model.write(read_input(input, options, model), folder);
//
// What COLMAP cannot express (control, weights, other observations, missing start values, some cameras) is an
// InputError. Point ids that are numbers are kept, and the others are numbered after them.
#pragma once

#include <filesystem>
#include <functional>

#include "engine/formats/convert/point_groups.h"

namespace quire {

class ColmapExport : public PointGroups {
 public:
  ColmapExport(Pager& pager, std::function<void(const Warning&)> on_warning);

  using PointGroups::add;
  void add(const RayRecord& ray) override;

  void write(const Network& network, const std::filesystem::path& folder, bool binary = true);

 private:
  struct ImageTally {
    std::uint32_t keypoints = 0;
    std::array<double, 2> reach{};
  };
  class Output;

  std::vector<ImageTally> images_;
};

}  // namespace quire
