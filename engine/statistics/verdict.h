// The one verdict on a result, and the findings that it rests on. Every command, the terminal, the report and the
// library show these and no others.
#pragma once

#include <span>

#include "engine/model/records.h"
#include "quire/summary.h"

namespace quire {

/// What a kind of warning means for the result. A kind that is not listed needs attention.
Severity severity_of(std::string_view kind);
/// Whether warnings of this kind are only counted. All others are named one by one.
bool comes_in_numbers(std::string_view kind);
const char* severity_name(Severity severity);

/// Sets Summary::sd from what was asked, and from sigma0. With `stated_sigmas`, a sigma0 of next to nothing is luck.
void choose_sd(std::optional<SdScale> asked, bool stated_sigmas, Summary& summary);
inline int sd_setting(const RunOptions& options) { return options.sd ? 1 + static_cast<int>(*options.sd) : 0; }
/// What turns the root of a cofactor into an sd.
inline double sd_factor(const Summary& summary) {
  return summary.sd == SdScale::apriori ? 1 : summary.sigma0.value_or(1);
}

/// Sets the findings and the verdict from the alerts, the caller's own findings, and the fit.
void conclude(std::span<const Warning> alerts, std::vector<Finding> own, double alpha, Summary& summary);

/// What a caller is told as the run ends: the alerts, and whatever else makes the verdict red.
std::vector<std::string> urgent_messages(std::span<const Warning> alerts, const Summary& summary);

}  // namespace quire
