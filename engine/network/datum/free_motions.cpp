#include "engine/network/datum/free_motions.h"

#include <fmt/format.h>

#include "engine/linear/memory_estimates.h"
#include "engine/linear/normal/strip_work.h"
#include "engine/model/symmetric_eigen.h"
#include "engine/network/datum/block_motions.h"

namespace quire {
namespace {

using Component = FreeMotions::Component;

// Turns and scale per radius, so that all seven are alike in size.
MotionRow motion_units(const Component& component) {
  MotionRow units = MotionRow::Constant(1 / component.radius);
  units.head<3>().setOnes();
  return units;
}

// Sets each component's centre and radius, and returns how many objects it has.
std::vector<std::uint32_t> measure_components(const Problem& problem, const NetworkMotions& motions,
                                              std::vector<Component>& components) {
  std::vector<std::uint32_t> objects(components.size());
  std::vector<Vector3> low(components.size(), Vector3::Constant(1e300));
  std::vector<Vector3> high(components.size(), Vector3::Constant(-1e300));
  for (std::uint32_t object = 0; object < problem.network.objects.size(); ++object) {
    const std::uint32_t component = problem.unknowns.places[object].component;
    if (component == kNone) continue;
    ++objects[component];
    for (int axis = 0; axis < 3 && traits_of(problem.network.objects[object].kind).placed; ++axis) {
      low[component][axis] = std::fmin(low[component][axis], motions.position(object)[axis]);
      high[component][axis] = std::fmax(high[component][axis], motions.position(object)[axis]);
    }
  }
  for (std::size_t i = 0; i < components.size(); ++i) {
    Eigen::Map<Vector3>{components[i].centre.data()} =
        problem.network.body != kNone ? Vector3::Zero() : Vector3((low[i] + high[i]) / 2);
    const double radius = (high[i] - low[i]).cwiseMax(0).norm() / 2;
    components[i].radius = radius > 0 ? radius : 1;
  }
  return objects;
}

void add_direction(const MotionRow& row, MotionSquare& sum) {
  if (row.squaredNorm() > 0) sum.noalias() += row.transpose() * row / row.squaredNorm();
}

// What one strip's observations say against the motions.
class alignas(64) MotionProbe {
 public:
  MotionProbe(const Lineariser& lineariser, NetworkMotions& motions, const std::vector<Component>& components,
              const BlockMotions& generators)
      : problem_(lineariser.problem()), motions_(motions), components_(components), generators_(generators) {}

  using Sums = std::vector<std::pair<std::uint32_t, MotionSquare>>;

  void probe(StripWork& work, Sums& sums) {
    const Equations& equations = work.equations;
    work.elimination.orthogonalise(equations, 0);
    for (const Equations::Group& group : equations.groups) {
      respond(equations, group);
      const Triple* q = &work.elimination.q[group.first_row];
      Eigen::Matrix<double, 3, kMotions> taken = Eigen::Matrix<double, 3, kMotions>::Zero();
      Vector3 taken_size = Vector3::Zero();
      for (std::uint32_t row = 0; row < group.rows && group.free_axes != 0; ++row) {
        taken += Vector3(q[row].data()) * rows_[row].response;
        taken_size += Vector3(q[row].data()).cwiseAbs() * rows_[row].size;
      }
      for (std::uint32_t row = 0; row < group.rows; ++row) {
        const Vector3 share(q[row].data());
        const MotionRow rest = rows_[row].response - share.transpose() * taken;
        if (rows_[row].component == kNone || rest.norm() <= 1e-8 * (rows_[row].size + share.cwiseAbs().dot(taken_size)))
          continue;
        if (sums.empty() || sums.back().first != rows_[row].component)
          sums.emplace_back(rows_[row].component, MotionSquare::Zero());
        add_direction(rest, sums.back().second);
      }
    }
  }

 private:
  struct Row {
    MotionRow response;
    double size;  // Of the terms that cancel in it.
    std::uint32_t component;
  };

  void respond(const Equations& equations, const Equations::Group& group) {
    rows_.assign(group.rows, {MotionRow::Zero(), 0, kNone});
    std::uint32_t component = kNone;
    for (const Equations::Observation& observation : equations.observations_of(group)) {
      // Where no point is eliminated, the observations of a group need not share a component.
      if (group.free_axes == 0) component = kNone;
      Row* rows = &rows_[observation.first_row - group.first_row];
      const double* value = &equations.values[observation.first_value];
      for (const Link link : equations.links_of(observation)) {
        const MotionRow* generator = generators_[link.block];
        if (!generator->isZero(0) || component == kNone)
          component = std::min(component, problem_.unknowns.component_of_block[link.block]);
        for (std::uint32_t j = 0; j < link.width; ++j) {
          for (std::uint32_t row = 0; row < observation.rows; ++row, ++value) {
            rows[row].response += *value * generator[j];
            rows[row].size += std::abs(*value) * generator[j].norm();
          }
        }
      }
      if (const Tag tag = Tag::of(observation.tag); component != kNone && tag.kind == Tag::measurement) {
        const Measurement measurement = problem_.network.measurements[tag.index];
        respond_as_shape(measurement, component, rows);
        if (measurement_types()[measurement.type].name == "plumb")
          respond_as_plumb(equations, observation, component, rows);
      }
      for (std::uint32_t row = 0; row < observation.rows; ++row)
        rows[row].component = observation.weight == kRejectedWeight ? kNone : component;
    }
    // A control coordinate, and a ray from a fixed image, belong to their point's component.
    for (const Equations::Observation& observation : equations.observations_of(group)) {
      for (std::uint32_t row = 0;
           row < observation.rows && group.free_axes != 0 && observation.weight != kRejectedWeight; ++row) {
        rows_[observation.first_row - group.first_row + row].component = component;
      }
    }
  }

  // A turn about z turns the two tilts of a plumb sight into each other, which must not pass for an azimuth.
  void respond_as_plumb(const Equations& equations, const Equations::Observation& observation, std::uint32_t component,
                        Row* rows) const {
    rows[0].response[kTurnAboutZ] += equations.residual[observation.first_row + 1] / components_[component].radius;
    rows[1].response[kTurnAboutZ] -= equations.residual[observation.first_row] / components_[component].radius;
  }

  // A point's distance from its shape grows with the scale, which must not pass for a scale observation.
  void respond_as_shape(const Measurement& measurement, std::uint32_t component, Row* rows) {
    const Network& network = problem_.network;
    bool on_shape = false;
    for (const std::uint32_t object : measurement.objects) {
      if (problem_.unknowns.places[object].count < network.objects[object].size) return;
      on_shape |= network.objects[object].kind == ObjectKind::shape;
    }
    if (!on_shape) return;
    static std::mutex mutex;  // Motions::response works in the object.
    const std::lock_guard lock(mutex);
    const MotionMatrix response = motions_.plain().response(measurement, Vector3(components_[component].centre.data()));
    for (std::uint32_t row = 0; row < measurement.observed.size(); ++row) {
      rows[row] = {response.row(row).cwiseProduct(motion_units(components_[component])), 1, component};
    }
  }

  const Problem& problem_;
  NetworkMotions& motions_;
  const std::vector<Component>& components_;
  BlockMotions::Cursor generators_;
  std::vector<Row> rows_;
};

// The null space of `closing`, less the motions that move no unknown at all.
void set_open_motions(const MotionSquare& closing, const MotionSquare& moving, Component& component) {
  const SymmetricEigen closed(closing);
  const Eigen::Index nullity = (closed.values.array() <= 1e-13 * std::max(closed.values.maxCoeff(), 1.0)).count();
  Eigen::Map<MotionSquare> basis(component.basis.data());
  basis.setZero();
  int defect = 0;
  if (nullity > 0) {
    const Eigen::MatrixXd kernel = closed.vectors.leftCols(nullity);
    const SymmetricEigen effective(kernel.transpose().lazyProduct(moving.lazyProduct(kernel).eval()));
    for (Eigen::Index i = 0; i < nullity; ++i) {
      if (effective.values[i] <= 1e-13 * moving.trace()) continue;
      basis.col(defect++) =
          kernel.lazyProduct(effective.vectors.col(i)).cwiseProduct(motion_units(component).transpose());
    }
  }
  if (std::exchange(component.defect, defect) != defect) component.has_held = false;
}

}  // namespace

std::uint64_t FreeMotions::defect() const {
  std::uint64_t sum = 0;
  for (const Component& component : components) sum += component.defect;
  return sum;
}

void FreeMotions::find(Runtime& runtime, const Lineariser& lineariser) {
  const Problem& problem = lineariser.problem();
  if (closed) return;
  runtime.budget().make_room(estimate::kMotionsPerParameter * problem.network.parameters.size() +
                                 problem.unknowns.components * 4 * sizeof(MotionSquare),
                             "for the datum");
  std::vector<Component> found = components;
  found.resize(problem.unknowns.components);
  NetworkMotions motions(problem, lineariser.estimate().values);
  const std::vector<std::uint32_t> objects = measure_components(problem, motions, found);

  const auto rows_of = [&](std::uint32_t object) -> MotionMatrix {
    const std::uint32_t component = problem.unknowns.places[object].component;
    // An object all by itself is not a free network but a singularity.
    if (component == kNone || objects[component] < 2) return {};
    return motions.of(object, Vector3(found[component].centre.data())) * motion_units(found[component]).asDiagonal();
  };
  std::vector<MotionSquare> moving(found.size(), MotionSquare::Zero());
  for (std::uint32_t object = 0; object < problem.network.objects.size(); ++object) {
    const MotionMatrix rows = rows_of(object);
    for (Eigen::Index row = 0; row < rows.rows(); ++row)
      add_direction(rows.row(row), moving[problem.unknowns.places[object].component]);
  }

  const BlockMotions generators(problem, rows_of);
  std::vector<MotionSquare> closing(found.size(), MotionSquare::Zero());
  StripPass pass(runtime, problem.grid, lineariser, 16 * kKiB, StripPass::Depth::shallow);
  std::vector<MotionProbe> probes(runtime.workers().size(), MotionProbe(lineariser, motions, found, generators));
  std::vector<MotionProbe::Sums> sums(pass.slots());
  const auto each = [&](StripWork& work, std::size_t slot, int worker) {
    sums[slot].clear();
    probes[worker].probe(work, sums[slot]);
  };
  const auto combine = [&](std::span<StripWork> batch) {
    for (const auto& strip : std::span(sums).first(batch.size())) {
      for (const auto& [component, sum] : strip) closing[component] += sum;
    }
  };
  pass.run("datum", {each, combine,
                     [&](std::size_t strip) { return strip >= problem.track_strips || problem.anchored[strip] != 0; }});
  for (std::size_t i = 0; i < found.size(); ++i) set_open_motions(closing[i], moving[i], found[i]);
  components = std::move(found);
  closed = defect() == 0;
}

std::string FreeMotions::Component::describe() const {
  // Ranks of the scale row, then with the turns, then with the shifts.
  const auto rank = [&](int first_row) {
    const Eigen::MatrixXd rows =
        (motion_units(*this).cwiseInverse().asDiagonal() * open()).bottomRows(kMotions - first_row);
    return static_cast<int>((SymmetricEigen(rows.lazyProduct(rows.transpose())).values.array() > 1e-12).count());
  };
  const int scale = rank(6);
  const int turns = rank(3) - scale;
  std::vector<std::string> parts;
  if (const int shifts = defect - turns - scale; shifts > 0)
    parts.push_back(fmt::format("{} shift{}", shifts, shifts > 1 ? "s" : ""));
  if (turns > 0) parts.push_back(fmt::format("{} rotation{}", turns, turns > 1 ? "s" : ""));
  if (scale > 0) parts.emplace_back("scale");
  std::string text;
  for (std::size_t i = 0; i < parts.size(); ++i)
    text += (i == 0 ? "" : i + 1 < parts.size() ? ", " : " and ") + parts[i];
  return text;
}

}  // namespace quire
