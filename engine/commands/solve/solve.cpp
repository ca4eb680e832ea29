#include "engine/commands/solve/solve.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "engine/commands/solve/linear_problem.h"
#include "engine/commands/solve/publish.h"
#include "engine/output/tables/drafts.h"
#include "engine/statistics/verdict.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::size_t kListedRows = 20;
constexpr std::uint64_t kListedUnknowns = 100;

struct SolveOutput {
  struct Suspect {
    static constexpr std::size_t kStoredBytes = 40;

    std::uint64_t row;
    RowFigures figures;
  };

  std::uint64_t next_unknown = 0, next_row = 0;
  std::uint64_t uncontrolled = 0, failing = 0;
  std::vector<Suspect> suspects;  // By falling |w|.

  void fields(auto& visit) { visit(next_unknown, next_row, uncontrolled, failing, suspects); }
};

class SolveWriter {
 public:
  SolveWriter(Job& job, const LinearProblem& problem, Writing<SolveOutput>& writing)
      : job_(job),
        problem_(problem),
        drafts_(writing.drafts),
        output_(writing.progress),
        summary_(problem.summary()),
        test_(summary_.vtpv, summary_.redundancy, job.options().alpha),
        levels_(job.options().alpha, job.options().power),
        reliability_(job.options().quality == Quality::reliability) {}

  Publication write(const MatrixFiles& files) {
    const RunOptions& options = job_.options();
    job_.enter(Job::Clock::write, "results");
    {
      Drafts drafts(job_.results().draft(), options, drafts_);
      const BeforeCheckpoint mark(job_, [&] { drafts.mark(); });
      write_unknowns(drafts);
      write_rows(drafts);
    }
    SimpleReport content{"Least squares report", files.all(), problem_.alerts()};
    nlohmann::ordered_json keys = {{"eliminated_unknowns", summary_.unknowns - problem_.grid().unknowns()},
                                   {"factor_flops", problem_.grid().flops}};
    if (reliability_) {
      keys["uncontrolled"] = output_.uncontrolled;
      content.facts = {{"Rows that fail the test", report::count(output_.failing),
                        fmt::format("{} above {:.2f}", test_name(), test_.critical)},
                       {"Uncontrolled rows", report::count(output_.uncontrolled), "r below 1e-6", "uncontrolled"}};
    }
    content.tables = {unknown_table(), suspect_table()};
    summary_.text = fmt::format("Solved by {}\n", options.method == Method::qr ? "QR" : "normal equations");
    return conclude_linear_results(job_, summary_, content, keys);
  }

 private:
  const char* test_name() const { return test_.stated ? "|w|" : "|w| / sigma0"; }
  double sd_of(const UnknownFigures& unknown) const { return sd_factor(summary_) * std::sqrt(unknown.cofactor()); }

  void in_batches(std::string_view task, std::uint64_t& next, std::uint64_t count, const auto& format,
                  const auto& append) {
    while (next < count) {
      for (const std::uint64_t end = std::min(count, next + 4 * kRecordsPerCommit); next < end; ++next) format(next);
      append();
      job_.progress(task, static_cast<double>(next), static_cast<double>(count), "rows");
      job_.commit_point();
    }
  }

  void write_unknowns(Drafts& drafts) {
    const DraftTable values = drafts.open(unknowns_table());
    const DraftTable singularities = drafts.open(singularities_table());
    FigureTable<UnknownFigures> unknowns = problem_.unknowns();
    DraftRows listed, held;
    const auto format = [&](std::uint64_t column) {
      const UnknownFigures unknown = unknowns[column];
      TableRow(listed, values).add(static_cast<double>(column + 1), unknown.value, sd_of(unknown));
      if (unknown.status != UnknownFigures::Status::determined)
        TableRow(held, singularities).add("unknown", std::to_string(column + 1), "", unknown.cause());
    };
    in_batches("unknowns.csv", output_.next_unknown, summary_.unknowns, format, [&] {
      values.take(listed);
      singularities.take(held);
    });
  }

  void write_rows(Drafts& drafts) {
    const DraftTable table = drafts.open(row_residuals_table());
    FigureTable<RowFigures> rows = problem_.rows();
    DraftRows listed;
    const auto format = [&](std::uint64_t index) {
      const RowFigures row = reliability_ ? rows[index] : RowFigures{rows[index].v};
      TableRow(listed, table).add(static_cast<double>(index + 1), row.v, row.r, row.w, levels_.delta0 * row.error_sd);
      if (reliability_) tally(index, row);
    };
    in_batches("residuals.csv", output_.next_row, summary_.observations, format, [&] { table.take(listed); });
  }

  void tally(std::uint64_t index, const RowFigures& row) {
    if (std::isnan(row.w)) return void(++output_.uncontrolled);
    output_.failing += std::abs(row.w) > test_.critical * test_.scale ? 1 : 0;
    auto& suspects = output_.suspects;
    const auto is_smaller = [&](const SolveOutput::Suspect& other) {
      return std::abs(other.figures.w) < std::abs(row.w);
    };
    if (suspects.size() == kListedRows && !is_smaller(suspects.back())) return;
    suspects.insert(std::find_if(suspects.begin(), suspects.end(), is_smaller), {index, row});
    if (suspects.size() > kListedRows) suspects.pop_back();
  }

  report::Table unknown_table() const {
    report::Table table{summary_.unknowns > kListedUnknowns ? "The first unknowns" : "Unknowns",
                        "unknowns.csv has all of them, with all their digits.",
                        {"Unknown", "Value", "sd", "Remark"}};
    FigureTable<UnknownFigures> unknowns = problem_.unknowns();
    for (std::uint64_t column = 0; column < std::min(summary_.unknowns, kListedUnknowns); ++column) {
      const UnknownFigures unknown = unknowns[column];
      table.rows.push_back({report::count(column + 1), report::estimate(unknown.value, sd_of(unknown)),
                            report::figure(sd_of(unknown)),
                            std::string(unknown.status == UnknownFigures::Status::determined ? "" : unknown.cause())});
    }
    return table;
  }

  report::Table suspect_table() const {
    report::Table table{"Largest test values",
                        fmt::format("v and mdb are in the unit of b. A row fails the test if {} exceeds {:.2f}.",
                                    test_name(), test_.critical),
                        {"Row", "v", "r", test_name(), "mdb"}};
    for (const auto& [index, row] : output_.suspects) {
      const double test = std::abs(row.w) / test_.scale;
      table.rows.push_back({report::count(index + 1), report::figure(row.v), report::fixed(row.r, 3),
                            report::fixed(test, 2).toned(report::Tone::bad, test > test_.critical),
                            report::figure(levels_.delta0 * row.error_sd)});
    }
    return table;
  }

  Job& job_;
  const LinearProblem& problem_;
  Drafts::State& drafts_;
  SolveOutput& output_;
  Summary summary_;
  OutlierTest test_;
  TestLevels levels_;
  bool reliability_;
};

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
  Publication write() override { return SolveWriter(job_, *problem_, writing_).write(files_); }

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
