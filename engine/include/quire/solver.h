#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "quire/error.h"
#include "quire/options.h"
#include "quire/summary.h"

namespace quire {

/// One linear least-squares problem, A·x ≈ b, of any number of observations: add blocks and observations, solve, read.
/// Matrices are given and returned row by row. A call that throws InputError has changed nothing, except that nothing
/// can be added once solve() has begun to work. For one thread at a time; the solver starts its own.
class Solver {
 public:
  /// Blocks count from 0 in the order in which they are added, and so do rows.
  using Block = std::size_t;

  struct Term {
    Block block;
    std::vector<double> coefficients;  ///< The observation's rows × the block's size.
  };

  /// Many rows at once, in compressed sparse row form. Columns count the unknowns of all blocks together, from 0.
  struct Rows {
    std::span<const std::int64_t> starts;  ///< Where each row begins in `columns` and `values`, and last their end.
    std::span<const std::int64_t> columns;
    std::span<const double> values;
    std::span<const double> observed;
    std::span<const double> sigmas;  ///< Without any, all are 1.
  };

  struct Residual {
    double v = 0;             ///< A·x − b
    std::optional<double> r;  ///< The redundancy number. None below Quality::reliability.
    std::optional<double> w;  ///< None also for an uncontrolled row, as is mdb.
    std::optional<double> mdb;
  };

  /// An unknown that the observations do not determine. It is held at 0, and its cofactors are 0.
  struct Singularity {
    Block block;
    std::size_t component;
    std::string cause;
  };

  /// The work goes to a folder `solver` in options.work, or else to a temporary folder.
  explicit Solver(const RunOptions& options = {});
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  ~Solver();

  Block add_block(std::size_t size);
  /// Returns the first.
  Block add_blocks(std::size_t count, std::size_t size);
  /// Adds the rows Σ coefficients·x[block] ≈ observed, and returns the number of the first. They go to disk at once.
  std::uint64_t add_observation(const std::vector<Term>& terms, const std::vector<double>& observed,
                                const std::vector<double>& sigmas);
  std::uint64_t add_correlated_observation(const std::vector<Term>& terms, const std::vector<double>& observed,
                                           const std::vector<double>& covariance);
  /// Returns the number of the first. After a MachineError, `rows()` tells how many were added.
  std::uint64_t add_rows(const Rows& rows);
  std::uint64_t rows();

  /// Ends the adding. After Cancelled or MachineError, calling it again continues.
  Summary solve();

  std::vector<double> solution(Block block);
  /// The part of Qxx with the rows of `a` and the columns of `b`. Not with Quality::none.
  std::vector<double> cofactors(Block a, Block b);
  /// sigma0² times that, so the problem must have redundancy.
  std::vector<double> covariance(Block a, Block b);
  Residual residual(std::uint64_t row);
  std::vector<Singularity> singularities();

 private:
  struct Impl;
  Impl& impl();
  std::unique_ptr<Impl> impl_;
};

}  // namespace quire
