#include "tests/survey/field_book.h"

#include <fmt/format.h>

#include <numbers>
#include <random>

#include "quire/error.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

class FieldBook {
 public:
  explicit FieldBook(const FieldOptions& options) : options_(options) {
    tables["project.toml"] = fmt::format("axes = \"{}\"\nangles = \"{}\"\nrefraction = 1\n", options.axes,
                                         options.clockwise ? "clockwise" : "anticlockwise");
    add_polar();
    add_angles_and_levelling();
    if (options.controlled) add_control();
    if (!options.correlated) return;
    std::string& text = tables["covariances.csv"] = "first,second,correlation\n";
    for (const std::vector<std::string>& cluster : clusters_) {
      for (std::size_t i = 0; i < cluster.size(); ++i) {
        for (std::size_t j = i + 1; j < cluster.size(); ++j) {
          if (!is_left_out(cluster[i]) && !is_left_out(cluster[j]))
            text += fmt::format("{},{},{}\n", cluster[i], cluster[j], std::pow(-0.5, j - i));
        }
      }
    }
  }

  Tables tables;

 private:
  static constexpr double kDegrees = 180 / std::numbers::pi;

  bool is_left_out(const std::string& scalar) const { return scalar.substr(0, scalar.find('.')) == options_.without; }
  double error(double sigma, const std::string& label = "") {
    const auto blunder = options_.blunders.find(label);
    return sigma * (options_.noise * std::normal_distribution()(random_) +
                    (blunder != options_.blunders.end() ? blunder->second : 0));
  }
  Vector3 sight(int from, int to) const { return field_truth()[to] - field_truth()[from]; }
  double azimuth(int from, int to) const { return kDegrees * std::atan2(sight(from, to).x(), sight(from, to).y()); }
  double as_read(double clockwise) const {
    return std::fmod(1080 + (options_.clockwise ? clockwise : -clockwise), 360);
  }
  std::string in_axes(const Vector3& v) const {
    const std::map<char, double> parts = {{'e', v.x()}, {'w', -v.x()}, {'n', v.y()}, {'s', -v.y()}};
    return fmt::format("{},{},{}", parts.at(options_.axes[0]), parts.at(options_.axes[1]), v.z());
  }
  Vector3 errors(double sigma, const std::string& label = "") {
    return Vector3{error(sigma, label), error(sigma), error(sigma)};
  }
  void add_row(const std::string& table, const std::string& label, const std::string& cells) {
    if (label != options_.without) tables[table] += label + "," + cells + "\n";
  }

  void add_polar() {
    std::string& text = tables["polar.csv"] =
        "from,to,direction,sigma_direction,zenith,sigma_zenith,slope_distance,sigma_slope_distance,HI,HT\n";
    for (int from = 0; from < 3; ++from) {
      for (int to = 0; to < 6; ++to) {
        if (to == from) continue;
        const Vector3 line = sight(from, to) + Vector3(0, 0, 0.3);
        const double direction = as_read(azimuth(from, to) - 50 * from + error(0.001));
        const double zenith = kDegrees * std::acos(line.z() / line.norm()) + error(0.001);
        text += fmt::format("P{},P{},{},0.001,{},0.001,{},0.002,1.5,1.8\n", from, to, direction, zenith,
                            line.norm() + error(0.002));
      }
    }
    text += fmt::format("P1,TOP,,,0,0.002,{},0.002,1.5,0\n", 23.5 + error(0.002));
    text += fmt::format("P0,TOP,{},0.001,,,,,,\n", as_read(azimuth(0, 1) + error(0.001)));
  }

  void add_angles_and_levelling() {
    tables["angles.csv"] = "label,at,from,to,angle,sigma\n";
    tables["height_differences.csv"] = "label,from,to,height_difference,sigma\n";
    for (int i = 0; i < 6; ++i) {
      const int at = 3 + i % 3, from = i / 3, to = from + 1;
      const std::string angle = fmt::format("a{}", i + 1), run = fmt::format("h{}", i + 1);
      add_row("angles.csv", angle,
              fmt::format("P{},P{},P{},{},0.001", at, from, to,
                          as_read(azimuth(at, to) - azimuth(at, from) + error(0.001, angle))));
      add_row("height_differences.csv", run,
              fmt::format("P{},P{},{},0.001", i, (i + 1) % 6, sight(i, (i + 1) % 6).z() + error(0.001, run)));
      clusters_[0].insert(clusters_[0].end(), {angle, run});
    }
  }

  void add_control() {
    tables["points.csv"] = "point,x,y,z,fixed\nP0," + in_axes(field_truth()[0]) + ",yes\n";
    tables["azimuths.csv"] =
        fmt::format("from,to,azimuth,sigma\nP3,P4,{},0.001\n", as_read(azimuth(3, 4) + error(0.001)));
    tables["baselines.csv"] = "label,from,to,dx,dy,dz,sigma\n";
    tables["coordinates.csv"] = "label,point,x,y,z,sigma\n";
    for (int i = 1; i < 5; ++i) {
      const std::string label = fmt::format("b{}", i);
      add_row("baselines.csv", label, fmt::format("P0,P{},{},0.003", i, in_axes(sight(0, i) + errors(0.003, label))));
      clusters_[1].insert(clusters_[1].end(), {label + ".x", label + ".y", label + ".z"});
    }
    add_row("coordinates.csv", "c", fmt::format("P5,{},0.004", in_axes(field_truth()[5] + errors(0.004))));
    clusters_[1].insert(clusters_[1].end(), {"c.x", "c.y", "c.z"});
  }

  const FieldOptions& options_;
  std::mt19937 random_{3};
  std::array<std::vector<std::string>, 2> clusters_;
};

}  // namespace

Survey::Survey(const Tables& tables) {
  std::filesystem::create_directories(in);
  for (const auto& [name, text] : tables) write_file(in / name, text);
}

const Summary& Survey::adjust(const Options& options, const TestHooks& hooks) {
  return summary = run_adjustment(in, out, options, hooks);
}

std::string Survey::refusal(const Options& options) try {
  adjust(options);
  return "";
} catch (const InputError& error) {
  return error.what();
}

CsvRecord Survey::observation(const std::string& name) const {
  return read_csv_by(out / "other_residuals.csv", {"type", "id", "to", "component"}).at(name);
}

std::string Survey::found(const std::string& kind) const {
  std::string messages;
  for (const Finding& finding : summary.findings) messages += finding.kind == kind ? finding.message + "\n" : "";
  return messages;
}

Tables field_book(const FieldOptions& options) { return FieldBook(options).tables; }

const std::vector<Vector3>& field_truth() {
  static const std::vector<Vector3> kPoints = {{500, 800, 40}, {640, 790, 47}, {660, 930, 35},
                                               {480, 950, 52}, {570, 860, 61}, {420, 870, 38}};
  return kPoints;
}

double largest_difference(const std::filesystem::path& a, const std::filesystem::path& b, const std::string& table,
                          const std::vector<std::string>& columns) {
  const auto rows_of = [&](const std::filesystem::path& folder) {
    std::vector<CsvRecord> rows = read_csv(folder / table);
    if (table == "points.csv") std::ranges::sort(rows, {}, [](const CsvRecord& row) { return row.at("point"); });
    return rows;
  };
  const auto first = rows_of(a), second = rows_of(b);
  double largest = first.size() == second.size() && !first.empty() ? 0 : kAbsent;
  for (std::size_t i = 0; i < std::min(first.size(), second.size()); ++i) {
    for (const std::string& column : columns) {
      if (!first[i].at(column).empty() || !second[i].at(column).empty())
        largest = worse(largest, std::abs(first[i](column) - second[i](column)));
    }
  }
  return largest;
}

}  // namespace quire::test
