#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>

#include "engine/formats/text/words.h"
#include "quire/summary.h"

namespace quire {

inline constexpr int kResultsFormat = 1;

/// The keys of summary.json that every command has.
nlohmann::ordered_json common_summary(const Summary& summary);
std::string json_text(const nlohmann::ordered_json& json);

/// The lines of Summary::text that every command has: first the verdict; counts, sigma0 and the self-check; last the
/// run.
std::string verdict_lines(const Summary& summary);
std::string fit_lines(const Summary& summary, double alpha);
std::string run_line(const Summary& summary);

/// The text of an adjustment's summary.json, and its Summary::text.
struct Outcome;
std::string summary_json(const Outcome& outcome);
std::string summary_text(const Outcome& outcome, const std::filesystem::path& out);

}  // namespace quire
