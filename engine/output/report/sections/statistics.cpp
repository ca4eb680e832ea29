// Histograms of the observations, and the fit of each group.
#include <numbers>
#include <numeric>

#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

using Bins = std::span<const std::uint64_t>;

double total_of(Bins bins) { return static_cast<double>(std::accumulate(bins.begin(), bins.end(), std::uint64_t{0})); }

// The bins fill the axis, and their heights are per cent of all.
Chart histogram(double width, Bins bins, const Axis& x, const char* of, double least_top = 0) {
  const double per_cent = 100 / total_of(bins);
  const double tallest = per_cent * static_cast<double>(*std::max_element(bins.begin(), bins.end()));
  Chart chart(width, 170, x, {0, 1.06 * std::max(tallest, least_top), fmt::format("% of {}", of)});
  const double step = chart.width() / static_cast<double>(bins.size());
  Path bars;
  for (std::size_t i = 0; i < bins.size(); ++i) {
    if (bins[i] == 0) continue;
    const Spot foot = chart.share(static_cast<double>(i) / static_cast<double>(bins.size()), 0);
    const double height = foot[1] - chart.at(0, per_cent * static_cast<double>(bins[i]))[1];
    bars.box({foot[0] + 0.06 * step, foot[1]}, 0.88 * step, -std::max(height, 1.2));
  }
  chart.fill(bars, kBlue);
  return chart;
}

Figure test_figure(const Outcome& outcome, double width) {
  const Tallies& tallies = outcome.tallies.report;
  const bool tests = has_tests(outcome);
  const double peak = 100 * (2 * kTestRange / kTestBins) / std::sqrt(2 * std::numbers::pi);
  Chart chart =
      histogram(width, tallies.tests,
                {-kTestRange, kTestRange, tests ? (outcome.outlier_test.stated ? "w" : "w / sigma0") : "v / sigma", 2},
                "observations", tests ? peak : 0);
  if (!tests) {
    return {"Residuals", chart.finish(),
            "Each residual in units of its stated sigma. The outermost bars hold all beyond them."};
  }
  Path curve, limits;
  curve.move(chart.at(-kTestRange, 0));
  for (int i = -50; i <= 50; ++i) {
    const double x = kTestRange * i / 50;
    curve.line(chart.at(x, peak * std::exp(-x * x / 2)));
  }
  chart.stroke(curve, kOrange, 1.8);
  for (const double side : {-1.0, 1.0}) {
    const double share = 0.5 + side * outcome.outlier_test.critical / (2 * kTestRange);
    if (outcome.outlier_test.critical < kTestRange) limits.segment(chart.share(share, 0), chart.share(share, 1));
  }
  chart.stroke(limits, kRed, 0.8);
  return {"Test values", chart.finish(),
          fmt::format("Sound observations follow the orange normal curve. Beyond ±{:.2f} (red) lie {}, and chance "
                      "alone puts about {} there. The outermost bars hold all beyond them.",
                      outcome.outlier_test.critical, count(tallies.failed).text,
                      figure(outcome.options.alpha * total_of(tallies.tests), 2).text)};
}

Figure redundancy_figure(const Tallies& tallies, double width) {
  const double weak = total_of(Bins(tallies.redundancies).first(kRedundancyBins / 10));
  return {"Redundancy numbers", histogram(width, tallies.redundancies, {0, 1, "r", 0.2}, "observations").finish(),
          fmt::format("r is the share of an error that shows in its own residual. Below 0.1, as for {:.1f}% here, a "
                      "blunder is hard to find.",
                      100 * weak / total_of(tallies.redundancies))};
}

Figure ray_figure(const Tallies& tallies, double width) {
  const Bins all(tallies.rays);
  std::size_t last = 6;
  while (last + 1 < all.size() && total_of(all.subspan(last + 1)) > 0.005 * total_of(all)) ++last;
  std::vector<std::uint64_t> bins(all.begin() + 1, all.begin() + static_cast<std::ptrdiff_t>(last) + 1);
  bins.back() = static_cast<std::uint64_t>(total_of(all.subspan(last)));
  const auto top = static_cast<double>(last);
  return {"Rays per point", histogram(width, bins, {0.5, top + 0.5, "rays", round_down(top / 3)}, "points").finish(),
          fmt::format("It takes three rays to notice every wrong match, and four to be sure which ray it is. The last "
                      "bar holds {} or more.",
                      last)};
}

Table group_table(const Outcome& outcome) {
  const bool components = outcome.options.variance_components, redundancy = outcome.cofactors != nullptr;
  Table table{components ? "Variance components" : "Groups of observations",
              components   ? "The stated sigmas of each group were multiplied by its factor, until the group fits."
              : redundancy ? "A group's sigma0 is √(vtpv / Σr). Where groups differ, their sigmas are out of "
                             "proportion: --variance-components rescales them."
                           : "Each group's share of the weighted sum of squared residuals.",
              {"Group", "Observations", "vtpv"}};
  if (redundancy) table.columns.insert(table.columns.end(), {"Σr", "Mean r", "Uncontrolled", "Sigma0"});
  if (components) table.columns.insert(table.columns.end(), {"Sigma factor", "Its sd"});
  for (std::size_t i = 0; i < outcome.tallies.groups.size(); ++i) {
    const GroupSums& group = outcome.tallies.groups[i];
    if (group.observations == 0) continue;
    if (table.rows.size() == kListedKnown) {
      table.note += fmt::format(" These are the first {} groups; summary.json has all.", kListedKnown);
      break;
    }
    std::vector<Cell> row = {id(outcome.problem.network.groups[i]), count(group.observations), fixed(group.vtpv, 2)};
    if (redundancy) {
      row.insert(row.end(), {fixed(group.redundancy, 2), fixed(group.redundancy / group.observations, 2),
                             count(group.uncontrolled).toned(Tone::warn, group.uncontrolled > 0),
                             figure(group.estimable() ? group.sigma0() : kAbsent, 4)});
    }
    if (components) {
      const double factor = outcome.iteration.weighting.sigma_factors[i];
      row.insert(row.end(), {figure(factor, 4), figure(group.sd_of_factor(factor), 2)});
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

}  // namespace

void add_statistics(Document& document, const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Tallies& tallies = source.tallies();
  const bool tests = total_of(tallies.tests) > 0 && outcome.summary.sigma0;
  const bool redundancies = total_of(tallies.redundancies) > 0;
  const bool rays = total_of(Bins(tallies.rays).subspan(1)) > 0;
  const double width = tests && redundancies && rays ? kThirdWidth : kHalfWidth;
  std::vector<Figure> row;
  if (tests) row.push_back(test_figure(outcome, width));
  if (redundancies) row.push_back(redundancy_figure(tallies, width));
  if (rays) row.push_back(ray_figure(tallies, width));
  document.section("Observations");
  document.figures(row);
  document.table(group_table(outcome));
  std::vector<Fact> balance = balance_facts(outcome.summary);
  if (outcome.summary.rejected > 0)
    balance.push_back({"Rows of rejected.csv", count(outcome.summary.rejected), "", "rejected"});
  document.facts("Balance", balance);
}

}  // namespace quire::report
