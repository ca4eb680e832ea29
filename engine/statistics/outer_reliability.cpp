#include "engine/statistics/outer_reliability.h"

#include "engine/linear/stopwatch.h"
#include "engine/statistics/cluster_figures.h"
#include "kernels/cpu/dense.h"

namespace quire {
namespace {

Table& error_table(Pager& pager) { return pager.table("detectable-errors", Packing::compressed); }

Block block_at(const double* values, std::size_t rows, std::size_t columns) {
  return {const_cast<double*>(values), static_cast<int>(rows), static_cast<int>(columns), static_cast<int>(columns)};
}

// For one thread: the shifts of a batch of targets by the observations of a strip.
class ShiftFinder {
 public:
  ShiftFinder(Pager& pager, const Assessment& assessment, std::span<const Target> targets, const double* columns)
      : pager_(pager),
        assessment_(assessment),
        targets_(targets),
        columns_(columns),
        count_(targets.size()),
        local_(3 * count_),
        rows_(3 * count_) {}

  void search(StripWork& work, std::vector<OuterCause>& causes) {
    const Equations& equations = work.equations;
    work.elimination.orthogonalise(equations, 0);
    work.elimination.reduce(equations);
    const Page errors = error_table(pager_).read(work.strip);
    const StripPages linearised = assessment_.linearised().pages(work.strip);
    const StripPages current = assessment_.current().pages(work.strip);
    causes.assign(count_, {});
    for (std::uint32_t group = 0; group < equations.groups.size(); ++group) {
      const bool has_local = equations.groups[group].free_axes != 0;
      if (has_local)
        solve_local(work, group, linearised.points.data<PointValue>()[group], current.points.data<PointValue>()[group]);
      for (const Equations::Observation& observation : equations.observations_of(equations.groups[group])) {
        const Problem& problem = assessment_.current().problem();
        if (!problem.cluster_workspaces.empty() && problem.item(Tag::of(observation.tag)).measurement.cluster != kNone)
          continue;
        const Block rows = block_at(rows_.data(), observation.rows, count_);
        std::fill(rows_.begin(), rows_.end(), 0.0);
        if (has_local)
          multiply(1, block_at(work.elimination.q[observation.first_row].data(), observation.rows, 3), Side::plain,
                   block_at(local_.data(), 3, count_), Side::plain, 1, rows);
        add_products(1, equations.links_of(observation), &equations.values[observation.first_value], rows);
        for (std::uint32_t row = 0; row < observation.rows; ++row) {
          const Triple error = errors.data<Triple>()[observation.first_row + row];
          for (std::size_t k = 0; k < count_; ++k) {
            const double shift =
                std::abs(error[0] * rows_[k] + error[1] * rows_[count_ + k] + error[2] * rows_[2 * count_ + k]);
            if (shift > causes[k].shift) causes[k] = {shift, work.strip, group, Tag::of(observation.tag), row};
          }
        }
      }
    }
    for_each_cluster(assessment_.linearised(), work.strip, [&](std::uint32_t first, const ClusterWhitening& whitening) {
      search_cluster(work, first, whitening, errors.data<Triple>(), causes);
    });
  }

 private:
  void search_cluster(const StripWork& work, std::uint32_t first, const ClusterWhitening& whitening,
                      const Triple* errors, std::vector<OuterCause>& causes) const {
    const Equations& equations = work.equations;
    DenseRows rows = DenseRows::Zero(whitening.w.rows(), static_cast<Eigen::Index>(count_));
    for (std::uint32_t i = 0; i < whitening.members.size(); ++i) {
      const Equations::Observation& observation = equations.observations[first + i];
      add_products(1, equations.links_of(observation), &equations.values[observation.first_value],
                   block_at(rows.row(whitening.members[i].first).data(), observation.rows, count_));
    }
    const DenseRows gains =
        dense_times(weighted_rows(whitening, whitening.w), rows.topRows(whitening.used), Side::transposed);
    for (std::uint32_t i = 0; i < whitening.members.size(); ++i) {
      const Equations::Observation& observation = equations.observations[first + i];
      for (std::uint32_t row = 0; row < observation.rows; ++row) {
        for (std::size_t k = 0; k < count_; ++k) {
          const double shift =
              std::abs(errors[observation.first_row + row][0] * gains(whitening.members[i].first + row, k));
          if (shift > causes[k].shift) causes[k] = {shift, work.strip, first + i, Tag::of(observation.tag), row};
        }
      }
    }
  }

  // sum += factor·Vᵀ·X over the links.
  void add_products(double factor, std::span<const Link> links, const double* values, const Block& sum) const {
    const Grid& grid = assessment_.current().problem().grid;
    for (const Link link : links) {
      multiply(factor, block_at(values, link.width, sum.rows), Side::transposed,
               block_at(columns_ + grid.first_unknown[link.block] * count_, link.width, count_), Side::plain, 1, sum);
      values += link.width * sum.rows;
    }
  }

  // T⁻¹ times the point's rows of Q·f, which is Tᵀ·f − Yᵀ·X.
  void solve_local(const StripWork& work, std::uint32_t group, const PointValue& linearised,
                   const PointValue& current) {
    const Cofactors& cofactors = *assessment_.cofactors();
    const bool carries = cofactors.is_inner(current.component) && cofactors.inner()->carries(current);
    const Elimination::Local& local = work.elimination.locals[group];
    const PointMotions tb = carries ? cofactors.tb_of(local, linearised) : PointMotions::Zero();
    for (std::size_t k = 0; k < count_; ++k) {
      const Target& target = targets_[k];
      Vector3 own = target.object == kNone && target.strip == work.strip && target.group == group ? target.local
                                                                                                  : Vector3::Zero();
      if (carries && target.component == current.component) own -= tb * target.gamma;
      for (int axis = 0; axis < 3; ++axis) local_[axis * count_ + k] = own[axis];
    }
    add_products(-1, work.elimination.slots_of(local), &work.elimination.y[local.first_y],
                 block_at(local_.data(), 3, count_));
  }

  Pager& pager_;
  const Assessment& assessment_;
  std::span<const Target> targets_;
  const double* columns_;
  std::size_t count_;
  std::vector<double> local_;
  std::vector<double> rows_;
};

// X −= U·γ takes the columns to the inner datum.
void apply_datum(const Problem& problem, const Cofactors& cofactors, std::span<const Target> targets, double* columns) {
  for (std::uint32_t block = 0; block < problem.grid.blocks(); ++block) {
    for (std::size_t k = 0; k < targets.size(); ++k) {
      const std::uint32_t component = targets[k].component;
      if (!cofactors.is_inner(component) || !cofactors.coupled(component, problem.unknowns.component_of_block[block]))
        continue;
      for (std::uint32_t unknown = problem.grid.first_unknown[block]; unknown < problem.grid.first_unknown[block + 1];
           ++unknown) {
        columns[unknown * targets.size() + k] -= cofactors.u(unknown, component).dot(targets[k].gamma);
      }
    }
  }
}

// A pass over the strips, timed on a few of them.
double time_a_pass(Runtime& runtime, const Assessment& assessment, ShiftFinder finder) {
  const std::size_t strips = assessment.linearised().strips();
  const std::size_t samples = std::min<std::size_t>(strips, 8);
  StripWork work;
  std::vector<OuterCause> causes;
  const Stopwatch watch;
  for (std::size_t sample = 0; sample < samples; ++sample) {
    work.strip = sample * strips / samples;
    work.equations.clear();
    assessment.linearised().linearise(work.strip, work.equations);
    finder.search(work, causes);
  }
  return watch.seconds() * static_cast<double>(strips) /
         static_cast<double>(samples * std::min<std::size_t>(strips, runtime.workers().size()));
}

std::vector<OuterCause> find_causes(Runtime& runtime, const Assessment& assessment, ReducedSystem& system,
                                    std::span<const Target> targets, const std::function<void(double)>& predict) {
  const Problem& problem = assessment.current().problem();
  const Stopwatch watch;
  const Buffer columns = solve_targets(runtime, problem.grid, system, targets);
  apply_datum(problem, *assessment.cofactors(), targets, columns.data<double>());
  const double solve_seconds = watch.seconds();
  const Reservation workspace = runtime.budget().reserve(runtime.workers().size() * kMiB, "for outer reliability");
  StripPass pass(runtime, problem.grid, assessment.linearised(), targets.size() * sizeof(OuterCause),
                 StripPass::Depth::shallow);
  std::vector<ShiftFinder> finders(runtime.workers().size(),
                                   ShiftFinder(runtime.pager(), assessment, targets, columns.data<double>()));
  if (predict) predict(solve_seconds + time_a_pass(runtime, assessment, finders[0]));

  std::vector<std::vector<OuterCause>> parts(pass.slots());
  std::vector<OuterCause> causes(targets.size());
  const auto each = [&](StripWork& work, std::size_t slot, int worker) { finders[worker].search(work, parts[slot]); };
  const auto combine = [&](std::span<StripWork> batch) {
    for (const std::vector<OuterCause>& part : std::span(parts).first(batch.size())) {
      for (std::size_t k = 0; k < causes.size(); ++k) {
        if (part[k].shift > causes[k].shift) causes[k] = part[k];
      }
    }
  };
  pass.run("", {each, combine});
  return causes;
}

void store_point_shift(Pager& pager, const Target& target, double shift) {
  Table& table = outer_point_table(pager);
  if (!table.contains(target.strip)) {
    const std::size_t points = value_table(pager, 0).read(target.strip).as<PointValue>().size();
    std::fill_n(table.create(target.strip, points * sizeof(Triple)).data<double>(), 3 * points, kAbsent);
  }
  table.modify(target.strip).data<Triple>()[target.group][target.index] = shift;
}

}  // namespace

void find_outer_reliability(Runtime& runtime, Assessment& assessment, ReducedSystem& system, const Selection& selection,
                            OuterProgress& progress, const std::function<void(std::uint64_t, double)>& announce,
                            const std::function<void(const Target&, const OuterCause&)>& found) {
  const Problem& problem = assessment.current().problem();
  Pager& pager = runtime.pager();
  if (progress.next_strip == 0) {
    outer_point_table(pager).clear();
    runtime.budget().make_room(sizeof(double) * problem.network.parameters.size(), "for outer reliability");
    progress.of_parameters.assign(problem.network.parameters.size(), kAbsent);
  }
  const auto store_errors = [&](const StripFigures& figures, int /*worker*/) {
    store_page(error_table(pager), figures.strip, std::as_bytes(std::span(figures.errors)));
  };
  assessment.run("detectable errors", progress.next_strip, {{}, {}, store_errors});

  std::uint64_t total = selection.all ? problem.counts.unknowns : 0;
  for (const auto& [kind, id] : selection.objects) total += kind == ObjectKind::point ? 3 : 6;
  TargetSource source(assessment, system, selection);
  for (bool first = true;; first = false) {
    TargetSource::Position next = progress.position;
    const std::vector<Target> targets = source.next(next, targets_per_batch(problem, runtime.budget().limit()));
    if (targets.empty()) break;
    const std::uint64_t left = std::max<std::uint64_t>(total - std::min(total, progress.done), targets.size());
    const auto predict = [&](double seconds) {
      announce(left, seconds * static_cast<double>(left) / static_cast<double>(targets.size()));
    };
    const std::vector<OuterCause> causes =
        find_causes(runtime, assessment, system, targets, first ? predict : std::function<void(double)>());
    for (std::size_t k = 0; k < targets.size(); ++k) {
      const Target& target = targets[k];
      if (causes[k].shift == 0) continue;
      if (target.object != kNone) {
        progress.of_parameters[problem.network.objects[target.object].first + target.index] = causes[k].shift;
      } else {
        store_point_shift(pager, target, causes[k].shift);
      }
      found(target, causes[k]);
    }
    progress.position = next;
    progress.done += targets.size();
    runtime.progress("largest shifts", static_cast<double>(progress.done),
                     static_cast<double>(std::max(total, progress.done)), "unknowns");
    runtime.commit_point();
  }
  error_table(pager).clear();
}

}  // namespace quire
