// The end of a job that is no network: warnings.csv, the report and summary.json join the caller's tables.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "engine/commands/command.h"
#include "engine/output/report/simple_report.h"

namespace quire {

/// The names of all results, given those of the caller's tables without ".csv".
std::vector<std::string> linear_result_names(const std::vector<std::string>& tables);

/// Completes the summary, whose text comes as the caller's own first lines. `own_keys` are added to summary.json.
Publication conclude_linear_results(Job& job, Summary summary, const SimpleReport& content,
                                    const nlohmann::ordered_json& own_keys);

}  // namespace quire
