// The observations, images and points that deserve a second look.
#include "engine/formats/project/vocabulary.h"
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

Table worst_table(const Outcome& outcome) {
  const bool tests = has_tests(outcome);
  Table table{"Worst observations",
              tests ? fmt::format("By test value, {}; above {:.2f} is suspect. v is adjusted minus observed, and "
                                  "mdb the least error that the test would find, both in the observation's unit.",
                                  outcome.outlier_test.stated ? "|w|" : "|w| / sigma0", outcome.outlier_test.critical)
                    : "By |v| / sigma. v is adjusted minus observed, in the observation's unit. An outlier test needs "
                      "--quality reliability and a sigma0 above 0.",
              {"Type", "Image or from", "Point or to", "Part", "v", "Sigma", tests ? "Test value" : "|v| / sigma"}};
  if (tests) table.columns.insert(table.columns.end(), {"r", "mdb"});
  if (!outcome.summary.sigma0) return table;
  if (!outcome.problem.network.images.empty()) table.note += " Of each point, only the worst is listed.";
  if (tests && !outcome.summary.sigmas_stated)
    table.note += " Sigma and mdb are those of the estimated noise, but a stated sigma is never scaled down.";
  for (const WorstObservation& worst : outcome.tallies.report.worst.entries) {
    std::vector<Cell> row = {worst.type,
                             id(worst.id),
                             id(worst.to),
                             worst.component,
                             figure(worst.v),
                             figure(worst.sigma),
                             tests ? test_cell(worst.size, outcome.outlier_test.critical) : fixed(worst.size, 2)};
    if (tests) row.insert(row.end(), {fixed(worst.r, 3), figure(worst.mdb)});
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table image_table(const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Network& network = source.network();
  const std::vector<ImageSums>& images = source.tallies().images;
  const bool precision = outcome.cofactors != nullptr, tests = has_tests(outcome);
  const auto sd_of = [&](std::uint32_t image, int first) {
    const double* sd = &source.sd[network.objects[network.images[image].pose].first + first];
    return std::hypot(sd[0], sd[1], sd[2]);
  };
  const auto misfit = [&](std::uint32_t image) {
    return std::sqrt(images[image].weighted_squares / (2.0 * images[image].rays));
  };

  // The three ways to be weak take turns, until the table is full.
  struct Ranked {
    double size;
    std::uint32_t image;
  };
  std::array<Largest<Ranked>, 3> rankings;
  for (std::uint32_t image = 0; image < images.size(); ++image) {
    const double sizes[] = {misfit(image), sd_of(image, 0), 1 / (1.0 + images[image].rays)};
    for (int i = 0; i < 3; ++i) {
      if (rankings[i].admits(sizes[i])) rankings[i].add({sizes[i], image});
    }
  }
  std::vector<std::uint32_t> chosen;
  for (std::size_t turn = 0; turn < 3 * kListed && chosen.size() < kListed; ++turn) {
    const std::vector<Ranked>& entries = rankings[turn % 3].entries;
    if (turn / 3 < entries.size() && std::find(chosen.begin(), chosen.end(), entries[turn / 3].image) == chosen.end())
      chosen.push_back(entries[turn / 3].image);
  }
  std::stable_sort(chosen.begin(), chosen.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::fmin(misfit(a), HUGE_VAL) > std::fmin(misfit(b), HUGE_VAL);
  });

  Table table{chosen.size() == images.size() ? "Images" : "Weakest images",
              chosen.size() == images.size() ? "" : "Those with the worst fit, the largest sd or the fewest points. ",
              {"Image", "Points", "RMS of v", "RMS of v / sigma"}};
  table.note +=
      "The RMS is of one image coordinate, in its own unit. An image far above the others may be blurred or "
      "mismatched.";
  if (tests) table.columns.emplace_back("Mean r");
  if (precision) {
    table.columns.insert(table.columns.end(), {"Position sd", "Angle sd"});
    table.note += fmt::format(" Each sd is the root sum of squares of three, in {} and {}.", length_unit(outcome),
                              kAngleUnitNames[static_cast<int>(network.angle_unit)]);
  }
  for (const std::uint32_t image : chosen) {
    const ImageSums& sums = images[image];
    std::vector<Cell> row = {id(network.images[image].id), count(sums.rays).toned(Tone::warn, sums.rays < 6),
                             figure(std::sqrt(sums.squares / (2.0 * sums.rays))), fixed(misfit(image), 2)};
    if (tests) row.push_back(fixed(sums.r / (2.0 * sums.rays), 2));
    if (precision)
      row.insert(row.end(), {figure(sd_of(image, 0)), figure(sd_of(image, 3) / radians_per(network.angle_unit))});
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table point_table(const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const AngleUnit unit = source.network().angle_unit;
  const bool rays = !source.views.empty();
  Table table{"Weakest points", fmt::format("By total sd, in {}.", length_unit(outcome)), {"Point", "Total sd"}};
  for (int axis = 0; axis < 3; ++axis) {
    if (source.tallies().spreads[axis].count > 0) table.columns.push_back("sd " + axis_name(outcome, axis));
  }
  if (rays) {
    table.columns.insert(table.columns.end(), {"Rays", "Angle"});
    table.note +=
        fmt::format(" The angle is the widest between two rays, in {}: a narrow one leaves the distance uncertain.",
                    kAngleUnitNames[static_cast<int>(unit)]);
  }
  for (const WeakPoint& point : source.tallies().weakest.entries) {
    std::vector<Cell> row = {id(point.id), figure(std::sqrt(point.size))};
    for (int axis = 0; axis < 3; ++axis) {
      if (source.tallies().spreads[axis].count > 0) row.push_back(figure(point.sd[axis]));
    }
    if (rays) row.insert(row.end(), {count(point.rays), figure(point.angle / radians_per(unit))});
    table.rows.push_back(std::move(row));
  }
  return table;
}

}  // namespace

void add_weakest(Document& document, const ReportSource& source) {
  const Table tables[] = {worst_table(source.outcome), image_table(source), point_table(source)};
  if (std::all_of(std::begin(tables), std::end(tables), [](const Table& table) { return table.rows.empty(); })) return;
  document.section("Worst and weakest");
  for (const Table& table : tables) document.table(table);
}

}  // namespace quire::report
