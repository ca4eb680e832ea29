// The geoid's height above the ellipsoid, and the deflection of the vertical: by station from a DNA geoid file, or
// anywhere from a grid that PROJ reads.
#pragma once

#include <filesystem>
#include <memory>

#include "engine/formats/id_index.h"
#include "engine/model/ellipsoid.h"

namespace quire {

/// Use an instance from one thread at a time.
class Geoid {
 public:
  /// A bare name such as egm96_15.gtx may also be one of PROJ's own grids. Empty if there is no such file.
  static std::filesystem::path find(const std::filesystem::path& name);
  static bool is_grid(const std::filesystem::path& file);

  /// With an empty path, the geoid is the ellipsoid.
  explicit Geoid(const std::filesystem::path& file);
  ~Geoid();

  /// Absent outside the grid, and for a station that the table lacks.
  double height(std::string_view station, const Geodetic& place) const;
  /// Likewise. The deflections of a grid are its slopes.
  GeoidValue at(std::string_view station, const Geodetic& place) const;
  /// Why that station has no value, and the remedy.
  std::string lack_of(std::string_view station) const;

 private:
  struct Grid;
  void read_table();

  std::string file_;
  std::unique_ptr<Grid> grid_;
  IdIndex stations_;
  std::vector<GeoidValue> values_;
};

/// Gives each station of a network on an ellipsoid its value. Nothing happens without a file.
void set_geoid(const std::filesystem::path& file, Network& network);

}  // namespace quire
