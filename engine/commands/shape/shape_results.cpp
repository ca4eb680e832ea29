#include "engine/commands/shape/shape_results.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "engine/commands/shape/coverage.h"
#include "engine/commands/shape/surface.h"
#include "engine/commands/solve/assess/cofactor_lookup.h"
#include "engine/commands/solve/linear_results.h"
#include "engine/commands/solve/publish.h"
#include "engine/output/tables/drafts.h"
#include "engine/statistics/verdict.h"

namespace quire::shape {
namespace {

constexpr std::size_t kAssessedGaps = 32;
constexpr double kNotableInflation = 5;

std::string coefficient_name(std::size_t index) {
  const auto n = static_cast<std::size_t>(std::sqrt(index));
  const std::size_t place = index - n * n;
  return fmt::format("{}({}, {})", place > 0 && place % 2 == 0 ? 'S' : 'C', n, (place + 1) / 2);
}

class ShapeWriter {
 public:
  ShapeWriter(Job& job, const FittedShape& fitted)
      : job_(job), fitted_(fitted), with_sd_(job.options().quality != Quality::none) {
    const auto pivots = fitted.system.pivots();
    const std::size_t held = pivots.size() - std::count(pivots.begin(), pivots.end(), Pivot::regular);
    summary_ = linear_summary(fitted.points.count(), pivots.size(), held, fitted.tallies.vtpv, job.options());
    summary_.points = fitted.points.count();
    summary_.vtpv_start = fitted.tallies.vtpv_start;
    summary_.factor_bytes = fitted.grid.factor_bytes();
    sd_factor_ = sd_factor(summary_);
  }

  Publication write() {
    const int degree = fitted_.harmonics.degree();
    content_.inputs = {fitted_.input};
    keys_["degree"] = degree;
    keys_["weighted"] = fitted_.points.weighted > 0;
    summary_.text = fmt::format("Fitted degree {} to {}\n", degree, counted(summary_.points, "point"));
    write_coefficients();
    write_figures();
    write_gaps();
    write_mesh(job_.results().draft() / "shape.ply", fitted_.harmonics, fitted_.coefficients);
    content_.alerts.insert(content_.alerts.end(), fitted_.points.warnings.begin(), fitted_.points.warnings.end());
    return conclude_linear_results(job_, summary_, content_, keys_);
  }

 private:
  void alert(const char* kind, std::string message) { content_.alerts.push_back({kind, "", "", std::move(message)}); }
  void save(const char* name, const std::string& text) { replace_file(job_.results().draft() / name, text, false); }

  // Of linear functions of the coefficients, which are the columns of `derivatives`. With a coefficient held, the
  // points do not bound them.
  std::vector<double> sd_of(const std::vector<double>& derivatives, std::size_t count) {
    std::vector<double> sd(count, kAbsent);
    if (!with_sd_ || count == 0 || summary_.singularities > 0) return sd;
    std::vector<double> solved = derivatives;
    fitted_.system.apply_inverse(solved.data(), static_cast<int>(count));
    for (std::size_t k = 0; k < count; ++k) {
      double cofactor = 0;
      for (std::size_t at = k; at < solved.size(); at += count) cofactor += derivatives[at] * solved[at];
      sd[k] = sd_factor_ * std::sqrt(cofactor);
    }
    return sd;
  }

  void read_cofactors() {
    const Grid& grid = fitted_.grid;
    roots_.assign(grid.unknowns(), kAbsent);
    BlockColumns::Cursor cursor(fitted_.system.cofactors(), BlockColumns::Cursor::Access::read);
    std::string held = csv_header(singularities_table());
    for (std::uint32_t k = 0; k < grid.unknowns(); ++k) {
      if (fitted_.system.pivots()[k] != Pivot::regular) {
        Row(held).id("coefficient").id(coefficient_name(k)).id("").id("the points do not tell it from lower harmonics");
      } else if (with_sd_) {
        roots_[k] = std::sqrt(reduced_cofactor(grid, cursor, grid.block_of(k), k));
        if (!(inflation(k) <= inflation(weakest_))) weakest_ = k;
      }
    }
    save("singularities.csv", held);
  }

  // Evenly spread weights would make the normal matrix their sum times I.
  double inflation(std::size_t k) const { return roots_[k] * std::sqrt(fitted_.tallies.weights); }

  void write_coefficients() {
    read_cofactors();
    const auto [worst, weakest] =
        with_sd_ ? std::max(fitted_.system.worst_pivot(), {inflation(weakest_) * inflation(weakest_), weakest_})
                 : fitted_.system.probe_inflation();
    content_.alerts =
        linear_alerts(summary_, job_.options().method, summary_.singularities, worst, coefficient_name(weakest));
    const auto c = fitted_.coefficients;
    std::string text = "degree,order,c,s,sd_c,sd_s,inflation\n";
    spectrum_ = {
        "Spectrum",
        "The root mean square relief of each degree, and of its error. Where they meet, a lower degree would do.",
        {"Degree", "Relief", "Error"}};
    for (int n = 0; n <= fitted_.harmonics.degree(); ++n) {
      for (int m = 0; m <= n; ++m) {
        const std::size_t k = cosine_index(n, m);
        Row(text)
            .integer(n)
            .integer(m)
            .value(c[k])
            .value(m > 0 ? c[k + 1] : 0)
            .figure(sd_factor_ * roots_[k])
            .figure(m > 0 ? sd_factor_ * roots_[k + 1] : kAbsent)
            .figure(std::fmax(inflation(k), inflation(m > 0 ? k + 1 : k)), 4);
      }
      const auto length = [&](const double* values) {
        return Eigen::Map<const Eigen::VectorXd>(values + n * n, 2 * n + 1).norm();
      };
      spectrum_.rows.push_back(
          {report::count(n), report::figure(length(c.data()), 4), report::figure(sd_factor_ * length(roots_.data()))});
    }
    save("coefficients.csv", text);
  }

  void add_figure(const std::string& name, Estimate figure) {
    if (!with_sd_) figure.sd = kAbsent;
    Row(figures_csv_).id(name).value(figure.value).figure(figure.sd);
    figures_.rows.push_back({name, report::estimate(figure.value, figure.sd), report::figure(figure.sd)});
    keys_["shape"][name] = {{"value", figure.value}, {"sd", figure.sd}};
  }

  void add_ellipsoid(const FittedEllipsoid& ellipsoid) {
    // Its sd go by its own sigma0.
    const double factor = (summary_.sd == SdScale::apriori ? 1 : ellipsoid.sigma0) / ellipsoid.sd_scale();
    const auto add = [&](const std::string& name, Estimate figure) {
      add_figure(name, {figure.value, factor * figure.sd});
    };
    for (int i = 0; i < 3; ++i) add(fmt::format("ellipsoid_{}", "abc"[i]), ellipsoid.axes[i].length);
    for (int i = 0; i < 3; ++i) add(fmt::format("ellipsoid_{}", "xyz"[i]), ellipsoid.centre[i]);
    for (int i = 0; i < 3; ++i) {
      add(fmt::format("ellipsoid_{}_latitude", "abc"[i]), ellipsoid.axes[i].latitude);
      add(fmt::format("ellipsoid_{}_longitude", "abc"[i]), ellipsoid.axes[i].longitude);
      keys_["ellipsoid_axes"].push_back(ellipsoid.axes[i].direction);
    }
    add_figure("ellipsoid_rms", {ellipsoid.rms});
    add_figure("ellipsoid_sigma0", {ellipsoid.sigma0});
    summary_.text +=
        fmt::format("  {:<15}semi-axes {:.8g}, {:.8g}, {:.8g}\n", "ellipsoid", ellipsoid.axes[0].length.value,
                    ellipsoid.axes[1].length.value, ellipsoid.axes[2].length.value);
  }

  void write_figures() {
    if (fitted_.ellipsoid) add_ellipsoid(*fitted_.ellipsoid);
    if (!fitted_.ellipsoid)
      alert("no_ellipsoid", "the points determine no ellipsoid: they are too few, or cover too little of the body");
    const Solid solid(fitted_.harmonics, fitted_.coefficients);
    const std::vector<double> sd = sd_of(solid.derivatives, Solid::kFigures);
    const PointTallies& tallies = fitted_.tallies;
    const auto count = static_cast<double>(summary_.points);
    // A sphere about the origin says nothing about the centre.
    if (fitted_.harmonics.degree() > 0) {
      for (int i = 0; i < 3; ++i) add_figure(fmt::format("centre_{}", "xyz"[i]), {solid.values[i], sd[i]});
      summary_.text +=
          fmt::format("  {:<15}{:.6g}, {:.6g}, {:.6g}\n", "centre", solid.values[0], solid.values[1], solid.values[2]);
    }
    add_figure("volume", {solid.values[3], sd[3]});
    add_figure("mean_radius", {fitted_.coefficients[0], summary_.singularities > 0 ? kAbsent : sd_factor_ * roots_[0]});
    add_figure("residual_rms", {std::sqrt(tallies.squares / count)});
    add_figure("largest_residual", {tallies.largest});
    for (int i = 0; i < 3; ++i) add_figure(fmt::format("point_mean_{}", "xyz"[i]), {tallies.positions[i] / count});
    for (int i = 0; i < 3; ++i) add_figure(fmt::format("direction_mean_{}", "xyz"[i]), {tallies.directions[i] / count});
    save("shape.csv", figures_csv_);
  }

  void write_gaps() {
    const Coverage coverage(fitted_.harmonics.degree());
    const std::vector<Gap> gaps = coverage.gaps(fitted_.tallies.occupied);
    const std::size_t assessed = std::min(gaps.size(), kAssessedGaps);
    job_.budget().make_room(2 * sizeof(double) * assessed * fitted_.harmonics.size(), "for this degree");
    std::vector<Vector3> places;
    for (const Gap& gap : std::span(gaps).first(assessed)) places.push_back(gap.deepest);
    std::vector<double> derivatives(assessed * fitted_.harmonics.size());
    if (assessed > 0) fitted_.harmonics.evaluate(places, std::vector(assessed, 1.0), derivatives.data());
    std::vector<double> sd = sd_of(derivatives, assessed);
    sd.resize(gaps.size(), kAbsent);

    report::Table table{"Largest gaps",
                        "Each at its place farthest from any point, with the sd of the surface's radius there.",
                        {"Latitude", "Longitude", "Share of the sphere, %", "sd"}};
    std::string text = "latitude,longitude,share,sd_radius\n";
    double share = 0;
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      const std::array<double, 2> angles = degrees_of(gaps[i].deepest);
      share += gaps[i].share;
      Row(text).figure(angles[0], 6).figure(angles[1], 6).figure(gaps[i].share, 6).figure(sd[i], 6);
      if (i >= assessed) continue;
      table.rows.push_back({report::fixed(angles[0], 1), report::fixed(angles[1], 1),
                            report::figure(100 * gaps[i].share), report::figure(sd[i])});
    }
    save("gaps.csv", text);
    content_.tables = {figures_, table, spectrum_};
    const double worst = inflation(weakest_);
    keys_["coverage"] = {{"cell_degrees", coverage.cell_degrees()},
                         {"gaps", gaps.size()},
                         {"empty_share", share},
                         {"largest_inflation", worst}};
    const std::string effect = with_sd_ ? fmt::format("; the sd of {} is {:.3g} times what even coverage would give",
                                                      coefficient_name(weakest_), worst)
                                        : "";
    if (!gaps.empty()) {
      const std::array<double, 2> angles = degrees_of(gaps[0].deepest);
      alert("coverage_gap",
            fmt::format("{:.3g}% of the sphere has no points, in {}, the largest around latitude {:.0f}° and longitude "
                        "{:.0f}°{}. The surface in a gap is extrapolated, and the centre and volume include it; a "
                        "lower --degree steadies them",
                        100 * share, counted(gaps.size(), "gap"), angles[0], angles[1], effect));
    } else if (worst > kNotableInflation) {
      alert("uneven_coverage", fmt::format("the points or their weights are spread unevenly{}", effect));
    }
  }

  Job& job_;
  const FittedShape& fitted_;
  bool with_sd_;
  Summary summary_;
  double sd_factor_ = kAbsent;
  std::vector<double> roots_;  // Of the cofactors.
  std::uint32_t weakest_ = 0;
  SimpleReport content_{"Shape report"};
  nlohmann::ordered_json keys_;
  std::string figures_csv_ = "parameter,value,sd\n";
  report::Table figures_{
      "Shape",
      "Lengths are in the unit of the points, and angles in degrees. The centre is the centre of figure.",
      {"Parameter", "Value", "sd"}};
  report::Table spectrum_;
};

}  // namespace

Publication write_shape_results(Job& job, const FittedShape& fitted) { return ShapeWriter(job, fitted).write(); }

}  // namespace quire::shape
