#include "engine/formats/project/point_tables.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/project/correlated_control.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/formats/text/notation.h"
#include "engine/formats/text/words.h"
#include "engine/model/globe.h"

namespace quire {
namespace {

PointRole read_role(const CsvReader& table, CsvColumn column, const std::array<Parameter, 3>& position) {
  if (table.empty(column)) return PointRole::tie;
  const std::string role = lower_case(trim_blanks(table.text(column)));
  const auto none_has = [&](double Parameter::*member) {
    return std::all_of(position.begin(), position.end(), [&](const Parameter& p) { return std::isnan(p.*member); });
  };
  if (role == "check" && none_has(&Parameter::value)) table.fail("a check point needs coordinates to compare with");
  if (role == "control" && none_has(&Parameter::sigma)) {
    table.fail("a control point needs sigma_x, sigma_y or sigma_z; 0 fixes a coordinate");
  }
  if (role == "check") return PointRole::check;
  if (role == "datum") return PointRole::datum;
  if (role != "control" && role != "tie") table.fail(column, "which is not one of check, datum, control, tie");
  return PointRole::tie;
}

/// The column `fixed`, which stands for sigmas of 0. A stated sigma wins.
class FixedColumn {
 public:
  explicit FixedColumn(const CsvReader& table) : table_(table), column_(table.column("fixed")) {}

  /// Returns whether it holds a coordinate.
  bool apply(std::array<Parameter, 3>& position) {
    if (table_.empty(column_)) return false;
    const std::string word = lower_case(table_.text(column_));
    const auto is_any = [&](std::initializer_list<std::string_view> words) {
      return std::find(words.begin(), words.end(), word) != words.end();
    };
    const bool all = is_any({"yes", "y", "true", "1", "fixed"}), none = is_any({"no", "n", "false", "0", "free", "-"});
    // A lone x could be a tick or an axis.
    if (!all && !none && !is_any({"xy", "z", "xyz"})) table_.fail(column_, "but must be yes, no, xy, z or xyz");
    bool holds = false;
    for (int axis = 0; axis < 3; ++axis) {
      Parameter& coordinate = position[axis];
      const bool given = !std::isnan(coordinate.value);
      const bool held = all ? given : !none && word.find("xyz"[axis]) != std::string::npos;
      if (held && !given) table_.fail(column_, fmt::format("but {} is empty; give it", "xyz"[axis]));
      if (held && std::isnan(coordinate.sigma)) coordinate.sigma = 0;
      if (held != coordinate.fixed() && first_conflict_ == 0) first_conflict_ = table_.line();
      holds = holds || held;
    }
    if (all && !holds) table_.fail(column_, "but the point has no coordinates to hold; give them");
    return holds;
  }

  bool has_conflict() const { return first_conflict_ != 0; }
  void report(RecordSink& sink) const {
    if (!has_conflict()) return;
    sink.warn({"unused_column", "", "",
               fmt::format("{}:{}: the column 'fixed' contradicts a sigma, and the sigma is used; empty one of the two",
                           table_.file(), first_conflict_)});
  }

 private:
  const CsvReader& table_;
  CsvColumn column_;
  std::uint64_t first_conflict_ = 0;
};

class ImageSigmaColumns {
 public:
  ImageSigmaColumns(CsvReader& table, double fallback)
      : table_(table),
        both_(table.column("sigma")),
        x_(table.column("sigma_x")),
        y_(table.column("sigma_y")),
        fallback_(fallback) {}

  std::array<double, 2> read() {
    const double both = table_.positive_or(both_, fallback_);
    if (table_.empty(x_) && table_.empty(y_)) return {both, both};
    const std::array<double, 2> each = {table_.positive(x_), table_.positive(y_)};
    if (!table_.empty(both_) && (each[0] != both || each[1] != both)) {
      table_.fail("sigma differs from sigma_x and sigma_y; give either the one or the two");
    }
    return each;
  }

 private:
  CsvReader& table_;
  CsvColumn both_, x_, y_;
  double fallback_;
};

class PointRows {
 public:
  /// Without `control`, a row with covariances is only noted.
  PointRows(CsvReader& table, bool on_globe, const SurveySetup& setup, CorrelatedControl* control)
      : fixed(table),
        table_(table),
        control_(control),
        on_globe_(on_globe),
        id_(table.column("point")),
        role_(table.column("role")),
        columns_{table.parameter_columns("x"), table.parameter_columns("y"), table.parameter_columns("z")},
        compass_{table.column("sigma_east"), table.column("sigma_north"), table.column("sigma_up")} {
    if (!on_globe && setup.towards('n')[0] != 0) std::swap(compass_[0], compass_[1]);
    // In quire's own results these columns are computed ones.
    const std::vector<std::string>& names = table.header().names;
    covariances_ = std::ranges::count(names, "rays") == 0 &&
                   std::ranges::any_of(names, [](const std::string& name) { return name.starts_with("cov_"); });
  }

  void read(RecordSink& sink) {
    PointRecord point{table_.id(id_)};
    for (int axis = 0; axis < 3; ++axis) point.position[axis] = coordinate(columns_[axis]);
    if (std::ranges::any_of(compass_, [&](CsvColumn column) { return !table_.empty(column); })) read_compass(point);
    const bool held = fixed.apply(point.position);
    point.role = read_role(table_, role_, point.position);
    if (held && point.role == PointRole::check) table_.fail("a check point cannot be fixed; empty its role or fixed");
    const auto& [x, y, z] = point.position;
    notes.geocentric = notes.geocentric || looks_geocentric({x.value, y.value, z.value});
    if (point.compass && point.role == PointRole::check)
      table_.fail("a check point is compared in x, y and z; give it sigma_x, sigma_y and sigma_z");
    point.line = table_.line();
    if (covariances_ && CorrelatedControl::is_in(table_)) {
      correlated = true;
      if (control_ != nullptr) control_->add(table_, point);
    }
    sink.add(point);
  }

  FixedColumn fixed;
  PointNotes notes;
  bool correlated = false;

 private:
  Parameter coordinate(ParameterColumns columns) {
    if (table_.empty(columns.sigma) || !table_.text(columns.sigma).ends_with('m')) return table_.parameter(columns);
    const auto sigma = parse_length_sigma(table_.text(columns.sigma));
    if (!sigma || sigma->ppm + sigma->per_root_km > 0)
      table_.fail(columns.sigma, "which is no length such as 0.01 or 10mm");
    return {table_.number(columns.value), sigma->constant};
  }

  void read_compass(PointRecord& point) {
    point.compass = on_globe_;
    for (int axis = 0; axis < 3; ++axis) {
      if (!table_.empty(columns_[axis].sigma))
        table_.fail(columns_[axis].sigma, "but the point has sigmas east, north or up too; give it one kind");
      if (on_globe_ && table_.empty(columns_[axis].value))
        table_.fail(columns_[axis].value, "but sigmas east, north and up need all of x, y and z");
      point.position[axis] = coordinate({columns_[axis].value, compass_[axis]});
    }
  }

  CsvReader& table_;
  CorrelatedControl* control_;
  bool on_globe_, covariances_ = false;
  CsvColumn id_, role_;
  std::array<ParameterColumns, 3> columns_;
  std::array<CsvColumn, 3> compass_;
};

class RayRows {
 public:
  /// Only the groups of `network` are used.
  RayRows(CsvReader& table, const IdIndex& images, double default_sigma, Network& network)
      : table_(table),
        images_(images),
        network_(network),
        sigmas_(table, default_sigma),
        image_(table.column("image")),
        point_(table.column("point")),
        group_(table.column("group")),
        x_(table.column("x")),
        y_(table.column("y")) {}

  void read(RecordSink& sink) {
    const std::string_view image_id = table_.id(image_);
    images_.prefetch(image_id);
    ray_.point = table_.id(point_);
    ray_.measured = {table_.number(x_), table_.number(y_)};
    ray_.sigma = sigmas_.read();
    ray_.image = images_.find(image_id);
    if (ray_.image == kNone) table_.fail(image_, "which images.csv does not list");
    if (table_.empty(group_)) {
      ray_.group = 0;
    } else if (const std::string_view name = table_.id(group_); name != network_.groups[ray_.group]) {
      ray_.group = group_of_row(table_, name, network_);
    }
    sink.add(ray_);
  }

 private:
  CsvReader& table_;
  const IdIndex& images_;
  Network& network_;
  ImageSigmaColumns sigmas_;
  CsvColumn image_, point_, group_, x_, y_;
  RayRecord ray_;
};

}  // namespace

PointNotes read_points_table(const std::filesystem::path& file, Network& network, RecordSink& sink,
                             const std::function<bool()>& is_on_globe) {
  CsvReader table(file, {"point"},
                  with_sigma_columns({"x", "y", "z"}, {"role", "fixed", "sigma_east", "sigma_north", "sigma_up",
                                                       "cov_xy", "cov_xz", "cov_yz"}),
                  coordinate_aliases(network.survey));
  const auto has = [&](const char* name) { return table.column(name).present(); };
  if (has("x") != has("y") || (!has("x") && !has("z") && !has("role"))) {
    table.fail(std::string("the column '") + (has("x") ? "y" : "x") + "' is missing; coordinates go in x, y and z");
  }
  const bool on_globe = (has("sigma_east") || has("sigma_north") || has("sigma_up")) && is_on_globe();
  CorrelatedControl control(network);
  PointRows rows(table, on_globe, network.survey, &control);
  const auto read_rest = [&](CsvReader& piece, RecordSink& records) {
    PointRows own(piece, on_globe, network.survey, nullptr);
    while (piece.next()) own.read(records);
    return !own.correlated && own.notes.geocentric <= rows.notes.geocentric &&
           own.fixed.has_conflict() <= rows.fixed.has_conflict();
  };
  for (; table.next(); table.read_on(sink, read_rest)) rows.read(sink);
  control.finish(table, sink);
  rows.fixed.report(sink);
  table.report(sink);
  return rows.notes;
}

void read_observations_table(const std::filesystem::path& file, const IdIndex& images, double default_sigma,
                             Network& network, RecordSink& sink) {
  CsvReader table(file, {"image", "point", "x", "y"}, {"sigma", "sigma_x", "sigma_y", "group"});
  RayRows rows(table, images, default_sigma, network);
  const auto read_rest = [&](CsvReader& piece, RecordSink& records) {
    Network known;
    known.groups = network.groups;
    for (RayRows own(piece, images, default_sigma, known); piece.next();) own.read(records);
    return known.groups.size() == network.groups.size();
  };
  bool any = false;
  for (; table.next(); table.read_on(sink, read_rest), any = true) rows.read(sink);
  if (!any && network.measurements.empty()) table.fail("the table has no rows, so there is nothing to adjust");
  table.report(sink);
}

}  // namespace quire
