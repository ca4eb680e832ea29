#include "engine/network/datum/inner_datum.h"

#include <fmt/format.h>

#include "engine/model/symmetric_eigen.h"
#include "quire/error.h"

namespace quire {
namespace {

// G is linear in (1, offset), so GᵀG and Gᵀ·shift of many points follow from a few sums.
struct PointSums {
  void add(const Vector3& offset, const Vector3& shift) {
    const Eigen::Vector4d terms(1, offset.x(), offset.y(), offset.z());
    squares.noalias() += terms * terms.transpose();
    shifts.noalias() += terms * shift.transpose();
  }

  void add_to(MotionSquare& moments, MotionVector& misfit) const {
    const auto part = [](int term) {
      auto rows = point_generators(Vector3::Zero());
      return term == 0 ? rows : (point_generators(Vector3::Unit(term - 1)) - rows).eval();
    };
    for (int i = 0; i < 4; ++i) {
      misfit += part(i).transpose() * shifts.row(i).transpose();
      for (int j = 0; j < 4; ++j) moments += squares(i, j) * part(i).transpose().lazyProduct(part(j));
    }
  }

  Eigen::Matrix4d squares = Eigen::Matrix4d::Zero();
  Eigen::Matrix<double, 4, 3> shifts = Eigen::Matrix<double, 4, 3>::Zero();
};

}  // namespace

void InnerDatum::for_each_page(int generation, const std::function<void(std::uint64_t, const Page&)>& visit) const {
  for (std::uint64_t strip = 0; strip < problem_.track_strips; ++strip)
    visit(strip, value_table(pager_, generation).read(strip));
}

InnerDatum::InnerDatum(Pager& pager, const Problem& problem, const FreeMotions& motions, const Estimate& estimate,
                       int generation, std::span<const Pivot> pivots)
    : pager_(pager), problem_(problem), motions_(motions), pivots_(pivots) {
  pager.budget().make_room(3 * sizeof(Component) * motions.components.size() + 24 * estimate.values.size(),
                           "for the datum");
  components_.resize(motions.components.size());
  for_each_page(generation, [&](std::uint64_t /*strip*/, const Page& page) {
    for (const PointValue& point : page.as<PointValue>()) {
      if (!is_open(point.component) || point.free_axes == 0 || !std::isfinite(point.spread) || point.spread <= 0)
        continue;
      components_[point.component].greatest_spread += std::log(point.spread);
      ++components_[point.component].points;
    }
  });
  for (Component& component : components_) {
    const double mean = component.greatest_spread / static_cast<double>(std::max<std::uint64_t>(component.points, 1));
    component = {0, kWeakRatio * kWeakRatio * std::exp(mean), true};
  }

  std::vector<MotionSquare> moments(components_.size(), MotionSquare::Zero());
  std::vector<PointSums> sums(components_.size());
  for_each_page(
      generation, [&](std::uint64_t strip, const Page& page) __attribute__((flatten)) {
        const Page values = value_table(pager, estimate.generation).read(strip);
        const Page starts = value_table(pager, 0).read(strip);
        for (std::size_t i = 0; i < page.as<PointValue>().size(); ++i) {
          if (!carries(page.data<PointValue>()[i])) continue;
          const PointValue& point = values.data<PointValue>()[i];
          const Triple& centre = motions.components[point.component].centre;
          const Vector3 position(point.position.data());
          const Vector3 shift = Vector3(starts.data<PointValue>()[i].position.data()) - position;
          ++components_[point.component].points;
          if (point.free_axes == 0b111) {
            sums[point.component].add(position - Vector3(centre.data()), shift);
            continue;
          }
          const auto rows = free_generators(point, centre);
          moments[point.component].noalias() += rows.transpose().lazyProduct(rows);
          components_[point.component].misfit += rows.transpose() * shift;
        }
      });
  const NetworkMotions network_motions(problem, estimate.values);
  for (std::uint32_t index = 0; index < problem.network.objects.size(); ++index) {
    if (!carries(index)) continue;
    const Unknowns::Place& place = problem.unknowns.places[index];
    const MotionMatrix rows = network_motions.of(index, Vector3(motions.components[place.component].centre.data()));
    moments[place.component].noalias() += rows.transpose().lazyProduct(rows);
    Eigen::MatrixXd shift(3, 1);
    for (std::uint32_t axis = 0, first = problem.network.objects[index].first; axis < 3; ++axis)
      shift(axis) = problem.network.parameters[first + axis].value - estimate.values[first + axis];
    components_[place.component].misfit +=
        rows.transpose().lazyProduct(problem.unknowns.in_unknowns(problem.network, estimate.values, index, shift));
    ++components_[place.component].points;
  }

  for (std::size_t index = 0; index < components_.size(); ++index) {
    const FreeMotions::Component& open = motions.components[index];
    Component& component = components_[index];
    component.usable = false;
    if (open.defect == 0) continue;
    sums[index].add_to(moments[index], component.misfit);
    const MotionSquare in_basis =
        open.open().transpose().lazyProduct(MotionSquare(moments[index].lazyProduct(open.open())));
    const SymmetricEigen eigen(in_basis.topLeftCorner(open.defect, open.defect));
    component.usable = eigen.values[0] > 1e-12 * eigen.values[open.defect - 1];
    if (!component.usable && problem.unknowns.has_datum_points[index] != 0) {
      throw InputError(
          fmt::format("the {} usable points with the role 'datum' cannot stop the open motions of their network ({}); "
                      "name at least three that are well determined and not on one line",
                      component.points, open.describe()));
    }
    for (int i = 0; i < open.defect && component.usable; ++i) {
      component.inverse_moments.topLeftCorner(open.defect, open.defect) +=
          eigen.vectors.col(i).lazyProduct(eigen.vectors.col(i).transpose()) / eigen.values[i];
    }
  }
}

bool InnerDatum::carries(const PointValue& point) const {
  if (!is_open(point.component) || !components_[point.component].usable || point.free_axes == 0 ||
      !std::isfinite(point.spread))
    return false;
  if (problem_.unknowns.has_datum_points[point.component] != 0) return point.datum_role;
  return !point.invented && point.spread <= components_[point.component].greatest_spread;
}

bool InnerDatum::carries(std::uint32_t object) const {
  const Unknowns::Place& place = problem_.unknowns.places[object];
  const Object& point = problem_.network.objects[object];
  if (point.kind != ObjectKind::point || !is_open(place.component) || !components_[place.component].usable)
    return false;
  if (!motions_.adrift.empty() && motions_.adrift[object] != 0) return false;
  const auto own = pivots_.subspan(problem_.unknowns.first_unknown(problem_.grid, object), place.count);
  if (std::count(own.begin(), own.end(), Pivot::singular) > 0) return false;
  return problem_.unknowns.has_datum_points[place.component] == 0 || point.role == PointRole::datum;
}

double InnerDatum::align(Estimate& estimate) const {
  double largest = 0;
  std::vector<Similarity> similarities(components_.size());
  for (std::size_t index = 0; index < components_.size(); ++index) {
    const auto open = motions_.components[index].open();
    const MotionVector amounts =
        components_[index].inverse_moments * MotionVector(open.transpose() * components_[index].misfit);
    // One Newton step; the iterations of the adjustment supply the others. It is good only for modest turns.
    const MotionVector motion = open * amounts;
    largest = std::max(largest, motion.tail<4>().norm());
    similarities[index] =
        flow_of(motion / std::max(1.0, 2 * motion.tail<4>().norm()), Vector3(motions_.components[index].centre.data()));
  }
  const auto similarity_of = [&](std::uint32_t component) {
    return is_open(component) && components_[component].usable ? &similarities[component] : nullptr;
  };
  move_components(pager_, problem_, similarity_of, estimate);
  return largest;
}

}  // namespace quire
