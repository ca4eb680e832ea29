// The report of a job that is no network: a verdict, the caller's tables, and the record.
#pragma once

#include "engine/output/report/page/common_parts.h"

namespace quire {

struct SimpleReport {
  std::string title;                          ///< Such as "Least squares report".
  std::vector<std::filesystem::path> inputs;  ///< The first names the report.
  std::vector<Warning> alerts;                ///< Most serious first.
  std::vector<report::Fact> facts;            ///< The job's own headline figures, if it has any.
  /// Keep each to a few hundred rows. See page/cell.h for numbers: {report::count(row), report::figure(v), "text"}.
  std::vector<report::Table> tables;
};

/// Writes report.html and report.txt into the folder.
void write_simple_report(const std::filesystem::path& folder, const Summary& summary, const RunOptions& options,
                         const SimpleReport& content);

}  // namespace quire
