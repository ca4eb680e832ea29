#pragma once

namespace quire {

/// The IAU rotation model of a body.
struct RotationModel {
  int naif_id = 0;

  void fields(auto& visit) { visit(naif_id); }
};

}  // namespace quire
