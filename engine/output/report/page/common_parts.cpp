#include "engine/output/report/page/common_parts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <ctime>

#include "engine/formats/cells/cell_file.h"
#include "engine/job/options.h"
#include "engine/job/status.h"
#include "engine/statistics/testing.h"
#include "storage/file.h"

namespace quire::report {
namespace {

GlobalTest global_test_of(const Summary& summary, double alpha) {
  return {summary.vtpv, static_cast<double>(summary.redundancy), alpha};
}

std::string allowed_range(const GlobalTest& test) {
  const int decimals = test.greatest_sigma0 < 1.01 ? 5 : 3;
  return fmt::format("{:.{}f} to {:.{}f}", test.least_sigma0, decimals, test.greatest_sigma0, decimals);
}

}  // namespace

std::string subject_of(const std::filesystem::path& input) {
  std::filesystem::path path = std::filesystem::absolute(input).lexically_normal();
  if (!path.has_filename()) path = path.parent_path();
  // COLMAP numbers its models, and "0" names nothing.
  std::string name = path.filename().string();
  if (name.find_first_not_of("0123456789") != std::string::npos) return name;
  const std::filesystem::path parent = path.parent_path();
  return (parent.parent_path().filename() / parent.filename() / name).string();
}

std::string bytes_text(std::uint64_t bytes) {
  constexpr const char* kUnits[] = {"bytes", "KiB", "MiB", "GiB", "TiB"};
  auto size = static_cast<double>(bytes);
  int unit = 0;
  for (; size >= 1024 && unit < 4; ++unit) size /= 1024;
  return fmt::format("{:.{}f} {}", size, unit == 0 ? 0 : 1, kUnits[unit]);
}

Statement overall_verdict(const Summary& summary, double alpha) {
  if (!summary.self_check_passed) return {Tone::bad, "The self-check failed. Do not rely on the statistics below."};
  if (!summary.converged) {
    return {Tone::bad, fmt::format("Not converged after {}. The figures below are not those of a final result.",
                                   counted(summary.iterations, "iteration"))};
  }
  if (summary.verdict == Severity::red) return {Tone::bad, "Do not use this result. The findings below say why."};
  if (!summary.sigma0 && summary.redundancy > 0) {
    return {summary.verdict == Severity::green ? Tone::good : Tone::warn,
            "A planned network. These are the precision and the reliability that it would reach."};
  }
  const std::string start = summary.iterations == 0 ? "The given values are at the minimum"
                                                    : "Converged in " + counted(summary.iterations, "iteration");
  if (!summary.sigma0) return {Tone::warn, start + ", but without redundancy nothing checks the result."};
  const bool passed = !summary.sigmas_stated || global_test_of(summary, alpha).passed;
  const char* fit = !summary.sigmas_stated ? ""
                    : passed               ? ", and sigma0 passes the global test"
                    : *summary.sigma0 > 1  ? ". Sigma0 fails the global test: the residuals are larger than expected"
                                           : ". Sigma0 fails the global test: the residuals are smaller than expected";
  const std::string text = start + fit + (summary.singularities > 0 ? ". Some unknowns are not determined." : ".");
  if (!passed || summary.singularities > 0) return {Tone::warn, text};
  if (summary.verdict != Severity::green) return {Tone::warn, text + " See what needs attention, below."};
  return {Tone::good, text};
}

Fact sigma0_tile(const Summary& summary, double alpha) {
  if (!summary.sigma0) return {"Sigma0", "none", summary.redundancy > 0 ? "nothing is observed yet" : "no redundancy"};
  if (!summary.sigmas_stated) return {"Sigma0", figure(*summary.sigma0, 5), "no sigma was stated", "sigma0"};
  const GlobalTest test = global_test_of(summary, alpha);
  return {"Sigma0", figure(*summary.sigma0, 5).toned(test.passed ? Tone::good : Tone::warn),
          test.passed           ? "passes the global test"
          : *summary.sigma0 > 1 ? "above its range"
                                : "below its range",
          "sigma0"};
}

void explain_fit(Document& document, const Summary& summary, double alpha) {
  if (!summary.sigma0) {
    return document.paragraph(std::string(summary.redundancy > 0 ? "Nothing is observed yet"
                                                                 : "The observations just determine the unknowns") +
                                  ", so there is no sigma0. Every standard deviation (sd) is a priori: it follows from "
                                  "the stated sigmas alone.",
                              "Fit.");
  }
  const GlobalTest test = global_test_of(summary, alpha);
  const char* meaning =
      test.passed ? "The residuals agree with the stated sigmas."
      : *summary.sigma0 > 1
          ? "Either the stated sigmas are too small, or there are blunders, or the model lacks something."
          : "The observations agree better than their stated sigmas say.";
  document.paragraph(
      fmt::format(
          "Sigma0 is {}, {} the range {} that the stated sigmas allow at α = {}. {} Every "
          "standard deviation (sd) is {}.",
          figure(*summary.sigma0, 5).text, test.passed ? "within" : "outside", allowed_range(test), alpha, meaning,
          summary.sd == SdScale::apriori ? "a priori: it follows from the stated sigmas alone" : "scaled by sigma0"),
      "Fit.");
}

void add_findings(Document& document, const Summary& summary) {
  constexpr std::array kTones = {Tone::plain, Tone::warn, Tone::bad};
  std::vector<Statement> statements;
  for (const Finding& finding : summary.findings) {
    std::string text = finding.message + ".";
    // The name of a file keeps its spelling.
    if (text.find('.') > text.find(' ')) text[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(text[0])));
    statements.push_back({kTones[static_cast<int>(finding.severity)], text});
  }
  document.findings(summary.verdict == Severity::green ? "Remarks" : "What needs attention", statements);
}

std::vector<Fact> balance_facts(const Summary& summary) {
  std::vector<Fact> facts = {{"Observations", count(summary.observations), "scalar equations", "observations"},
                             {"Unknowns", count(summary.unknowns), "", "unknowns"},
                             {"Datum defect", count(summary.datum_defect), "", "datum_defect"},
                             {"Singular unknowns", count(summary.singularities), "", "singularities"},
                             {"Redundancy", count(summary.redundancy), "", "redundancy"}};
  if (summary.redundancy_sum) {
    facts.push_back({"Sum of all r", fixed(*summary.redundancy_sum, 4).toned(Tone::bad, !summary.self_check_passed),
                     summary.self_check_passed ? "(self-check passed)" : "(SELF-CHECK FAILED)", "redundancy_sum"});
  }
  facts.push_back({"vtpv at the start", figure(summary.vtpv_start, 8), "", "vtpv_start"});
  facts.push_back({"vtpv at the end", figure(summary.vtpv, 8), "", "vtpv"});
  if (summary.sigma0) facts.push_back({"Sigma0", figure(*summary.sigma0, 6), "", "sigma0"});
  facts.push_back({"Iterations", count(summary.iterations), "", "iterations"});
  return facts;
}

std::vector<Fact> resource_facts(const Summary& summary) {
  const Summary::Seconds& seconds = summary.seconds;
  return {{"Total time", duration_text(seconds.total), summary.resumed ? "(continued from a checkpoint)" : ""},
          {"Import and analysis", duration_text(seconds.import + seconds.analyse)},
          {"Iteration", duration_text(seconds.iterate)},
          {"Statistics and writing", duration_text(seconds.quality + seconds.write)},
          {"Device", summary.device},
          {"Factor", bytes_text(summary.factor_bytes)},
          {"Read from the work folder", bytes_text(summary.bytes_read)},
          {"Written to it", bytes_text(summary.bytes_written)},
          {"Before compression", bytes_text(summary.bytes_before_compression)},
          {"Peak memory", bytes_text(summary.peak_memory_bytes)}};
}

std::vector<Fact> setting_facts(const RunOptions& options) {
  constexpr const char* kQualities[] = {"none", "precision", "reliability"};
  const TestLevels levels(options.alpha, options.power);
  return {{"Method", method_name(options.method)},
          {"Quality", kQualities[static_cast<int>(options.quality)]},
          {"Test size α", fmt::format("{}", options.alpha), "", "alpha"},
          {"Test power", fmt::format("{}", options.power), "", "power"},
          {"Critical value", fixed(levels.critical, 3), "of the normal distribution", "critical_value"},
          {"δ₀", fixed(levels.delta0, 3), "", "delta0"}};
}

std::vector<Fact> origin_facts(std::span<const std::filesystem::path> inputs) {
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  char date[32];
  std::strftime(date, sizeof date, "%Y-%m-%d %H:%M UTC", gmtime_r(&now, &utc));
  std::vector<Fact> facts = {{"Program", "quire " QUIRE_VERSION}, {"Written", date}};
  for (const std::filesystem::path& file : inputs) {
    if (is_cell_file(file)) {
      facts.push_back({"Input table", file.stem().string(), fmt::format("(checksum {:016x})", file_checksum(file))});
      continue;
    }
    std::error_code unknown;
    const std::uintmax_t size = std::filesystem::file_size(file, unknown);
    facts.push_back({"Input file", file.filename().string(), unknown ? "" : "(" + counted(size, "byte") + ")"});
  }
  return facts;
}

}  // namespace quire::report
