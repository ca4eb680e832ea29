#include "engine/commands/solve/publish.h"

#include <fmt/format.h>

#include "engine/output/tables/drafts.h"
#include "engine/output/tables/summary_json.h"
#include "engine/statistics/testing.h"
#include "engine/statistics/verdict.h"

namespace quire {

std::vector<std::string> linear_result_names(const std::vector<std::string>& tables) {
  std::vector<std::string> names = {"summary.json", "report.html", "report.txt", "warnings.csv", "singularities.csv"};
  for (const std::string& table : tables) {
    names.push_back(table + ".csv");
    names.push_back(table + ".csv.zst");
  }
  return names;
}

Publication conclude_linear_results(Job& job, Summary summary, const SimpleReport& content,
                                    const nlohmann::ordered_json& own_keys) {
  const std::filesystem::path draft = job.results().draft();
  const RunOptions& options = job.options();
  std::string warnings = csv_header(warnings_table());
  std::map<std::string, int> kinds;
  for (const Warning& alert : content.alerts) {
    Row(warnings).id(alert.kind).id(alert.image).id(alert.point).id(alert.message);
    ++kinds[alert.kind];
  }
  replace_file(draft / "warnings.csv", warnings, false);
  summary.warnings = content.alerts.size();
  job.describe(summary);
  conclude(content.alerts, {}, options.alpha, summary);
  summary.text = verdict_lines(summary) + summary.text + fit_lines(summary, options.alpha) + run_line(summary) +
                 fmt::format("  {:<15}{}\n", "report", (job.results().path() / "report.html").string());
  write_simple_report(draft, summary, options, content);

  nlohmann::ordered_json json = common_summary(summary);
  const TestLevels levels(options.alpha, options.power);
  json["method"] = method_name(options.method);
  json["alpha"] = options.alpha;
  json["power"] = options.power;
  json["delta0"] = levels.delta0;
  json["critical_value"] = levels.critical;
  json["warning_kinds"] = kinds;
  json["threads"] = job.workers().size();
  json["memory_limit_bytes"] = job.budget().limit();
  json["peak_disk_bytes"] = job.peak_disk_bytes();
  json.update(own_keys);
  return {summary, json_text(json), urgent_messages(content.alerts, summary)};
}

}  // namespace quire
