#include "engine/network/datum/weak_datum.h"

#include "engine/linear/memory_estimates.h"
#include "engine/model/symmetric_eigen.h"
#include "engine/network/datum/block_motions.h"
#include "engine/network/extra_columns.h"

namespace quire {
namespace {

// A motion is weak if its observations resist it this much less than the diagonal of N suggests. The pivots would lose
// more digits still, since one object must hold all the others.
constexpr double kWeakShare = 1e-7;
// So is a turn or a change of scale whose sd is as large as this, since no straight step can follow it.
constexpr double kLooseTurn = 0.1, kLooseShare = 1e-4;

bool has_fixed_parameter(const Network& network, std::uint32_t object) {
  const auto parameters = network.parameters_of(object);
  return std::any_of(parameters.begin(), parameters.end(), [](const Parameter& p) { return p.fixed(); });
}

bool any_fixed(const Network& network, const auto& is_kind) {
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (is_kind(network.objects[object].kind) && has_fixed_parameter(network, object)) return true;
  }
  return false;
}

// No other ray responds to a motion.
ObservationChoice datum_observations(const Problem& problem) {
  return {anchored_strips(problem), [&problem](const Track& track) {
            return track.is_control() || (track.tied() && has_fixed_parameter(problem.network, track.object));
          }};
}

// G, with the open motions of each component in columns of their own, in the order of the components.
RowMajorMatrix weak_generators(Runtime& runtime, const Lineariser& lineariser, const FreeMotions& motions) {
  const Problem& problem = lineariser.problem();
  std::vector<int> first_column = {0};
  for (const FreeMotions::Component& component : motions.components)
    first_column.push_back(first_column.back() + component.defect);
  runtime.budget().make_room(
      sizeof(double) * (first_column.back() * problem.grid.unknowns() + 3 * problem.network.parameters.size()),
      "for the datum");
  RowMajorMatrix generators = RowMajorMatrix::Zero(problem.grid.unknowns(), first_column.back());
  const NetworkMotions network(problem, lineariser.estimate().values);
  for (std::uint32_t object = 0; object < problem.network.objects.size(); ++object) {
    const std::uint32_t index = problem.unknowns.places[object].component;
    if (index == kNone || motions.components[index].defect == 0) continue;
    const FreeMotions::Component& component = motions.components[index];
    const MotionMatrix rows = network.open_of(object, component);
    generators.block(problem.unknowns.first_unknown(problem.grid, object), first_column[index], rows.rows(),
                     component.defect) = rows.leftCols(component.defect);
  }
  return generators;
}

// GᵀN·G and Gᵀ·diag(N)·G, in the open motions of one component.
std::pair<MotionSquare, MotionSquare> motion_moments(Runtime& runtime, const Lineariser& lineariser,
                                                     std::uint32_t index, const FreeMotions::Component& component,
                                                     std::span<const double> diagonal) {
  const Problem& problem = lineariser.problem();
  runtime.budget().make_room(estimate::kMotionsPerParameter * problem.network.parameters.size(), "for the datum");
  const NetworkMotions motions(problem, lineariser.estimate().values);
  const BlockMotions all(problem, [&](std::uint32_t object) {
    return problem.unknowns.places[object].component == index ? motions.open_of(object, component) : MotionMatrix();
  });
  BlockMotions::Cursor generators(all);
  MotionSquare resisting = MotionSquare::Zero(), apparent = MotionSquare::Zero();
  for (std::uint32_t block = 0; block < problem.grid.blocks(); ++block) {
    const MotionRow* rows = generators[block];
    for (std::uint32_t j = 0; j < problem.grid.width(block); ++j)
      apparent += diagonal[problem.grid.first_unknown[block] + j] * rows[j].transpose().lazyProduct(rows[j]);
  }
  Eigen::MatrixXd response;
  for_each_equations(runtime, lineariser, datum_observations(problem),
                     [&](const StripWork& work, const TrackPlace* /*place*/) {
                       const Equations& equations = work.equations;
                       response.setZero(equations.residual.size(), kMotions);
                       for (const Equations::Observation& observation : equations.observations) {
                         const double* value = &equations.values[observation.first_value];
                         for (const Link link : equations.links_of(observation)) {
                           for (const MotionRow& generator : std::span(generators[link.block], link.width)) {
                             for (std::uint32_t row = 0; row < observation.rows; ++row)
                               response.row(observation.first_row + row) += *value++ * generator;
                           }
                         }
                       }
                       eliminate_points(work, response);
                       resisting += response.transpose().lazyProduct(response);
                     });
  return {resisting, apparent};
}

// The closed components with the most objects.
std::vector<std::uint32_t> candidate_components(const Problem& problem, const FreeMotions& free) {
  std::vector<std::uint32_t> objects(free.components.size()), chosen;
  for (const Unknowns::Place& place : problem.unknowns.places) {
    if (place.component != kNone) ++objects[place.component];
  }
  for (std::uint32_t index = 0; index < objects.size(); ++index) {
    if (objects[index] > 1 && free.components[index].defect == 0) chosen.push_back(index);
  }
  std::stable_sort(chosen.begin(), chosen.end(), [&](auto a, auto b) { return objects[a] > objects[b]; });
  chosen.resize(std::min(chosen.size(), WeakDatum::kMostComponents));
  return chosen;
}

// Narrows the component's motions to those with a small generalised eigenvalue of GᵀN·G against Gᵀ·diag(N)·G. Each is
// scaled to change vtpv by 1.
void keep_weak_motions(const Eigen::MatrixXd& resisting, const Eigen::MatrixXd& apparent,
                       FreeMotions::Component& component) {
  const SymmetricEigen outer(apparent);
  const Eigen::Index rank = (outer.values.array() > 1e-13 * outer.values.maxCoeff()).count();
  MotionSquare basis = MotionSquare::Zero();
  const int given = std::exchange(component.defect, 0);
  if (rank > 0) {
    const Eigen::MatrixXd unit =
        outer.vectors.rightCols(rank) * outer.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
    const SymmetricEigen inner(unit.transpose().lazyProduct(Eigen::MatrixXd(resisting.lazyProduct(unit))));
    for (Eigen::Index i = 0; i < rank && inner.values[i] < kLooseShare; ++i) {
      const Eigen::VectorXd motion =
          unit.lazyProduct(inner.vectors.col(i)) / std::sqrt(std::max(inner.values[i], 1e-16 * inner.values[rank - 1]));
      const MotionVector one_sd = component.open().leftCols(given).lazyProduct(motion);
      if (one_sd.allFinite() && (inner.values[i] < kWeakShare || one_sd.tail<4>().norm() > kLooseTurn))
        basis.col(component.defect++) = one_sd;
    }
  }
  Eigen::Map<MotionSquare>{component.basis.data()} = basis;
}

}  // namespace

void WeakDatum::examine(Runtime& runtime, const Lineariser& lineariser, const FreeMotions& free,
                        std::span<const double> diagonal) {
  const Problem& problem = lineariser.problem();
  const Network& network = problem.network;
  FreeMotions found;
  // A fixed image or a line scanner holds the network through all its rays, and a fixed mount holds its scale.
  const bool fixed_images = any_fixed(network, is_of_image) || std::ranges::any_of(network.flights, &Flight::scans);
  const int tried = kMotions - (any_fixed(network, [](ObjectKind kind) { return kind == ObjectKind::mount; }) ? 1 : 0);
  for (const std::uint32_t index : fixed_images ? std::vector<std::uint32_t>() : candidate_components(problem, free)) {
    FreeMotions::Component component{free.components[index].centre, free.components[index].radius, tried};
    for (int i = 0; i < tried; ++i) component.basis[i * (kMotions + 1)] = i < 3 ? 1 : 1 / component.radius;
    const auto [resisting, apparent] = motion_moments(runtime, lineariser, index, component, diagonal);
    keep_weak_motions(resisting.topLeftCorner(tried, tried), apparent.topLeftCorner(tried, tried), component);
    if (component.defect == 0) continue;
    found.components.resize(free.components.size());
    found.components[index] = component;
  }
  bool fixed_points = any_fixed(network, [](ObjectKind kind) { return !traits_of(kind).shared; });
  if (!found.components.empty()) {
    for_each_track(runtime, lineariser, anchored_strips(problem), [&](const TrackPlace& place) {
      fixed_points |= place.track.is_control() && place.track.free_axes() != 0b111;
    });
  }
  *this = {std::move(found), true, !fixed_points, aligned};
}

// With Z = G − N⁻¹·B and S = M − Bᵀ·N⁻¹·B, the whole inverse is N⁻¹ + Z·S⁻¹·Zᵀ.
void WeakDatum::border(Runtime& runtime, const Lineariser& lineariser, bool with_step, ReducedSystem& system) const {
  RowMajorMatrix z = weak_generators(runtime, lineariser, motions);
  const Problem& problem = lineariser.problem();
  ExtraColumns columns(runtime, lineariser, datum_observations(problem), static_cast<int>(z.cols()),
                       [&](const StripWork& work, const TrackPlace* /*place*/, Eigen::MatrixXd& rows) {
                         rows = design_times(work.equations, problem.grid, z);
                       });
  const ExtraColumns::Solved solved = columns.solve(system);
  z -= solved.response;
  const Eigen::VectorXd scales = columns.moments().diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
  const SymmetricEigen eigen(scales.asDiagonal() * solved.moments * scales.asDiagonal());
  // The rest of the network can take a motion up completely, as when the known values hang on a loose part.
  const Eigen::Index rank = (eigen.values.array() > kSingularRatio).count();
  const Eigen::MatrixXd root = scales.asDiagonal() * eigen.vectors.rightCols(rank) *
                               eigen.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
  ReducedSystem::Border border{std::vector<double>(z.rows() * rank), static_cast<int>(rank), true};
  Eigen::Map<RowMajorMatrix>(border.directions.data(), z.rows(), rank) = z.lazyProduct(root);
  Eigen::VectorXd amounts = -root.transpose().lazyProduct(solved.gradient);
  if (!with_step) amounts.setZero();
  std::vector<std::uint32_t> singular;
  for (const FreeMotions::Component& component : motions.components)
    singular.insert(singular.end(), component.held.begin(), component.held.begin() + component.defect);
  singular.erase(singular.begin(), singular.begin() + rank);
  system.add_border(std::move(border), {amounts.data(), static_cast<std::size_t>(rank)}, singular);
}

}  // namespace quire
