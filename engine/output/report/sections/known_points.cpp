// Control and check points, and what was estimated of the GNSS positions.
#include "engine/output/figures/gnss_terms.h"
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

int decimals_for(const KnownPoints& known) {
  const double largest = std::fmax(std::fmax(known.rms(0), known.rms(1)), known.rms(2));
  return largest > 0 ? std::clamp(2 - static_cast<int>(std::floor(std::log10(largest))), 0, 9) : 3;
}

bool has_pixel_errors(const Outcome& outcome, const KnownPoints& known) {
  return outcome.summary.reprojection_rms && known.all_marks.used > 0;
}

Cell marks_cell(const Reprojection& marks) {
  if (marks.rejected == 0) return count(marks.used).toned(Tone::warn, marks.used == 1);
  return Cell(fmt::format("{} of {}", marks.used, marks.used + marks.rejected), marks.used).toned(Tone::warn);
}

Table known_table(const Outcome& outcome, const KnownPoints& known, bool control) {
  std::vector<int> axes;
  for (int axis = 0; axis < 3; ++axis) {
    bool used = false;
    for (const auto& [name, point] : known.listed) used |= point.fixed[axis] || !std::isnan(point.difference[axis]);
    if (used) axes.push_back(axis);
  }
  const int decimals = decimals_for(known);
  const bool pixels = has_pixel_errors(outcome, known), marked = known.all_marks.used > 0;
  // A check point takes no part in sigma0, so its limit is not that of tau.
  const double critical = control ? outcome.outlier_test.critical : outcome.levels.critical;
  Table table{
      control ? "Control points" : "Check points",
      fmt::format(
          "Adjusted minus given coordinates, in {}. {}{} A test value above {:.2f} is suspect.{}", length_unit(outcome),
          control ? "Control takes part in the adjustment, so it understates the true error."
                  : "The coordinates of check points take no part in the adjustment, so they show its true accuracy.",
          pixels ? " The error in pixels is the RMS reprojection error of the marks in use." : "", critical,
          known.cut_short ? fmt::format(" These are the first {}; the RMS is of all.", kListedKnown) : ""),
      {"Point"}};
  for (const int axis : axes) table.columns.push_back("Δ " + axis_name(outcome, axis));
  if (axes.size() > 1) table.columns.emplace_back("Error");
  if (pixels) table.columns.emplace_back("Error (px)");
  if (marked) table.columns.emplace_back("Marks");
  table.columns.insert(table.columns.end(), {"Largest test value", "Remark"});
  for (const auto& [name, point] : known.listed) {
    std::vector<Cell> row = {id(name)};
    double error = kAbsent;
    for (const int axis : axes) {
      row.push_back(point.fixed[axis] ? Cell("fixed", kAbsent) : fixed(point.difference[axis], decimals));
      if (!std::isnan(point.difference[axis])) error = std::hypot(std::fmax(error, 0), point.difference[axis]);
    }
    const Reprojection marks = known.marks.contains(name) ? known.marks.at(name) : Reprojection();
    if (axes.size() > 1) row.push_back(fixed(error, decimals));
    if (pixels) row.push_back(fixed(marks.rms(), 2));
    if (marked) row.push_back(marks_cell(marks));
    row.push_back(test_cell(point.test, critical));
    row.push_back(point.rejected ? Cell("rejected").toned(Tone::bad) : Cell());
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table totals_table(const Outcome& outcome) {
  const KnownPoints &check = outcome.tallies.report.check, &control = outcome.tallies.report.control;
  const auto is_used = [&](int axis) { return check.counts[axis] + control.counts[axis] > 0; };
  const bool pixels = has_pixel_errors(outcome, check) || has_pixel_errors(outcome, control);
  const bool plan = is_used(0) && is_used(1), space = plan && is_used(2);
  Table table{"RMS errors",
              fmt::format("In {}, without fixed and rejected coordinates.", length_unit(outcome)),
              {"Of", "Points"}};
  for (int axis = 0; axis < 3; ++axis) {
    if (is_used(axis)) table.columns.push_back(axis_name(outcome, axis));
  }
  if (plan) table.columns.push_back(axis_name(outcome, 0) + " and " + axis_name(outcome, 1));
  if (space) table.columns.emplace_back("Total");
  if (pixels) table.columns.emplace_back("Marks (px)");
  for (const KnownPoints* known : {&check, &control}) {
    const std::uint64_t points = std::ranges::max(known->counts);
    if (points == 0) continue;
    const int decimals = decimals_for(*known);
    std::vector<Cell> row = {known == &check ? "check" : "control", count(points)};
    for (int axis = 0; axis < 3; ++axis) {
      if (is_used(axis)) row.push_back(fixed(known->rms(axis), decimals));
    }
    if (plan) row.push_back(fixed(known->total_rms(0, 2), decimals));
    if (space) row.push_back(fixed(known->total_rms(0, 3), decimals));
    if (pixels) row.push_back(fixed(known->all_marks.rms(), 2));
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table gnss_table(const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  Table table{
      "Estimated terms",
      fmt::format("A position is the antenna's place a time offset after the exposure, plus the shift, plus the "
                  "drift times the seconds from the middle of its flight. The test value is |value| / sd: below "
                  "{:.2f} the term does not differ from zero.",
                  outcome.levels.critical),
      {"Flight", "From image", "Positions", "Term", "Value", "sd", "Unit", "Test value"}};
  for (const GnssTerm& term : estimated_gnss_terms(outcome, source.sd)) {
    if (table.rows.size() == kListedKnown) {
      table.note += " These are the first; gnss.csv has all.";
      break;
    }
    table.rows.push_back({id(term.flight.empty() ? "all" : term.flight), id(term.first_image), count(term.positions),
                          term.name, estimate(term.value, term.sd), figure(term.sd, 2), std::string(term.unit),
                          fixed(std::abs(term.value) / term.sd, 1)});
  }
  return table;
}

}  // namespace

void add_known_points(Document& document, const ReportSource& source) {
  const Tallies& tallies = source.tallies();
  const bool control = !tallies.control.listed.empty(), check = !tallies.check.listed.empty();
  if (control || check) {
    document.section(!check ? "Control" : control ? "Control and check points" : "Check points");
    document.table(totals_table(source.outcome));
    document.table(known_table(source.outcome, tallies.check, false));
    document.table(known_table(source.outcome, tallies.control, true));
  }
  const Table gnss = gnss_table(source);
  if (gnss.rows.empty()) return;
  document.section("GNSS");
  document.table(gnss);
}

}  // namespace quire::report
