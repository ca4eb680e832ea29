#include "engine/output/tables/strip_tables.h"

#include <utility>

#include "engine/formats/cells/table_wording.h"
#include "engine/formats/ply.h"
#include "engine/output/figures/collect.h"
#include "storage/announce.h"

namespace quire {
namespace {

std::string_view resident_cause(const Object& object, const Unknowns::Place& place) {
  switch (object.kind) {
    case ObjectKind::pose:
    case ObjectKind::correction:
      if (place.observations < 6) return "too few points in the image";
      return "too few points, or points on one line, tie this image or its part of the block to the rest";
    case ObjectKind::point:
      return place.observations == 1 ? "only one ray or other observation"
                                     : "its observations leave this coordinate, or its part of the network, free";
    case ObjectKind::camera:
    case ObjectKind::body:
      return "the data cannot determine this parameter";
    default:
      return "too few points to determine this parameter";
  }
}

// An orientation is a bearing inside quire, and the user's angles may run the other way.
double sense_of(const Network& network, Tag tag, const ObservationName& name) {
  return tag.kind == Tag::parameter && name.component == "orientation" ? network.survey.sense() : 1;
}

}  // namespace

StripTables::StripTables(Drafts& drafts, const Outcome& outcome, const Views& views,
                         const std::deque<UserFrame>& frames, Table* outer, Tallies& tallies)
    : outcome_(outcome),
      network_(outcome.problem.network),
      views_(views),
      frames_(frames),
      outer_(outer),
      tallies_(tallies),
      reliability_(outcome.options.quality == Quality::reliability),
      limits_(outcome.summary.vtpv, outcome.summary.redundancy),
      globe_(network_.body != kNone && !network_.globe.present() ? Globe{Globe::Verticals::radial} : network_.globe),
      has_{globe_.verticals == Globe::Verticals::radial, outer != nullptr, globe_.present(), is_survey(network_),
           globe_.is_ellipsoid()},
      tables_{drafts.open(points_table(has_)), drafts.open(residuals_table()),     drafts.open(other_residuals_table()),
              drafts.open(rejected_table()),   drafts.open(singularities_table()), drafts.open(warnings_table())} {
  tallies.groups.resize(network_.groups.size());
  tallies.evidence.behind.resize(network_.images.size());
  if (tallies.evidence.known.empty())
    announce_memory(Evidence::kBytesPerObject * network_.objects.size(), "for the results");
  tallies.evidence.known.resize(network_.objects.size());
  tallies.evidence.measured.resize(network_.measurements.empty() ? 0 : network_.objects.size());
  tables_[check_points] =
      outcome.problem.counts.check_points > 0 ? drafts.open(check_points_table()) : DraftTable{check_points_table()};
  if (outcome.options.ply) cloud_ = &drafts.open("points.ply", ply_header(0));
}

void StripTables::begin(Remarks& remarks, std::span<const Pivot> pivots) {
  constexpr std::size_t kPiece = 64 * kKiB;
  constexpr int kNamedOfKind = 25;
  Slot slot;
  const auto drain = [&](File file, std::size_t least) {
    if (slot.rows[file].size() >= least) tables_[file].take(slot.rows[file]);
  };
  std::map<std::string, std::uint64_t> seen;
  remarks.warnings.for_each([&](Warning warning) {
    reword_for(outcome_.input, warning.message);
    format_warning(warning, slot);
    if (!comes_in_numbers(warning.kind) && ++seen[warning.kind] <= kNamedOfKind)
      tallies_.evidence.named.push_back(warning);
    drain(warnings, kPiece);
  });
  drain(warnings, 0);
  remarks.left_out.for_each([&](const Warning& ray) {
    row(slot, rejected)
        .add(ray.image, ray.point, "image", ray.image, ray.point, "", "left_out", ray.kind, kAbsent, kAbsent, kAbsent,
             ray.message);
    ++tallies_.rejected_rows;
    drain(rejected, kPiece);
  });
  drain(rejected, 0);
  const Problem& problem = outcome_.problem;
  for (std::uint32_t index = 0; index < network_.objects.size(); ++index) {
    const Object& object = network_.objects[index];
    const Unknowns::Place& place = problem.unknowns.places[index];
    for (std::uint32_t nth = 0; nth < place.count; ++nth) {
      if (pivots[problem.unknowns.first_unknown(problem.grid, index) + nth] != Pivot::singular) continue;
      row(slot, singularities)
          .add(kind_name(object.kind), object.id, parameter_name(network_, index, place.parameter_of(nth)),
               resident_cause(object, place));
    }
    drain(singularities, kPiece);
  }
  drain(singularities, 0);
}

void StripTables::format(const StripFigures& figures, int worker) {
  Slot& slot = slots_[worker];
  for (DraftRows& rows : slot.rows) rows.clear();
  slot.cloud.clear();
  slot.rejected_rows = slot.cloud_points = slot.behind = slot.diverging = 0;
  const Page outer = outer_ != nullptr && outer_->contains(figures.strip) ? outer_->read(figures.strip) : Page();
  for (std::uint32_t i = 0; i < figures.points.size(); ++i) {
    const PointFigures& point = figures.points[i];
    if (!point.rejected) format_point(figures, point, outer ? outer.data<Triple>() + i : nullptr, slot, worker);
    if (point.rejected && figures.observations[point.first_observation].verdict.screened_out()) {
      format_warning({"diverging_rays", "", std::string(point.track->id()),
                      "its rays diverge, so they cannot be of one point; it is left out"},
                     slot);
      ++slot.diverging;
    }
    for (const ObservationFigures& observation : figures.observations_of(point))
      format_observation(figures, observation, &point, nullptr, slot);
  }
  if (figures.strip >= outcome_.problem.track_strips) slot.items = outcome_.problem.items_of(figures.strip);
  for (std::size_t i = 0; i < slot.items.size(); ++i)
    format_observation(figures, figures.observations[i], nullptr, &slot.items[i], slot);
  for (int file = 0; file < kFiles; ++file) tables_[file].pack(slot.rows[file]);
}

void StripTables::format_observation(const StripFigures& figures, const ObservationFigures& observation,
                                     const PointFigures* point, const Item* item, Slot& slot) const {
  const Track* track = point != nullptr ? point->track : nullptr;
  if (observation.verdict.state != Verdict::in_use) format_verdict(figures, observation, track, slot);
  if (observation.verdict.out()) return;
  std::array<ScalarFigures, kMaxMeasurementRows> scalars;
  for (std::uint32_t i = 0; i < observation.scalars; ++i) {
    const ScalarFigures& all = figures.scalars_of(observation)[i];
    scalars[i] = reliability_ ? all : ScalarFigures{all.v, all.sigma};
  }
  if (observation.tag.kind == Tag::ray) {
    const std::uint32_t image = track->rays()[observation.tag.index].image;
    const ScalarFigures& x = scalars[0];
    const ScalarFigures& y = scalars[1];
    row(slot, residuals)
        .add(network_.images[image].id, track->id(), x.v, y.v, x.r, y.r, x.w, y.w, x.mdb, y.mdb, x.influence,
             y.influence, x.shift, y.shift);
    if (!point->has_position || !views_[image].is_behind(point->position)) return;
    format_warning({"behind_camera", network_.images[image].id, std::string(track->id()),
                    "the adjusted point lies behind this camera; the match is probably wrong"},
                   slot);
    ++slot.behind;
    return;
  }
  const bool surveyed = item != nullptr && item->tag.kind == Tag::measurement && is_surveyed(item->measurement);
  for (std::uint32_t i = 0; i < observation.scalars; ++i) {
    const ObservationName name = item != nullptr
                                     ? name_item(outcome_.problem, *item, static_cast<int>(i))
                                     : name_observation(outcome_.problem, observation.tag, track, static_cast<int>(i));
    ScalarFigures& scalar = scalars[i];
    if (item != nullptr && item->measurement.held) scalar = {scalar.v, 0, scalar.r};
    if (network_.survey.planned) scalar.v = scalar.w = kAbsent;
    const double sense = sense_of(network_, observation.tag, name);
    scalar.v *= sense, scalar.w *= sense;
    const double observed = surveyed ? item->measurement.observed[i] : kAbsent;
    row(slot, other_residuals)
        .add(name.type, name.id, name.to, name.component, network_.groups[observation.group], scalar.sigma / name.unit,
             scalar.v / name.unit, scalar.r, scalar.w, scalar.mdb / name.unit, scalar.influence, scalar.shift,
             network_.survey.planned ? kAbsent : observed / name.unit,
             (network_.survey.planned ? observed : observed + scalar.v) / name.unit);
  }
}

void StripTables::format_verdict(const StripFigures& figures, const ObservationFigures& observation, const Track* track,
                                 Slot& slot) const {
  const auto scalars = figures.scalars_of(observation);
  const auto size = [](const ScalarFigures& scalar) { return std::isnan(scalar.w) ? -1 : std::abs(scalar.w); };
  const auto worst =
      std::max_element(scalars.begin(), scalars.end(),
                       [&](const ScalarFigures& a, const ScalarFigures& b) { return size(a) < size(b); });
  const ObservationName name =
      name_observation(outcome_.problem, observation.tag, track, static_cast<int>(worst - scalars.begin()));
  const double sense = sense_of(network_, observation.tag, name);
  const Verdict verdict = observation.verdict;
  std::pair<std::string_view, std::string_view> why = {"blunder", "fails the test"};
  if (verdict.ambiguous)
    why = {"ambiguous", "fails the test, but a neighbouring observation would explain the error about as well"};
  if (verdict.state == Verdict::rejected_with_point)
    why = {"not_localisable",
           "the point has a blunder that cannot be pinned to one ray, so the whole point is left out"};
  if (verdict.state == Verdict::indispensable)
    why = {"indispensable", "fails the test, but the network would be singular or fall apart without it"};
  if (verdict.screened_out()) why = {"diverging_rays", "the point's rays diverge, so they cannot be of one point"};
  const char* action = verdict.screened_out() ? "left_out" : verdict.out() ? "rejected" : "kept";
  row(slot, rejected)
      .add(name.image, name.point, name.type, name.id, name.to, name.component, action, why.first,
           verdict.screened_out() ? kAbsent : verdict.round, sense * worst->v / name.unit,
           std::abs(worst->w) / outcome_.outlier_test.scale, why.second);
  ++slot.rejected_rows;
}

void StripTables::format_warning(const Warning& warning, Slot& slot) const {
  row(slot, warnings).add(warning.kind, warning.image, warning.point, warning.message);
}

void StripTables::append(const StripFigures& figures, int worker) {
  Slot& slot = slots_[worker];
  const std::vector<Item> items = std::exchange(slot.items, {});
  for (int file = 0; file < kFiles; ++file) tables_[file].append(slot.rows[file]);
  if (!slot.cloud.empty()) cloud_->append(slot.cloud);
  add_to_groups(figures, tallies_.groups);
  report::add_strip(figures, items, outcome_, views_, frames_[worker], tallies_.report);
  add_evidence(figures, items, outcome_.problem, limits_, slot.behind > 0 ? views_ : std::span<const View>(),
               tallies_.evidence);
  if (has_.ellipse) tallies_.survey.add(figures, items, network_);
  tallies_.redundancy_sum += figures.redundancy_sum;
  tallies_.rejected_rows += slot.rejected_rows;
  tallies_.cloud_points += slot.cloud_points;
  if (slot.behind > 0) tallies_.warnings["behind_camera"] += slot.behind;
  if (slot.diverging > 0) tallies_.warnings["diverging_rays"] += slot.diverging;
}

void StripTables::end(std::span<const Warning> alerts) {
  Slot slot;
  for (const Warning& alert : alerts) format_warning(alert, slot);
  tables_[warnings].take(slot.rows[warnings]);
  if (cloud_ != nullptr) cloud_->overwrite(0, ply_header(tallies_.cloud_points));
}

}  // namespace quire
