// The tables with a row for each point or observation, as named and typed columns. What a row holds is decided here and
// in the figures; how it is written is the sink's own affair.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace quire {

/// Statistics are good to this many significant digits.
inline constexpr int kFigureDigits = 10;

struct Column {
  enum class Type : std::uint8_t {
    text,
    integer,  ///< NaN where there is none, as for the other numbers.
    value,    ///< All its digits matter.
    figure,
  };
  std::string name;
  Type type;
  int digits = kFigureDigits;  ///< Of a figure.
};

struct ResultTable {
  std::string name;
  std::vector<Column> columns;
  bool is_long = false;  ///< It grows with the observations in any run.
};

/// Which of the optional columns the points have.
struct PointColumns {
  bool spherical = false;
  bool outer = false;
  bool compass = false;
  bool ellipse = false;
  bool geodetic = false;
};
ResultTable points_table(const PointColumns& has);
ResultTable residuals_table();
ResultTable other_residuals_table();
ResultTable relative_ellipses_table();
ResultTable misclosures_table();
ResultTable check_points_table();
ResultTable rejected_table();
ResultTable singularities_table();
ResultTable warnings_table();
/// Those of a linear system.
ResultTable unknowns_table();
ResultTable row_residuals_table();

}  // namespace quire
