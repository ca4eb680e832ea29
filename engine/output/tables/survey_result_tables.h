#pragma once

#include "engine/output/figures/survey/survey_figures.h"

namespace quire {

/// Writes relative_ellipses.csv and misclosures.csv, if they get a row, and returns what the report needs.
SurveyFigures write_survey_figures(Runtime& runtime, const std::filesystem::path& folder, const Outcome& outcome);

}  // namespace quire
