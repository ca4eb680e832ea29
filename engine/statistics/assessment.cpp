#include "engine/statistics/assessment.h"

#include <Eigen/LU>

#include "engine/linear/stopwatch.h"
#include "engine/statistics/cluster_figures.h"
#include "engine/statistics/tied_shift.h"

namespace quire {

struct alignas(64) Assessment::Worker {
  StripFigures figures;
  int index = 0;
  Leverage leverage;
  Appendable<Pair> residuals;
  std::vector<MotionVector> responses;
  double caller_seconds = 0;
};

Assessment::Assessment(Runtime& runtime, const Problem& problem, const Iteration& iteration, ReducedSystem& system,
                       Depth depth, const TestLevels& levels, Datum datum, LocalAxes local_axes)
    : runtime_(runtime),
      problem_(problem),
      system_(system),
      depth_(depth),
      levels_(levels),
      linearised_(runtime.pager(), problem, iteration.linearised, iteration.weighting),
      current_(runtime.pager(), problem, iteration.current, iteration.weighting) {
  if (depth == Depth::everything)
    cofactors_.emplace(runtime, linearised_, iteration, system, datum, std::move(local_axes));
}

double Assessment::run(std::string_view task, std::uint64_t& next_strip, const Steps& steps) {
  // A row takes over 100 of a strip's bytes; its figures, and the pages that they point into, take under 200.
  const std::size_t rows = problem_.strip_bytes / 100;
  const std::size_t threads = runtime_.workers().size();
  Reservation room;
  room = runtime_.budget().reserve(std::min(threads, problem_.strips()) * rows * (200 + steps.bytes_per_row),
                                   "for the results of one strip");
  StripPass pass(runtime_, problem_.grid, linearised_, 0, StripPass::Depth::shallow);
  std::vector<Worker> workers(threads);
  if (steps.prepare) steps.prepare(threads);
  const auto each = [&](StripWork& work, std::size_t slot, int index) {
    Worker& worker = workers[index];
    worker.index = index;
    assess(work, worker, pass.scratch(index), worker.figures);
    const Stopwatch watch;
    if (steps.each) steps.each(worker.figures, index);
    pass.take_turn(slot);
    steps.in_order(worker.figures, index);
    worker.figures.pages = {};
    worker.caller_seconds += watch.seconds();
  };
  pass.run(task, next_strip, {each});
  double seconds = 0;
  for (const Worker& worker : workers) seconds += worker.caller_seconds / static_cast<double>(threads);
  return seconds;
}

void Assessment::assess(StripWork& work, Worker& worker, std::span<std::uint32_t> scratch, StripFigures& out) const {
  const Equations& equations = work.equations;
  if (depth_ == Depth::residuals) {
    work.elimination.orthogonalise(equations, 0);
  } else {
    system_.find_leverage(work, scratch, worker.leverage);
  }
  out.strip = work.strip;
  out.pages = current_.pages(work.strip);
  out.redundancy_sum = 0;
  out.points.reset();
  out.observations.reset();
  std::fill_n(out.scalars.reset(equations.residual.size()), equations.residual.size(), ScalarFigures{});
  std::fill_n(out.errors.reset(equations.residual.size()), equations.residual.size(), Triple{});
  const auto shift_tied = [&](const Equations::Observation& observation, const Track* track) {
    if (cofactors_)
      shift_tied_points(problem_, *cofactors_, system_.cofactors(), equations, observation, track, scratch, out);
  };
  if (!out.pages.tracks) {
    const ClusterTests clusters{
        linearised_, current_,       depth_ == Depth::residuals ? nullptr : &system_.cofactors(),
        cofactors(), levels_.delta0, scratch};
    const std::vector<Item> items = problem_.items_of(work.strip);
    for (std::uint32_t at = 0; at < items.size(); at = out.observations.size()) {
      if (const auto members = leading_cluster(std::span(items).subspan(at)); !members.empty()) {
        clusters.assess(equations, members, out);
        continue;
      }
      const Equations::Observation& observation = equations.observations[at];
      assess_observation(observation, current_.read(items[at]), worker.leverage, out);
      shift_tied(observation, nullptr);
    }
    return;
  }
  const Page linearised = value_table(runtime_.pager(), linearised_.estimate().generation).read(work.strip);
  current_.find_residuals(out.pages.tracks, out.pages.points.data<PointValue>(), worker.residuals);
  const Pair* residual = worker.residuals.begin();
  std::uint32_t index = 0;
  for (const Track& track : TrackRange(out.pages.tracks)) {
    const Equations::Group& group = equations.groups[index];
    const PointValue& value = out.pages.points.data<PointValue>()[index];
    const std::uint8_t singular_axes = work.elimination.locals[index].singular_axes;
    PointFigures& point = *out.points.append() = {&track,
                                                  current_.point_of(track, value),
                                                  Matrix3::Constant(kAbsent),
                                                  group.first_observation,
                                                  group.observations,
                                                  0,
                                                  singular_axes,
                                                  !(value.invented && singular_axes != 0),
                                                  false,
                                                  false};
    for (const Equations::Observation& observation : equations.observations_of(group)) {
      const Tag tag = Tag::of(observation.tag);
      const Reading reading = tag.kind == Tag::ray ? current_.read(track.rays()[tag.index], *residual++)
                                                   : current_.read(track, point.position, tag.index);
      assess_observation(observation, reading, worker.leverage, out);
      if (track.tied()) shift_tied(observation, &track);
      point.rays += tag.kind == Tag::ray && !out.observations.back().verdict.out();
      point.rejected |= out.observations.back().verdict.state == Verdict::rejected_with_point;
    }
    if (cofactors_ && !point.rejected) assess_point(work, worker, index, linearised.data<PointValue>()[index], out);
    ++index;
  }
}

void Assessment::assess_observation(const Equations::Observation& observation, const Reading& reading,
                                    const Leverage& leverage, StripFigures& out) const {
  const Verdict* stored = out.pages.verdict_at(out.observations.size());
  const Verdict verdict = stored != nullptr ? *stored : Verdict{};
  const double weight = verdict.out() ? 1 : observation.weight;
  *out.observations.append() = {
      Tag::of(observation.tag), verdict,       observation.first_row,
      observation.rows,         reading.group, verdict.out() ? 0 : weight * weight * reading.square(),
      weight * weight};
  ScalarFigures* scalars = &out.scalars[observation.first_row];
  for (int i = 0; i < reading.rows; ++i) scalars[i].v = reading.v[i], scalars[i].sigma = reading.sigma[i] / weight;
  if (depth_ == Depth::residuals) return;

  const Leverage::Row* rows = &leverage.rows[observation.first_row];
  Triple* errors = &out.errors[observation.first_row];
  if (!reading.correlated() && !verdict.out()) {
    for (int i = 0; i < reading.rows; ++i) {
      out.redundancy_sum += 1 - rows[i].hat[i];
      scalars[i].test_alone(rows[i].hat[i], levels_.delta0);
      if (!std::isnan(scalars[i].mdb)) errors[i][i] = scalars[i].mdb / scalars[i].sigma;
    }
    return;
  }

  // In whitened rows the residuals have the covariance R = I − hat, and a prediction has I + hat.
  Matrix3 hat = Matrix3::Zero();
  for (int i = 0; i < reading.rows; ++i) hat.col(i) = Vector3(rows[i].hat.data());
  const Matrix3 whitening = weight * reading.whitening();
  const bool predicted = verdict.state == Verdict::rejected;
  const Matrix3 share = predicted ? Matrix3((Matrix3::Identity() + hat / (kRejectedWeight * kRejectedWeight)).inverse())
                                  : Matrix3(Matrix3::Identity() - hat);
  Vector3 residual = whitening * Vector3(reading.v.data());
  if (predicted) residual = share * residual;
  const Matrix3 lower_by_rows = reading.lower().transpose() / weight;
  test_together(lower_by_rows.data(), share.data(), 3, residual.data(), levels_.delta0,
                std::span(scalars, reading.rows));
  for (int i = 0; i < reading.rows; ++i) {
    if (verdict.out()) scalars[i].r = scalars[i].mdb = scalars[i].influence = ScalarFigures::kMissing;
    if (!verdict.out()) out.redundancy_sum += scalars[i].r;
    if (!std::isnan(scalars[i].mdb)) Eigen::Map<Vector3>{errors[i].data()} = whitening.col(i) * scalars[i].mdb;
  }
}

[[gnu::flatten]] void Assessment::assess_point(const StripWork& work, Worker& worker, std::uint32_t index,
                                               const PointValue& linearised, StripFigures& out) const {
  PointFigures& point = out.points.back();
  if (point.track->tied()) {
    point.cofactors = cofactors_->of_object(point.track->object, worker.index);
    point.carries_datum =
        cofactors_->is_inner(linearised.component) && cofactors_->inner()->carries(point.track->object);
    return;
  }
  if (point.singular_axes != 0) return;
  const Equations& equations = work.equations;
  const PointValue& current = out.pages.points.data<PointValue>()[index];
  point.cofactors = Matrix3(worker.leverage.cofactors[index][0].data());
  const bool inner = cofactors_->is_inner(linearised.component) && linearised.free_axes != 0;
  Cofactors::PointPart part{PointMotions::Zero(), PointMotions::Zero(), PointMotions::Zero()};
  if (inner) {
    part = cofactors_->part_of(work, index, linearised, current, worker.responses);
    point.cofactors = cofactors_->transformed(point.cofactors, part, linearised.component);
    point.carries_datum = cofactors_->inner()->carries(current);
  }
  const Matrix3 axes = cofactors_->axes_at(point.position, worker.index);
  if (axes != Matrix3::Identity()) point.cofactors = axes * point.cofactors * axes.transpose();

  const Matrix3 g_ut = inner ? Matrix3(part.g.lazyProduct(part.u.transpose())) : Matrix3::Zero();
  for (const Equations::Observation& observation : equations.observations_of(equations.groups[index])) {
    for (std::uint32_t i = 0, row = observation.first_row; i < observation.rows; ++i, ++row) {
      if (out.errors[row][i] == 0) continue;
      Vector3 shift(worker.leverage.rows[row].shift.data());
      if (inner) {
        // The error moves the datum too, by Uᵀ·aᵀ.
        shift -= g_ut * Vector3(equations.local[row].data()) +
                 part.g.lazyProduct(worker.responses[row - equations.groups[index].first_row]);
      }
      out.scalars[row].shift = shift.norm() * out.errors[row][i];
    }
  }
}

}  // namespace quire
