#include "engine/general/solve.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "engine/general/linear_problem.h"
#include "engine/general/publish.h"
#include "engine/results/drafts.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::size_t kListedRows = 20;
constexpr std::uint64_t kListedUnknowns = 100;

struct SolveOutput {
  struct Suspect {
    std::uint64_t row;
    RowFigures figures;
  };

  std::string settings;  // Those that change only the output. If they differ, it starts again.
  Drafts::State drafts;
  std::uint64_t next_unknown = 0, next_row = 0;
  std::uint64_t uncontrolled = 0, failing = 0;
  std::vector<Suspect> suspects;  // By falling |w|.

  void fields(auto& visit) { visit(settings, drafts, next_unknown, next_row, uncontrolled, failing, suspects); }
};

class SolveWriter {
 public:
  SolveWriter(Job& job, const LinearProblem& problem, SolveOutput& output)
      : job_(job),
        problem_(problem),
        output_(output),
        summary_(problem.summary()),
        sigma0_(summary_.sigma0.value_or(ScalarFigures::kMissing)),
        levels_(job.options().alpha, job.options().power),
        reliability_(job.options().quality == Quality::reliability) {}

  Summary write(const MatrixFiles& files) {
    const RunOptions& options = job_.options();
    const std::string settings =
        fmt::format("{} {} {} {}", static_cast<int>(options.quality), options.alpha, options.power, options.compress);
    if (output_.settings != settings) output_ = {settings};
    if (output_.drafts.empty()) job_.results().clear_draft();
    job_.enter(Job::Clock::write, "results");
    {
      Drafts drafts(job_.results().draft(), options.compress, output_.drafts);
      const BeforeCheckpoint mark(job_, [&] { drafts.mark(); });
      write_unknowns(drafts);
      write_rows(drafts);
    }
    SimpleReport content{"Least squares report", files.all(), problem_.alerts()};
    nlohmann::ordered_json keys = {{"eliminated_unknowns", summary_.unknowns - problem_.grid().unknowns()},
                                   {"factor_flops", problem_.grid().flops}};
    if (reliability_) {
      keys["uncontrolled"] = output_.uncontrolled;
      content.facts = {
          {"Rows that fail the test", report::count(output_.failing), "|w| / sigma0 above the critical value"},
          {"Uncontrolled rows", report::count(output_.uncontrolled), "r below 1e-6", "uncontrolled"}};
    }
    content.tables = {unknown_table(), suspect_table()};
    summary_.text = fmt::format("Solved by {}\n", options.method == Method::qr ? "QR" : "normal equations");
    publish_linear_results(job_, summary_, content, keys);
    output_ = {};
    return summary_;
  }

 private:
  double sd_of(const UnknownFigures& unknown) const { return sigma0_ * std::sqrt(unknown.cofactor()); }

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
    DraftFile& values = drafts.open("unknowns.csv", "unknown,value,sd\n", true);
    DraftFile& singularities = drafts.open("singularities.csv", kSingularitiesHeader);
    FigureTable<UnknownFigures> unknowns = problem_.unknowns();
    std::string text, held;
    const auto format = [&](std::uint64_t column) {
      const UnknownFigures unknown = unknowns[column];
      Row(text).integer(column + 1).value(unknown.value).value(sd_of(unknown));
      if (unknown.status != UnknownFigures::Status::determined)
        Row(held).id("unknown").integer(column + 1).id("").id(unknown.cause());
    };
    in_batches("unknowns.csv", output_.next_unknown, summary_.unknowns, format, [&] {
      values.append_text(std::exchange(text, {}));
      singularities.append_text(std::exchange(held, {}));
    });
  }

  void write_rows(Drafts& drafts) {
    DraftFile& file = drafts.open("residuals.csv", "row,v,r,w,mdb\n", true);
    FigureTable<RowFigures> rows = problem_.rows();
    std::string text;
    const auto format = [&](std::uint64_t index) {
      const RowFigures row = reliability_ ? rows[index] : RowFigures{rows[index].v};
      Row(text).integer(index + 1).figure(row.v).figure(row.r).figure(row.w).figure(levels_.delta0 * row.error_sd);
      if (reliability_) tally(index, row);
    };
    in_batches("residuals.csv", output_.next_row, summary_.observations, format,
               [&] { file.append_text(std::exchange(text, {})); });
  }

  void tally(std::uint64_t index, const RowFigures& row) {
    if (std::isnan(row.w)) return void(++output_.uncontrolled);
    output_.failing += std::abs(row.w) > levels_.critical * sigma0_ ? 1 : 0;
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
    report::Table table{
        "Largest test values",
        "v and mdb are in the unit of b. A row fails the test if |w| / sigma0 exceeds the critical value.",
        {"Row", "v", "r", "|w| / sigma0", "mdb"}};
    for (const auto& [index, row] : output_.suspects) {
      const double test = std::abs(row.w) / sigma0_;
      table.rows.push_back({report::count(index + 1), report::figure(row.v), report::fixed(row.r, 3),
                            report::fixed(test, 2).toned(report::Tone::bad, test > levels_.critical),
                            report::figure(levels_.delta0 * row.error_sd)});
    }
    return table;
  }

  Job& job_;
  const LinearProblem& problem_;
  SolveOutput& output_;
  Summary summary_;
  double sigma0_;
  TestLevels levels_;
  bool reliability_;
};

Summary run_solve_job(const MatrixFiles& files, const std::filesystem::path& out, const RunOptions& options,
                      const TestHooks& hooks) {
  const MatrixMarketHeader header = files.check_sizes();
  Job job(options, out, linear_result_names({"unknowns", "residuals"}), files.all(), hooks);
  job.enter(Job::Clock::import, "import");
  LinearProblem problem(job);
  MatrixImport import;
  SolveOutput output;
  Summary summary;
  Job::Work work;
  for (const std::filesystem::path& file : files.all()) work.fingerprint.add_file(file);
  work.fingerprint.add_setting("--method", method_name(options.method));
  work.fingerprint.add_setting("the command", "solve " + files.right.filename().string());
  work.save = [&](Table& table) { problem.save(table, import, output); };
  work.load = [&](Table* table) { problem.load(table, import, output); };
  work.do_without = [&](const std::string& table) {
    output = {};
    return problem.do_without(table);
  };
  work.run = [&] {
    const std::uint64_t result_bytes = 50 * (header.rows + header.columns);
    if (import.next_row == 0) {
      const std::uint64_t rows = 120 * header.rows;
      job.require_disk_for_pages(rows, result_bytes);
    }
    problem.run({static_cast<std::uint64_t>(header.columns),
                 [&](const LinearPreparation::Sink& sink) { import_matrices(job, files, header, import, sink); }},
                result_bytes);
    summary = SolveWriter(job, problem, output).write(files);
  };
  job.run(work);
  return summary;
}

}  // namespace

Summary solve_matrices(const MatrixFiles& files, const std::filesystem::path& out, const RunOptions& options,
                       const TestHooks& hooks) {
  require_result_folder(out);
  Summary summary;
  with_public_errors([&] { summary = run_solve_job(files, out, options, hooks); });
  return summary;
}

}  // namespace quire
