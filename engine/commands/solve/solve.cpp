#include "engine/commands/solve/solve.h"

#include <fmt/format.h>

#include "engine/commands/solve/linear_problem.h"
#include "engine/commands/solve/publish.h"
#include "engine/commands/solve/solve_results.h"
#include "engine/statistics/verdict.h"

namespace quire {
namespace {

struct SolveState {
  LinearProblem::State problem;
  MatrixImport import;

  void fields(auto& visit) { visit(problem, import); }
};

class SolveJob : public CommandJob<SolveState, SolveOutput> {
 public:
  SolveJob(const MatrixFiles& files, const std::filesystem::path& out, const RunOptions& options,
           const TestHooks& hooks)
      : SolveJob(files, files.check_sizes(), out, options, hooks) {}

 private:
  SolveJob(const MatrixFiles& files, const MatrixMarketHeader& header, const std::filesystem::path& out,
           const RunOptions& options, const TestHooks& hooks)
      : CommandJob(options, out, linear_result_names({"unknowns", "residuals"}), files.all(), hooks),
        files_(files),
        header_(header) {}

  void compute() override {
    constexpr std::uint64_t kResultBytesPerLine = 50, kPageBytesPerRow = 120;
    const std::uint64_t result_bytes = kResultBytesPerLine * (header_.rows + header_.columns);
    if (state_.import.next_row == 0) job_.require_disk_for_pages(kPageBytesPerRow * header_.rows, result_bytes);
    const auto feed = [&](const LinearPreparation::Sink& sink) {
      import_matrices(job_, files_, header_, state_.import, sink);
    };
    problem_->run({static_cast<std::uint64_t>(header_.columns), feed}, result_bytes);
  }
  Publication write() override { return write_solve_results(job_, *problem_, files_, writing_); }

  Fingerprint fingerprint() const override {
    Fingerprint print;
    for (const std::filesystem::path& file : files_.all()) print.add_file(file);
    print.add_setting("--method", method_name(job_.options().method));
    print.add_setting("the command", "solve " + files_.right.filename().string());
    if (files_.spooled) print.add_setting("the size", fmt::format("{} by {}", header_.rows, header_.columns));
    return print;
  }
  std::string output_settings() const override {
    const RunOptions& options = job_.options();
    return fmt::format("{} {} {} {} {}", sd_setting(options), static_cast<int>(options.quality), options.alpha,
                       options.power, options.compress);
  }
  void attach(bool /*stored*/) override { problem_.emplace(job_, state_.problem); }
  bool recompute(const std::string& table) override { return problem_->do_without(table); }

  const MatrixFiles& files_;
  MatrixMarketHeader header_;
  std::optional<LinearProblem> problem_;
};

}  // namespace

Summary solve_matrices(const MatrixFiles& files, const std::filesystem::path& out, const RunOptions& options,
                       const TestHooks& hooks) {
  refuse_iterative(options);
  return run_command<SolveJob>(files, out, options, hooks);
}

}  // namespace quire
