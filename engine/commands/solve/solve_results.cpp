#include "engine/commands/solve/solve_results.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "engine/commands/solve/publish.h"
#include "engine/output/tables/drafts.h"
#include "engine/statistics/verdict.h"

namespace quire {
namespace {

constexpr std::size_t kListedRows = 20;
constexpr std::uint64_t kListedUnknowns = 100;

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
      drafts.close();
    }
    SimpleReport content{"Least squares report", files.all(), problem_.alerts()};
    nlohmann::ordered_json keys = {{"eliminated_unknowns", summary_.unknowns - problem_.grid().unknowns()},
                                   {"factor_flops", problem_.grid().flops},
                                   {"outlier_test", {{"scale", test_.scale}, {"critical_value", test_.critical}}}};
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

}  // namespace

Publication write_solve_results(Job& job, const LinearProblem& problem, const MatrixFiles& files,
                                Writing<SolveOutput>& writing) {
  return SolveWriter(job, problem, writing).write(files);
}

}  // namespace quire
