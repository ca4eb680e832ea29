#include "quire/solver.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/commands/solve/library/sparse_rows.h"
#include "engine/commands/solve/library/spool.h"
#include "engine/commands/solve/library/whitening.h"
#include "engine/commands/solve/linear_problem.h"
#include "engine/statistics/verdict.h"
#include "kernels/cpu/borrowed_blas.h"

namespace quire {

struct Solver::Impl : Work {
  explicit Impl(const RunOptions& given) : options(given), levels(given.alpha, given.power), spool(given.work) {}

  void require_open() const {
    if (started) throw InputError("nothing can be added after solve(); build a new Solver");
  }

  std::uint64_t add(const GivenObservation& given) {
    require_open();
    whiten_observation(given, rows, first_columns, record);
    with_public_errors([&] { spool.add(record); });
    return std::exchange(rows, rows + given.observed.size());
  }

  Fingerprint fingerprint() const override {
    Fingerprint print;
    print.add_setting("the problem", fmt::format("{} {:x}", first_columns.back(), spool.digest()));
    print.add_setting("--method", method_name(options.method));
    return print;
  }
  void save(Table& table) override { save_to(table, state, fed); }
  void load(Table* table) override {
    state = {}, fed = 0;
    if (table != nullptr) load_from(*table, state, fed);
    problem.emplace(*job, state);
  }
  bool do_without(const std::string& table) override { return problem->do_without(table); }
  void run() override {
    problem->run({first_columns.back(), [this](const LinearPreparation::Sink& sink) { spool.feed(*job, fed, sink); }},
                 0);
  }

  void solve() {
    problem.reset();
    RunOptions own = options;
    own.work = spool.job_folder();
    own.keep_work = true;  // The figures are read from it.
    if (options.cancelled) own.cancelled = [this] { return !summary && options.cancelled(); };
    job.emplace(own, std::filesystem::path(), std::span<const std::string>(), std::span<const std::filesystem::path>());
    options.restart = false;
    job->run(*this);
    summary = problem->summary();
    job->describe(*summary);
    const std::vector<Warning> alerts = problem->alerts();
    summary->warnings = alerts.size();
    conclude(alerts, {}, options.alpha, *summary);
    for (const Warning& alert : alerts) job->warning(alert.message);
    spool.keep_work(options.keep_work);
  }

  template <typename Read>
  auto read(const Read& action) {
    if (!summary) throw InputError("there are no results yet; call solve() first");
    const BorrowedBlas blas(options.guest);
    decltype(action()) result;
    with_public_errors([&] { result = action(); });
    return result;
  }

  std::vector<UnknownFigures> unknowns_of(Block block) const {
    if (block >= first_columns.size() - 1)
      throw InputError(
          fmt::format("there is no block {}; the problem has {}, counted from 0", block, first_columns.size() - 1));
    FigureTable<UnknownFigures> table = problem->unknowns();
    std::vector<UnknownFigures> unknowns(first_columns[block + 1] - first_columns[block]);
    for (std::size_t i = 0; i < unknowns.size(); ++i) unknowns[i] = table[first_columns[block] + i];
    return unknowns;
  }

  RunOptions options;
  TestLevels levels;
  ObservationSpool spool;
  std::vector<std::uint32_t> first_columns = {0};
  std::uint64_t rows = 0;
  Bytes record;
  bool started = false;

  std::uint64_t fed = 0;  // Bytes of the spool.
  LinearProblem::State state;
  std::optional<Job> job;
  std::optional<LinearProblem> problem;
  std::optional<Summary> summary;
};

Solver::Solver(const RunOptions& options) {
  check_options(options);
  refuse_iterative(options);
  with_public_errors([&] { impl_ = std::make_unique<Impl>(options); });
}

Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

Solver::Impl& Solver::impl() {
  if (!impl_) throw InputError("this Solver has been moved from");
  return *impl_;
}

Solver::Block Solver::add_block(std::size_t size) { return add_blocks(1, size); }

Solver::Block Solver::add_blocks(std::size_t count, std::size_t size) {
  constexpr std::size_t kMostUnknowns = UINT32_MAX - 1;
  impl().require_open();
  std::vector<std::uint32_t>& first_columns = impl_->first_columns;
  if (size == 0 || count > (kMostUnknowns - first_columns.back()) / size) {
    throw InputError(
        fmt::format("a block of {} unknowns cannot be added: it needs at least 1, and all together at most {}", size,
                    kMostUnknowns));
  }
  for (std::size_t i = 0; i < count; ++i) first_columns.push_back(first_columns.back() + size);
  return first_columns.size() - 1 - count;
}

std::uint64_t Solver::add_rows(const Rows& rows) {
  Impl& own = impl();
  own.require_open();
  const std::uint64_t first = own.rows;
  with_public_errors([&] {
    join_sparse_rows(rows, first, own.first_columns.back(), [&](const Bytes& record) {
      own.spool.add(record);
      own.rows += record_in(record).rows;
    });
  });
  return first;
}

std::uint64_t Solver::rows() { return impl().rows; }

std::uint64_t Solver::add_observation(const std::vector<Term>& terms, const std::vector<double>& observed,
                                      const std::vector<double>& sigmas) {
  return impl().add({terms, observed, sigmas, false});
}

std::uint64_t Solver::add_correlated_observation(const std::vector<Term>& terms, const std::vector<double>& observed,
                                                 const std::vector<double>& covariance) {
  return impl().add({terms, observed, covariance, true});
}

Summary Solver::solve() {
  Impl& own = impl();
  if (own.rows == 0 || own.first_columns.back() == 0)
    throw InputError("there is nothing to solve; add at least one block and one observation");
  own.started = true;
  if (!own.summary) with_public_errors([&] { own.solve(); });
  return *own.summary;
}

std::vector<double> Solver::solution(Block block) {
  return impl().read([&] {
    std::vector<double> values;
    for (const UnknownFigures& unknown : impl_->unknowns_of(block)) values.push_back(unknown.value);
    return values;
  });
}

std::vector<double> Solver::cofactors(Block a, Block b) {
  return impl().read([&] {
    if (impl_->options.quality == Quality::none)
      throw InputError("Quality::none computes no cofactors; solve with Quality::precision");
    return impl_->problem->cofactors(impl_->unknowns_of(a), impl_->unknowns_of(b));
  });
}

std::vector<double> Solver::covariance(Block a, Block b) {
  std::vector<double> values = cofactors(a, b);
  const Summary& summary = *impl_->summary;
  if (!summary.sigma0 && impl_->options.sd != SdScale::apriori)
    throw InputError("without redundancy there is no sigma0 and no covariance; use cofactors(), or SdScale::apriori");
  for (double& value : values) value *= sd_factor(summary) * sd_factor(summary);
  return values;
}

Solver::Residual Solver::residual(std::uint64_t row) {
  return impl().read([&] {
    if (row >= impl_->rows)
      throw InputError(fmt::format("there is no row {}; the problem has {}, counted from 0", row, impl_->rows));
    const RowFigures figures = impl_->problem->rows()[row];
    const auto known = [&](double value) {
      return impl_->options.quality == Quality::reliability && !std::isnan(value) ? std::optional(value) : std::nullopt;
    };
    return Residual{figures.v, known(figures.r), known(figures.w), known(impl_->levels.delta0 * figures.error_sd)};
  });
}

std::vector<Solver::Singularity> Solver::singularities() {
  return impl().read([&] {
    std::vector<Singularity> found;
    for (Block block = 0; found.size() < impl_->summary->singularities; ++block) {
      const std::vector<UnknownFigures> unknowns = impl_->unknowns_of(block);
      for (std::size_t i = 0; i < unknowns.size(); ++i) {
        if (unknowns[i].status != UnknownFigures::Status::determined)
          found.push_back({block, i, std::string(unknowns[i].cause())});
      }
    }
    return found;
  });
}

}  // namespace quire
