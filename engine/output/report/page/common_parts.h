// What the reports of all commands say in the same words, from a Summary alone.
#pragma once

#include <span>

#include "engine/model/records.h"
#include "engine/output/report/page/document.h"
#include "quire/options.h"
#include "quire/summary.h"

namespace quire::report {

/// The last part of a path, for a title.
std::string subject_of(const std::filesystem::path& input);

/// The verdict in a sentence, and the findings that it rests on.
Statement overall_verdict(const Summary& summary, double alpha);
void add_findings(Document& document, const Summary& summary);
Fact sigma0_tile(const Summary& summary, double alpha);
/// What sigma0 says about the stated sigmas.
void explain_fit(Document& document, const Summary& summary, double alpha);

std::vector<Fact> balance_facts(const Summary& summary);
std::vector<Fact> resource_facts(const Summary& summary);
std::vector<Fact> setting_facts(const RunOptions& options);
/// The program's version, the date and the files.
std::vector<Fact> origin_facts(std::span<const std::filesystem::path> inputs);

/// Such as "12.3 MiB".
std::string bytes_text(std::uint64_t bytes);

}  // namespace quire::report
