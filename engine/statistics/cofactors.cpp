#include "engine/statistics/cofactors.h"

#include <Eigen/LU>

#include "engine/statistics/cluster_figures.h"
#include "engine/statistics/motion_products.h"
#include "kernels/cpu/dense.h"

namespace quire {

Cofactors::Cofactors(Runtime& runtime, const Lineariser& lineariser, const Iteration& iteration, ReducedSystem& system,
                     Datum datum, LocalAxes local_axes)
    : problem_(lineariser.problem()), iteration_(iteration), system_(system), local_axes_(std::move(local_axes)) {
  if (datum != Datum::inner || iteration.motions.closed) return;
  inner_.emplace(runtime.pager(), problem_, iteration.motions, iteration.linearised, iteration.current.generation,
                 system.pivots());
  motions_.emplace(problem_, iteration.linearised.values);
  assign_columns(runtime.budget().limit());
  if (columns_ > 0) solve(runtime, lineariser);
}

void Cofactors::assign_columns(std::size_t memory_limit) {
  const FreeMotions& motions = iteration_.motions;
  const auto& of_block = problem_.unknowns.component_of_block;
  bridged_ = motions.components.size() > 1 && std::count(of_block.begin(), of_block.end(), kNone) > 0;
  const std::size_t most_columns =
      std::min<std::size_t>(memory_limit / 4 / sizeof(double) / std::max(problem_.grid.unknowns(), 1U), 1400);
  first_column_.assign(motions.components.size(), kNone);
  for (std::size_t component = 0; component < first_column_.size(); ++component) {
    if (!inner_->components()[component].usable) continue;
    if (bridged_ && columns_ > 0 && columns_ + kMotions > static_cast<int>(most_columns)) break;
    first_column_[component] = bridged_ ? columns_ : 0;
    columns_ = static_cast<int>(first_column_[component]) + kMotions;
  }
}

Cofactors::PointPart Cofactors::begin_part(const Elimination::Local& local, const PointValue& linearised,
                                           bool carries) const {
  PointPart part{{}, {}, PointMotions::Zero()};
  const FreeMotions::Component& component = iteration_.motions.components[linearised.component];
  part.g = times(free_generators(linearised, component.centre), component.open().transpose());
  if (carries)
    part.tb = times_transposed_t(local, times(part.g, inner_->components()[linearised.component].inverse_moments));
  return part;
}

PointMotions Cofactors::tb_of(const Elimination::Local& local, const PointValue& linearised) const {
  return begin_part(local, linearised, true).tb;
}

// B of the tie points, reduced like any right-hand side.
void Cofactors::reduce_datum_points(Runtime& runtime, const Lineariser& lineariser) {
  struct Share {
    std::uint32_t group, component;
    PointMotions tb;
  };
  StripPass pass(runtime, problem_.grid, lineariser, problem_.strip_bytes, StripPass::Depth::deep);
  std::vector<std::vector<Share>> shares(pass.slots());
  const auto find = [&](StripWork& work, std::size_t slot, int /*worker*/) {
    shares[slot].clear();
    if (work.strip >= problem_.track_strips) return;
    work.elimination.orthogonalise(work.equations, 0);
    const Page linearised = value_table(runtime.pager(), iteration_.linearised.generation).read(work.strip);
    const Page current = value_table(runtime.pager(), iteration_.current.generation).read(work.strip);
    for (std::uint32_t group = 0; group < work.equations.groups.size(); ++group) {
      const PointValue& point = linearised.data<PointValue>()[group];
      if (!is_inner(point.component) || !inner_->carries(current.data<PointValue>()[group])) continue;
      shares[slot].push_back({group, point.component, tb_of(work.elimination.locals[group], point)});
    }
  };
  const auto add = [&](std::span<StripWork> batch) {
    for (std::size_t slot = 0; slot < batch.size(); ++slot) {
      for (const Share& share : shares[slot]) {
        const MotionColumns right{u_.data<double>() + first_column_[share.component], columns_, problem_.grid};
        subtract_reduced(batch[slot], share.group, share.tb, right, k_[share.component]);
      }
    }
  };
  pass.run("inner constraints", {find, add});
}

void Cofactors::solve(Runtime& runtime, const Lineariser& lineariser) {
  const Grid& grid = problem_.grid;
  u_ = runtime.budget().allocate(sizeof(double) * columns_ * grid.unknowns());
  std::memset(u_.data(), 0, u_.size());
  runtime.budget().make_room(sizeof(MotionSquare) * first_column_.size() + sizeof(double) * columns_ * columns_,
                             "for the datum");
  k_.assign(first_column_.size(), MotionSquare::Zero());
  const auto right = [&](std::uint32_t unknown, std::uint32_t component) {
    return Eigen::Map<MotionVector>(const_cast<double*>(u(unknown, component).data()));
  };

  reduce_datum_points(runtime, lineariser);
  for (std::uint32_t object = 0; object < problem_.network.objects.size(); ++object) {
    const std::uint32_t component = problem_.unknowns.places[object].component;
    if (!is_inner(component) || !inner_->carries(object)) continue;
    const MotionMatrix b = generators(object).lazyProduct(inner_->components()[component].inverse_moments);
    for (std::uint32_t row = 0; row < b.rows(); ++row)
      right(problem_.unknowns.first_unknown(grid, object) + row, component) += b.row(row).transpose();
  }

  solve_forward(runtime, grid, u_.data<double>(), columns_);
  if (bridged_) {
    cross_.setZero(columns_, columns_);
    const Block forward{u_.data<double>(), static_cast<int>(grid.unknowns()), columns_, columns_};
    multiply(1, forward, Side::transposed, forward, Side::plain, 0, {cross_.data(), columns_, columns_, columns_});
  }
  for (std::uint32_t block = 0; block < grid.blocks() && !bridged_; ++block) {
    const std::uint32_t component = problem_.unknowns.component_of_block[block];
    for (std::uint32_t unknown = grid.first_unknown[block];
         unknown < grid.first_unknown[block + 1] && is_inner(component); ++unknown) {
      k_[component].noalias() += u(unknown, component) * u(unknown, component).transpose();
    }
  }
  solve_backward(runtime, grid, u_.data<double>(), columns_);
}

MotionSquare Cofactors::k(std::uint32_t a, std::uint32_t b) const {
  MotionSquare sum = a == b ? k_[a] : MotionSquare::Zero();
  if (bridged_) sum += cross_.block<kMotions, kMotions>(first_column_[a], first_column_[b]);
  return sum;
}

MotionMatrix Cofactors::generators(std::uint32_t object) const {
  return motions_->open_of(object, iteration_.motions.components[problem_.unknowns.places[object].component]);
}

Cofactors::PointPart Cofactors::part_of(const StripWork& work, std::uint32_t group, const PointValue& linearised,
                                        const PointValue& current, std::vector<MotionVector>& responses) const {
  PointPart part = begin_part(work.elimination.locals[group], linearised, inner_->carries(current));
  responses.resize(std::max<std::size_t>(responses.size(), work.equations.groups[group].rows));
  const MotionColumns solution{u_.data<double>() + first_column_[linearised.component], columns_, problem_.grid};
  part.u = substitute_motions(work, group, part.tb, solution, responses.data());
  return part;
}

[[gnu::flatten]] Matrix3 Cofactors::transformed(const Matrix3& cofactors, const PointPart& part,
                                                std::uint32_t component) const {
  const Matrix3 half =
      PointMotions(0.5 * times(part.g, k(component, component)) - part.u).lazyProduct(part.g.transpose());
  return cofactors + half + half.transpose();
}

Eigen::MatrixXd Cofactors::basis(std::uint32_t index, int worker) const {
  const Network& network = problem_.network;
  const Object& object = network.objects[index];
  const Unknowns::Place& place = problem_.unknowns.places[index];
  const std::span<const double> values = iteration_.current.values;
  Eigen::MatrixXd rows = problem_.unknowns.parameter_basis(network, values, index);
  if (local_axes_ && (object.kind == ObjectKind::pose || object.kind == ObjectKind::point) &&
      place.count == object.size) {
    const Matrix3 axes = local_axes_(Vector3(&values[object.first]), worker);
    rows.topLeftCorner<3, 3>() = axes;
    if (object.kind == ObjectKind::pose) {
      const Vector3 local_angles = angles_from_rotation(axes * rotation_of(network, values, index), object.order);
      const Matrix3 turns =
          place.turns ? Matrix3::Identity() : angle_axes(Vector3(&values[object.first + 3]), object.order);
      rows.bottomRightCorner<3, 3>() = angle_axes(local_angles, object.order).inverse() * axes * turns;
    }
  }

  // Calibration parameters stand alone, but one held unknown of a pose or point makes the others depend on its value.
  const bool one_by_one =
      object.kind == ObjectKind::camera || object.kind == ObjectKind::shape || object.kind == ObjectKind::body;
  const auto pivots = place.count > 0
                          ? system_.pivots().subspan(problem_.unknowns.first_unknown(problem_.grid, index), place.count)
                          : std::span<const Pivot>();
  const bool any_singular = std::count(pivots.begin(), pivots.end(), Pivot::singular) > 0;
  if (object.compass && any_singular) rows.setConstant(kAbsent);
  for (std::uint32_t i = 0, column = 0; i < object.size; ++i) {
    if ((place.free >> i & 1) == 0) continue;
    const bool singular = pivots[column++] == Pivot::singular;
    if (singular || (any_singular && !one_by_one && !network.parameters[object.first + i].observed()))
      rows.row(i).setConstant(kAbsent);
  }
  return rows;
}

MotionMatrix Cofactors::half_correction(std::uint32_t object, const MotionMatrix& g, std::uint32_t component) const {
  MotionMatrix half = 0.5 * g.lazyProduct(k(component, component));
  for (std::uint32_t row = 0; row < half.rows(); ++row)
    half.row(row) -= u(problem_.unknowns.first_unknown(problem_.grid, object) + row, component).transpose();
  return half;
}

Matrix3 Cofactors::of_difference(std::uint32_t from, std::uint32_t to, std::span<std::uint32_t> scratch) const {
  const auto& places = problem_.unknowns.places;
  if (places[to].block < places[from].block) std::swap(from, to);
  const Unknowns::Place &a = places[from], &b = places[to];
  const Eigen::MatrixXd own = of_object(from) + of_object(to);
  if (a.count == 0 || b.count == 0) return own;
  const std::array<Link, 2> links = {
      {{a.block, problem_.grid.width(a.block)}, {b.block, problem_.grid.width(b.block)}}};
  Eigen::MatrixXd cross =
      cofactors_among(system_.cofactors(), links, scratch).block(a.column, links[0].width + b.column, a.count, b.count);
  if (is_inner(a.component)) {
    const MotionMatrix g_from = generators(from), g_to = generators(to);
    const MotionMatrix half_from = half_correction(from, g_from, a.component);
    const MotionMatrix half_to = half_correction(to, g_to, a.component);
    cross += half_from.lazyProduct(g_to.transpose()) + g_from.lazyProduct(half_to.transpose());
  }
  const Eigen::MatrixXd mixed = Eigen::MatrixXd(basis(from).lazyProduct(cross)).lazyProduct(basis(to).transpose());
  return own - mixed - mixed.transpose();
}

Eigen::MatrixXd Cofactors::of_object(std::uint32_t index, int worker) const {
  const Object& object = problem_.network.objects[index];
  const Unknowns::Place& place = problem_.unknowns.places[index];
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(object.size, object.size);
  if (place.count > 0) {
    BlockColumns::Cursor cursor(system_.cofactors(), BlockColumns::Cursor::Access::read);
    const std::uint32_t width = problem_.grid.width(place.block);
    Eigen::MatrixXd own = Eigen::Map<const Eigen::MatrixXd>(cursor.values(place.block), width, width)
                              .block(place.column, place.column, place.count, place.count);
    if (is_inner(place.component)) {
      const MotionMatrix g = generators(index);
      const MotionMatrix half = half_correction(index, g, place.component);
      own += half.lazyProduct(g.transpose()) + g.lazyProduct(half.transpose());
    }
    const Eigen::MatrixXd rows = basis(index, worker);
    result = Eigen::MatrixXd(rows.lazyProduct(own)).lazyProduct(rows.transpose());
  }
  if (object.compass) return result;
  // A parameter that the user fixed has sd 0. A camera's constant has none, nor has one that lacks data.
  for (std::uint32_t i = 0; i < object.size; ++i) {
    if ((place.free >> i & 1) != 0 ||
        (problem_.network.parameters[object.first + i].fixed() && object.kind != ObjectKind::camera))
      continue;
    result.row(i).setConstant(kAbsent);
    result.col(i).setConstant(kAbsent);
  }
  return result;
}

}  // namespace quire
