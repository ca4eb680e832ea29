// What project.toml says about a survey; see docs/survey-observations.md.
#pragma once

#include <map>

#include "engine/formats/text/notation.h"
#include "engine/formats/text/settings.h"
#include "engine/model/network.h"

namespace quire {

struct Instrument {
  std::map<std::string, StatedSigma, std::less<>> sigmas;  ///< By their keys.
  double centring = 0, target_centring = 0;
};

/// What only the reading of the tables needs.
struct FieldBookStyle {
  bool packed = false;  ///< Plain numbers are angles as d.mmss.
  std::map<std::string, Instrument, std::less<>> instruments = {{"", {}}};
};

/// Sets Network::survey. The angle unit is not among these keys.
FieldBookStyle read_survey_settings(Settings& settings, Network& network);
/// The lines that give a project this setup.
std::string survey_settings_text(const SurveySetup& setup);
/// A TOML string.
std::string quoted_setting(std::string_view text);

}  // namespace quire
