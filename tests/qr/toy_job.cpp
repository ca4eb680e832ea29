#include <algorithm>
#include <set>

#include "storage/page_stream.h"
#include "tests/qr/toy_problem.h"

namespace quire::test {
namespace {

class ToySource : public EquationSource {
 public:
  ToySource(const ToyProblem& toy, const Grid& grid) : toy_(toy), grid_(grid) {}

  std::size_t strips() const override { return (toy_.groups.size() - 1) / toy_.groups_per_strip + 1; }
  std::size_t strip_bytes() const override { return 64 * kKiB; }
  void linearise(std::size_t strip, Equations& out) const override {
    const auto rest = std::span(toy_.groups).subspan(strip * toy_.groups_per_strip);
    for (const ToyProblem::Group& group : rest.first(std::min(rest.size(), toy_.groups_per_strip))) {
      out.add_group(group.free_axes);
      for (const ToyProblem::Observation& observation : group.observations) add(observation, out);
    }
  }

 private:
  void add(const ToyProblem::Observation& observation, Equations& out) const {
    const auto rows = static_cast<std::uint32_t>(observation.residual.size());
    std::map<std::uint32_t, const double*> values;
    const double* next = observation.values.data();
    for (const std::uint32_t node : observation.nodes)
      values[grid_.position[node]] = std::exchange(next, next + std::size_t{rows} * toy_.widths[node]);
    std::vector<Link> links;
    links.reserve(values.size());
    for (const auto& entry : values) links.push_back({entry.first, grid_.width(entry.first)});
    Equations::Rows space = out.add_observation(rows, links, 0);
    for (const Link& link : links) space.values = std::copy_n(values[link.block], rows * link.width, space.values);
    std::copy_n(observation.residual.data(), rows, space.residual);
    const double* local = observation.local.data();
    for (std::uint32_t row = 0; row < rows; ++row)
      space.local[row] = {local[row], local[rows + row], local[2 * rows + row]};
  }

  const ToyProblem& toy_;
  const Grid& grid_;
};

Grid toy_grid(const ToyProblem& toy, Job& job) {
  GraphBuilder builder(job.pager(), toy.widths.size());
  for (const ToyProblem::Group& group : toy.groups) {
    std::set<std::uint32_t> nodes;
    for (const ToyProblem::Observation& observation : group.observations) {
      builder.add_clique(observation.nodes);
      nodes.insert(observation.nodes.begin(), observation.nodes.end());
    }
    if (group.free_axes != 0) builder.add_clique(std::vector(nodes.begin(), nodes.end()));
  }
  return analyse(builder.finish(), toy.widths, std::vector<std::uint8_t>(toy.widths.size()), job.budget(),
                 job.tuning());
}

void read_reduced_system(const Grid& grid, Job& job, ReducedSystem& system, ToyAnswer& answer) {
  BlockColumns::Cursor cursor(system.cofactors(), BlockColumns::Cursor::Access::read);
  for (const std::uint32_t block : grid.position) {
    for (std::size_t j = 0; j < grid.width(block); ++j) {
      answer.solution.push_back(system.solution()[grid.first_unknown[block] + j]);
      answer.pivots.push_back(system.pivots()[grid.first_unknown[block] + j]);
      answer.variances.push_back(cursor.values(block)[j * (grid.width(block) + 1)]);
    }
  }
  for (std::size_t index = 0; index < grid.pages.size(); ++index) {
    const Page page = job.pager().table(kFactorTable).read(index);
    answer.factor.insert(answer.factor.end(), page.data<double>(), page.data<double>() + grid.pages[index].doubles);
  }
  for (const Grid::PanelShape& panel : grid.panels) answer.widest_front = std::max(answer.widest_front, panel.rows);
}

void read_strip(const ToyProblem& toy, const Grid& grid, ReducedSystem& system, StripWork& work, ToyAnswer& answer) {
  const Equations& equations = work.equations;
  std::vector<double> change(equations.residual.size());
  work.elimination.orthogonalise(equations, toy.damping);
  multiply_rows(equations, grid.first_unknown, system.solution().data(), change.data());
  for (std::uint32_t group = 0; group < equations.groups.size(); ++group) {
    for (const double step : substitute_local(equations, work.elimination, group, change.data()))
      answer.local_solution.push_back(step);
  }
  Leverage leverage;
  std::vector<std::uint32_t> scratch(grid.blocks());
  system.find_leverage(work, scratch, leverage);
  for (const auto& cofactors : leverage.cofactors) {
    for (int axis = 0; axis < 3; ++axis) answer.local_variances.push_back(cofactors[axis][axis]);
  }
  for (const Equations::Observation& observation : equations.observations) {
    for (std::uint32_t row = 0; row < observation.rows; ++row) {
      const Leverage::Row& figures = leverage.rows[observation.first_row + row];
      std::copy_n(figures.hat.begin(), observation.rows <= 3 ? observation.rows : 1, std::back_inserter(answer.hat));
      answer.shifts.insert(answer.shifts.end(), figures.shift.begin(), figures.shift.end());
      answer.hat_trace += leverage.diagonal(observation, row);
    }
  }
}

class ToyWork : public Work {
 public:
  ToyWork(const ToyProblem& toy, Job& job, Method method) : toy_(toy), job_(job), method_(method) {}

  Fingerprint fingerprint() const override { return {}; }
  void save(Table& table) override { save_to(table, grid_, state_); }
  void load(Table* table) override {
    if (table != nullptr) {
      load_from(*table, grid_, state_);
    } else {
      grid_ = toy_grid(toy_, job_);
    }
  }
  bool do_without(const std::string& /*table*/) override { return false; }

  void run() override {
    const auto hold = [&](std::span<const double> /*diagonal*/, std::span<Pivot> pivots) {
      for (const std::uint32_t node : toy_.held_nodes) pivots[grid_.first_unknown[grid_.position[node]]] = Pivot::held;
    };
    job_.choose_device(grid_.flops);
    const ToySource source(toy_, grid_);
    ReducedSystem system(job_, grid_, method_, state_);
    system.solve(source, toy_.damping, hold);
    system.invert();
    read_reduced_system(grid_, job_, system, answer);
    for (std::size_t strip = 0; strip < source.strips(); ++strip) {
      StripWork work;
      source.linearise(strip, work.equations);
      read_strip(toy_, grid_, system, work, answer);
    }
    answer.diagonal = state_.diagonal;
    answer.blurred = state_.blurred.size();
  }

  ToyAnswer answer;

 private:
  const ToyProblem& toy_;
  Job& job_;
  Method method_;
  Grid grid_;
  ReducedSystem::State state_;
};

}  // namespace

ToyAnswer solve_toy(const ToyProblem& toy, RunOptions options, const Tuning& tuning) {
  options.device = "cpu";
  Job job(options, {}, {}, {}, {tuning});
  ToyWork work(toy, job, options.method);
  job.run(work);
  return work.answer;
}

}  // namespace quire::test
