#include "engine/statistics/tied_shift.h"

#include <numeric>

namespace quire {
namespace {

std::vector<std::uint32_t> tied_points_of(const Problem& problem, Tag tag, const Track* track) {
  std::vector<std::uint32_t> objects;
  if (tag.kind == Tag::ray) objects = {track->object};
  if (tag.kind == Tag::parameter) objects = {object_of_parameter(problem.network, tag.index)};
  if (tag.kind == Tag::measurement) objects = problem.network.measurements[tag.index].objects;
  std::erase_if(objects, [&](std::uint32_t object) { return !problem.network.is_point(object); });
  return objects;
}

}  // namespace

std::vector<std::uint32_t> unknowns_of(const Grid& grid, std::span<const Link> links) {
  std::vector<std::uint32_t> unknowns;
  for (const Link link : links) {
    for (std::uint32_t j = 0; j < link.width; ++j) unknowns.push_back(grid.first_unknown[link.block] + j);
  }
  return unknowns;
}

double largest_point_shift(const Problem& problem, const Cofactors& cofactors, std::span<const std::uint32_t> objects,
                           std::span<const std::uint32_t> unknowns, const double* pull, const double* moved) {
  double largest = 0;
  for (const std::uint32_t object : objects) {
    const Unknowns::Place& place = problem.unknowns.places[object];
    if (place.count == 0 || !problem.network.is_point(object)) continue;
    const auto first =
        std::find(unknowns.begin(), unknowns.end(), problem.unknowns.first_unknown(problem.grid, object));
    Eigen::VectorXd shift = Eigen::VectorXd::Map(moved + (first - unknowns.begin()), place.count);
    if (cofactors.is_inner(place.component)) {
      MotionVector drift = MotionVector::Zero();
      for (std::size_t j = 0; j < unknowns.size(); ++j) drift += pull[j] * cofactors.u(unknowns[j], place.component);
      shift -= cofactors.generators(object).lazyProduct(drift);
    }
    largest = std::max(largest, shift.norm());
  }
  return largest;
}

void shift_tied_points(const Problem& problem, const Cofactors& cofactors, BlockColumns& inverse,
                       const Equations& equations, const Equations::Observation& observation, const Track* track,
                       std::span<std::uint32_t> scratch, StripFigures& out) {
  const std::vector<std::uint32_t> points = tied_points_of(problem, Tag::of(observation.tag), track);
  if (points.empty()) return;
  const auto links = equations.links_of(observation);
  const std::vector<std::uint32_t> unknowns = unknowns_of(problem.grid, links);
  std::vector<double> pull(unknowns.size());
  std::vector<double> moved(unknowns.size());
  for (std::uint32_t row = observation.first_row; row < observation.first_row + observation.rows; ++row) {
    if (std::isnan(out.scalars[row].mdb)) continue;
    for (std::size_t j = 0; j < unknowns.size(); ++j) {
      const double* values = &equations.values[observation.first_value + j * observation.rows];
      pull[j] = std::inner_product(values, values + observation.rows, out.errors[row].begin(), 0.0);
      moved[j] = 0;
    }
    BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::read);
    for (std::uint32_t i = 0, first = 0; i < links.size(); first += links[i++].width) {
      multiply_term(cursor.column(links[i].block, scratch),
                    {&links[i], &pull[first], nullptr, observation.links - i, 1}, &moved[first]);
    }
    out.scalars[row].shift = largest_point_shift(problem, cofactors, points, unknowns, pull.data(), moved.data());
  }
}

}  // namespace quire
