#include "engine/output/tables/strip_tables.h"

#include "engine/formats/ply.h"
#include "engine/output/figures/collect.h"

namespace quire {
namespace {

std::string_view resident_cause(const Object& object, const Unknowns::Place& place) {
  switch (object.kind) {
    case ObjectKind::pose:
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

void add_warning_row(std::string& text, const Warning& warning) {
  Row(text).id(warning.kind).id(warning.image).id(warning.point).id(warning.message);
}

}  // namespace

StripTables::StripTables(Drafts& drafts, const Outcome& outcome, std::span<const View> views,
                         const std::deque<UserFrame>& frames, Table* outer, Tallies& tallies)
    : outcome_(outcome),
      network_(outcome.problem.network),
      views_(views),
      frames_(frames),
      outer_(outer),
      tallies_(tallies),
      reliability_(outcome.options.quality == Quality::reliability) {
  tallies.groups.resize(network_.groups.size());
  files_[points] = &drafts.open("points.csv", points_header(), true);
  files_[residuals] =
      &drafts.open("residuals.csv",
                   "image,point,v_x,v_y,r_x,r_y,w_x,w_y,mdb_x,mdb_y,influence_x,influence_y,shift_x,shift_y\n", true);
  files_[other_residuals] =
      &drafts.open("other_residuals.csv", "type,id,to,component,group,sigma,v,r,w,mdb,influence,shift\n", true);
  files_[rejected] =
      &drafts.open("rejected.csv", "image,point,type,id,to,component,action,reason,round,v,test,message\n");
  files_[singularities] = &drafts.open("singularities.csv", kSingularitiesHeader);
  files_[warnings] = &drafts.open("warnings.csv", kWarningsHeader);
  if (outcome.problem.counts.check_points > 0) {
    files_[check_points] =
        &drafts.open("check_points.csv", "point,dx,dy,dz,distance,sd_x,sd_y,sd_z,test_x,test_y,test_z\n");
  }
  if (outcome.options.ply) files_[cloud] = &drafts.open("points.ply", ply_header(0));
}

void StripTables::begin(Remarks& remarks, std::span<const Pivot> pivots) {
  std::string text;
  const auto drain = [&](File file, std::size_t least) {
    if (text.size() >= least) files_[file]->append(std::exchange(text, {}));
  };
  constexpr std::size_t kPiece = 64 * kKiB;
  remarks.warnings.for_each([&](const Warning& warning) {
    add_warning_row(text, warning);
    drain(warnings, kPiece);
  });
  drain(warnings, 0);
  remarks.left_out.for_each([&](const Warning& ray) {
    Row(text)
        .id(ray.image)
        .id(ray.point)
        .id("image")
        .id(ray.image)
        .id(ray.point)
        .id("")
        .id("left_out")
        .id(ray.kind)
        .id("")
        .id("")
        .id("")
        .id(ray.message);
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
      Row(text)
          .id(kind_name(object.kind))
          .id(object.id)
          .id(parameter_name(network_, index, place.parameter_of(nth)))
          .id(resident_cause(object, place));
    }
    drain(singularities, kPiece);
  }
  drain(singularities, 0);
}

void StripTables::format(const StripFigures& figures, std::size_t index, int worker) {
  Slot& slot = slots_[index];
  for (std::string& text : slot.text) text.clear();
  slot.rejected_rows = slot.cloud_points = slot.behind = 0;
  const Page outer = outer_ != nullptr && outer_->contains(figures.strip) ? outer_->read(figures.strip) : Page();
  for (std::uint32_t i = 0; i < figures.points.size(); ++i) {
    const PointFigures& point = figures.points[i];
    if (!point.rejected) format_point(figures, point, outer ? outer.data<Triple>() + i : nullptr, slot, worker);
    for (const ObservationFigures& observation : figures.observations_of(point))
      format_observation(figures, observation, &point, slot);
  }
  for (std::uint32_t i = 0; i < figures.observations.size() && figures.points.size() == 0; ++i) {
    format_observation(figures, figures.observations[i], nullptr, slot);
  }
  for (const File file : {points, residuals, other_residuals}) files_[file]->pack(slot.text[file]);
}

void StripTables::format_observation(const StripFigures& figures, const ObservationFigures& observation,
                                     const PointFigures* point, Slot& slot) const {
  constexpr int kShiftDigits = 6;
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
    Row(slot.text[residuals])
        .id(network_.images[image].id)
        .id(track->id())
        .figure(x.v)
        .figure(y.v)
        .figure(x.r)
        .figure(y.r)
        .figure(x.w)
        .figure(y.w)
        .figure(x.mdb)
        .figure(y.mdb)
        .figure(x.influence)
        .figure(y.influence)
        .figure(x.shift, kShiftDigits)
        .figure(y.shift, kShiftDigits);
    if (views_[image].model->sees_behind || !point->has_position || views_[image].in_camera(point->position).z() < 0)
      return;
    add_warning_row(slot.text[warnings], {"behind_camera", network_.images[image].id, std::string(track->id()),
                                          "the adjusted point lies behind this camera; the match is probably wrong"});
    ++slot.behind;
    return;
  }
  for (std::uint32_t i = 0; i < observation.scalars; ++i) {
    const ObservationName name = name_observation(outcome_.problem, observation.tag, track, static_cast<int>(i));
    const ScalarFigures& scalar = scalars[i];
    Row(slot.text[other_residuals])
        .id(name.type)
        .id(name.id)
        .id(name.to)
        .id(name.component)
        .id(network_.groups[observation.group])
        .figure(scalar.sigma / name.unit)
        .figure(scalar.v / name.unit)
        .figure(scalar.r)
        .figure(scalar.w)
        .figure(scalar.mdb / name.unit)
        .figure(scalar.influence)
        .figure(scalar.shift, kShiftDigits);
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
  const Verdict verdict = observation.verdict;
  std::pair<std::string_view, std::string_view> why = {"blunder", "fails the test"};
  if (verdict.ambiguous)
    why = {"ambiguous", "fails the test, but a neighbouring observation would explain the error about as well"};
  if (verdict.state == Verdict::rejected_with_point)
    why = {"not_localisable",
           "the point has a blunder that cannot be pinned to one ray, so the whole point is left out"};
  if (verdict.state == Verdict::indispensable)
    why = {"indispensable", "fails the test, but the network would be singular or fall apart without it"};
  Row(slot.text[rejected])
      .id(name.image)
      .id(name.point)
      .id(name.type)
      .id(name.id)
      .id(name.to)
      .id(name.component)
      .id(verdict.out() ? "rejected" : "kept")
      .id(why.first)
      .integer(verdict.round)
      .figure(worst->v / name.unit)
      .figure(std::abs(worst->w) / outcome_.summary.sigma0.value_or(kAbsent), 6)
      .id(why.second);
  ++slot.rejected_rows;
}

void StripTables::append(const StripFigures& figures, std::size_t index) {
  const Slot& slot = slots_[index];
  for (int file = 0; file < kFiles; ++file) {
    if (!slot.text[file].empty()) files_[file]->append(slot.text[file]);
  }
  add_to_groups(figures, tallies_.groups);
  report::add_strip(figures, outcome_, views_, frames_[0], tallies_.report);
  tallies_.redundancy_sum += figures.redundancy_sum;
  tallies_.rejected_rows += slot.rejected_rows;
  tallies_.cloud_points += slot.cloud_points;
  if (slot.behind > 0) tallies_.warnings["behind_camera"] += slot.behind;
}

void StripTables::end(std::span<const Warning> alerts) {
  std::string text;
  for (const Warning& alert : alerts) add_warning_row(text, alert);
  files_[warnings]->append(text);
  if (files_[cloud] != nullptr) files_[cloud]->overwrite(0, ply_header(tallies_.cloud_points));
}

}  // namespace quire
