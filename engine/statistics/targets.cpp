#include "engine/statistics/targets.h"

#include <bit>

namespace quire {
namespace {

// Calls visit(unknown, its row of Y) for the unknowns that a group touches.
void for_each_y_row(const Grid& grid, const Elimination& elimination, const Elimination::Local& local,
                    const auto& visit) {
  const double* y = &elimination.y[local.first_y];
  for (const Link slot : elimination.slots_of(local)) {
    for (std::uint32_t j = 0; j < slot.width; ++j, y += 3) visit(grid.first_unknown[slot.block] + j, Vector3(y));
  }
}

}  // namespace

TargetSource::TargetSource(const Assessment& assessment, const ReducedSystem& system, const Selection& selection)
    : assessment_(assessment),
      system_(system),
      problem_(assessment.current().problem()),
      all_(selection.all),
      chosen_(selection.objects.begin(), selection.objects.end()) {}

std::vector<Target> TargetSource::next(Position& position, std::size_t count) {
  std::vector<Target> targets;
  for (; position.object < problem_.network.objects.size() && targets.size() < count; ++position.object)
    add_object(position.object, targets);
  while (position.strip < problem_.track_strips && targets.size() < count) add_points(position, count, targets);
  return targets;
}

void TargetSource::add_object(std::uint32_t index, std::vector<Target>& targets) const {
  const Network& network = problem_.network;
  const Object& object = network.objects[index];
  const Unknowns::Place& place = problem_.unknowns.places[index];
  if (place.count == 0 || !selected(object.kind, object.id)) return;
  const Cofactors& cofactors = *assessment_.cofactors();
  const Eigen::MatrixXd basis = cofactors.basis(index);
  for (int i = 0; i < static_cast<int>(object.size); ++i) {
    if ((place.free >> i & 1) == 0 || !basis.row(i).allFinite()) continue;
    Target target{object.kind, object.id, parameter_name(network, index, i), parameter_unit(network, index, i),
                  i,           index};
    target.component = problem_.unknowns.component_of_block[place.block];
    for (std::uint32_t j = 0; j < place.count; ++j)
      target.reduced.emplace_back(problem_.unknowns.first_unknown(problem_.grid, index) + j, basis(i, j));
    if (cofactors.is_inner(place.component))
      target.gamma = basis.row(i).lazyProduct(cofactors.generators(index)).transpose();
    targets.push_back(std::move(target));
  }
}

void TargetSource::add_points(Position& position, std::size_t count, std::vector<Target>& targets) {
  const Cofactors& cofactors = *assessment_.cofactors();
  const StripPages linearised = assessment_.linearised().pages(position.strip);
  const StripPages current = assessment_.current().pages(position.strip);
  StripWork work;
  std::vector<MotionVector> responses;
  std::uint32_t next_group = 0;
  for (const Track& track : TrackRange(linearised.tracks)) {
    const std::uint32_t group = next_group++;
    if (group < position.group || track.free_axes() == 0 || !selected(ObjectKind::point, track.id())) continue;
    if (targets.size() >= count) return void(position.group = group);
    if (work.equations.groups.size() == 0) {
      assessment_.linearised().linearise(position.strip, work.equations);
      work.elimination.orthogonalise(work.equations, 0);
      work.elimination.reduce(work.equations);
    }
    const Elimination::Local& local = work.elimination.locals[group];
    const Verdict* verdict = linearised.verdict_at(work.equations.groups[group].first_observation);
    if (local.singular_axes != 0 || (verdict != nullptr && verdict->state == Verdict::rejected_with_point)) continue;
    const PointValue& value = current.points.data<PointValue>()[group];
    const Matrix3 axes = cofactors.axes_at(Vector3(value.position.data()), 0);
    for (int axis = 0; axis < 3; ++axis) {
      if ((track.free_axes() >> axis & 1) == 0) continue;
      Target target{ObjectKind::point,
                    std::string(track.id()),
                    std::string(1, "xyz"[axis]),
                    1,
                    axis,
                    kNone,
                    position.strip,
                    group,
                    value.component};
      target.local = Matrix3(&local.t[0][0]) * axes.row(axis).transpose();  // Read by columns, T is transposed.
      for_each_y_row(problem_.grid, work.elimination, local, [&](std::uint32_t unknown, const Vector3& y) {
        target.reduced.emplace_back(unknown, -y.dot(target.local));
      });
      if (cofactors.is_inner(value.component)) {
        const Cofactors::PointPart part =
            cofactors.part_of(work, group, linearised.points.data<PointValue>()[group], value, responses);
        target.gamma = (axes.row(axis) * part.g).transpose();
        target.local_u = part.tb.transpose() * target.local;
      }
      targets.push_back(std::move(target));
    }
  }
  position = {position.object, position.strip + 1, 0};
}

Buffer solve_targets(Runtime& runtime, const Grid& grid, ReducedSystem& system, std::span<const Target> targets) {
  Buffer columns = runtime.budget().allocate(sizeof(double) * grid.unknowns() * targets.size());
  std::memset(columns.data(), 0, columns.size());
  for (std::size_t k = 0; k < targets.size(); ++k) {
    for (const auto& [unknown, value] : targets[k].reduced)
      columns.data<double>()[unknown * targets.size() + k] = value;
  }
  system.apply_inverse(columns.data<double>(), static_cast<int>(targets.size()));
  return columns;
}

std::size_t targets_per_batch(const Problem& problem, std::size_t memory_limit) {
  return std::clamp<std::size_t>(
      std::bit_floor(memory_limit) / 8 / sizeof(double) / std::max(problem.grid.unknowns(), 1U), 3, 384);
}

}  // namespace quire
