#include "engine/output/figures/columns.h"

#include "engine/formats/text/words.h"

namespace quire {
namespace {

constexpr int kRoughDigits = 6;
constexpr std::string_view kEllipseColumns = "ellipse_a ellipse_b ellipse_azimuth";
constexpr std::string_view kUncertaintyColumns = "uncertainty_horizontal uncertainty_vertical";

class TableLayout {
 public:
  explicit TableLayout(std::string name, bool is_long = false) : table{std::move(name), {}, is_long} {}

  TableLayout& text(std::string_view names) { return add(names, Column::Type::text); }
  TableLayout& integers(std::string_view names) { return add(names, Column::Type::integer); }
  TableLayout& values(std::string_view names) { return add(names, Column::Type::value); }
  TableLayout& figures(std::string_view names, int digits = kFigureDigits) {
    return add(names, Column::Type::figure, digits);
  }

  ResultTable table;

 private:
  TableLayout& add(std::string_view names, Column::Type type, int digits = kFigureDigits) {
    for (std::string& name : split_words(names)) table.columns.push_back({std::move(name), type, digits});
    return *this;
  }
};

}  // namespace

ResultTable points_table(const PointColumns& has) {
  TableLayout layout("points", true);
  layout.text("point").values("x y z sigma_x sigma_y sigma_z").text("role");
  layout.figures("sd_x sd_y sd_z cov_xy cov_xz cov_yz").integers("rays").figures("angle", kRoughDigits);
  layout.integers("datum").figures("ellipsoid_a ellipsoid_b ellipsoid_c", kRoughDigits + 1);
  layout.figures("ellipsoid_azimuth ellipsoid_elevation", kRoughDigits - 1);
  if (has.spherical) {
    layout.values("latitude longitude radius").figures("sd_latitude sd_longitude sd_radius");
    layout.figures("intersection_error", kRoughDigits);
  }
  if (has.outer) layout.figures("outer_x outer_y outer_z");
  if (has.compass) layout.figures("sd_east sd_north sd_up").values("sigma_east sigma_north sigma_up");
  if (has.ellipse) layout.figures(kEllipseColumns, kRoughDigits + 1).figures(kUncertaintyColumns, kRoughDigits + 1);
  if (has.geodetic) layout.values("latitude longitude ellipsoidal_height crs_x crs_y crs_z");
  return layout.table;
}

ResultTable residuals_table() {
  TableLayout layout("residuals", true);
  layout.text("image point").figures("v_x v_y r_x r_y w_x w_y mdb_x mdb_y influence_x influence_y");
  return layout.figures("shift_x shift_y", kRoughDigits).table;
}

ResultTable other_residuals_table() {
  TableLayout layout("other_residuals", true);
  layout.text("type id to component group").figures("sigma v r w mdb influence");
  return layout.figures("shift", kRoughDigits).figures("observed adjusted", 15).table;
}

ResultTable relative_ellipses_table() {
  TableLayout layout("relative_ellipses");
  layout.text("from to")
      .figures("distance")
      .figures(kEllipseColumns, kRoughDigits + 1)
      .figures("sd_up", kRoughDigits + 1);
  return layout.figures(kUncertaintyColumns, kRoughDigits + 1).figures("ppm", kRoughDigits).table;
}

ResultTable misclosures_table() {
  TableLayout layout("misclosures");
  layout.text("kind route").integers("legs").figures("length");
  return layout.figures("dx dy dz misclosure sigma angular sigma_angular", kRoughDigits + 1).table;
}

ResultTable check_points_table() {
  TableLayout layout("check_points");
  layout.text("point").figures("dx dy dz distance sd_x sd_y sd_z");
  return layout.figures("test_x test_y test_z", kRoughDigits).table;
}

ResultTable rejected_table() {
  TableLayout layout("rejected");
  layout.text("image point type id to component action reason").integers("round").figures("v");
  return layout.figures("test", kRoughDigits).text("message").table;
}

ResultTable singularities_table() { return TableLayout("singularities").text("object id component cause").table; }
ResultTable warnings_table() { return TableLayout("warnings").text("kind image point message").table; }

ResultTable unknowns_table() { return TableLayout("unknowns", true).integers("unknown").values("value sd").table; }
ResultTable row_residuals_table() { return TableLayout("residuals", true).integers("row").figures("v r w mdb").table; }

}  // namespace quire
