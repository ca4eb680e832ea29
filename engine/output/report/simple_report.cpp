#include "engine/output/report/simple_report.h"

namespace quire {

void write_simple_report(const std::filesystem::path& folder, const Summary& summary, const RunOptions& options,
                         const SimpleReport& content) {
  report::Document document(content.title,
                            content.inputs.empty() ? "given in memory" : report::subject_of(content.inputs[0]));
  document.section("Verdict");
  document.headline(report::overall_verdict(summary, options.alpha));
  document.tiles({report::sigma0_tile(summary, options.alpha),
                  {"Observations", report::count(summary.observations), "", "observations"},
                  {"Unknowns", report::count(summary.unknowns), "", "unknowns"},
                  {"Redundancy", report::count(summary.redundancy), "", "redundancy"}});
  report::add_findings(document, summary);
  report::explain_fit(document, summary, options.alpha);

  document.section("Results");
  if (!content.facts.empty()) document.facts("Main figures", content.facts);
  document.facts("Balance", report::balance_facts(summary));
  for (const report::Table& table : content.tables) document.table(table);

  document.section("For the record");
  document.facts("Input and version", report::origin_facts(content.inputs));
  document.facts("Settings", report::setting_facts(options));
  document.facts("Time, memory and disk", report::resource_facts(summary));
  document.write(folder);
}

}  // namespace quire
