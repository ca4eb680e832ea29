#include "engine/formats/project/survey_settings.h"

#include <fmt/format.h>

#include "engine/formats/text/words.h"

namespace quire {
namespace {

std::optional<StatedSigma> sigma_setting(Settings& settings, const std::string& key, bool angular) {
  const std::optional<std::string> text = settings.text(key);
  if (!text) return std::nullopt;
  const auto sigma = angular ? parse_angle_sigma(*text) : parse_length_sigma(*text);
  if (!sigma) {
    settings.fail(key, fmt::format("{} is no sigma with a unit, such as {}", in_quotes(*text),
                                   angular ? kAngleSigmaForms : kLengthSigmaForms));
  }
  return sigma;
}

Instrument read_instrument(Settings& settings, const std::string& table, Instrument instrument) {
  for (const bool angular : {true, false}) {
    for (const std::string& name :
         split_words(angular ? "direction angle azimuth zenith" : "distance levelling baseline")) {
      const std::string key = fmt::format("{}.{}", table, name);
      const auto sigma = sigma_setting(settings, key, angular);
      if (!sigma) continue;
      if (sigma->constant + sigma->ppm + sigma->per_root_km == 0)
        settings.fail(key, "must be greater than 0; an observation is held by a sigma of 0 in its own row");
      instrument.sigmas[name] = *sigma;
      if (name == "direction") instrument.sigmas["angle"] = {std::sqrt(2.0) * sigma->constant};
    }
  }
  const auto centring = [&](const std::string& key, double otherwise) {
    const auto sigma = sigma_setting(settings, key, false);
    if (sigma && sigma->ppm + sigma->per_root_km > 0) settings.fail(key, "must be a plain length, such as 1mm");
    return sigma ? sigma->constant : otherwise;
  };
  const double station = centring(table + ".centring", kAbsent);
  if (!std::isnan(station)) instrument.centring = instrument.target_centring = station;
  instrument.target_centring = centring(table + ".target_centring", instrument.target_centring);
  return instrument;
}

// 0 if it is absent, and otherwise 1 or 2.
int one_of_two(Settings& settings, const std::string& key, std::string_view first, std::string_view second) {
  const std::optional<std::string> text = settings.text(key);
  if (text && text != first && text != second) settings.fail(key, fmt::format("must be {} or {}", first, second));
  return !text ? 0 : text == first ? 1 : 2;
}

}  // namespace

FieldBookStyle read_survey_settings(Settings& settings, Network& network) {
  SurveySetup& setup = network.survey;
  setup.axes = lower_case(settings.text("axes").value_or(setup.axes));
  if (!SurveySetup::are_axes(setup.axes))
    settings.fail("axes", "must give the compass directions of x and y, such as \"en\", or \"ne\" if x is north");
  setup.clockwise = one_of_two(settings, "angles", "clockwise", "anticlockwise") != 2;
  setup.sd = static_cast<SurveySetup::Sd>(one_of_two(settings, "sd", "aposteriori", "apriori"));
  setup.description = settings.text("description").value_or("");
  setup.refraction = settings.number("refraction").value_or(kAbsent);
  if (std::abs(setup.refraction) > 5) settings.fail("refraction", "is the coefficient k, usually 0.13");
  if (const auto radius = settings.number("earth_radius")) {
    if (*radius < 1e5) settings.fail("earth_radius", "is in the unit of the coordinates, such as 6371000 for metres");
    if (std::isnan(setup.refraction)) settings.fail("earth_radius", "has no effect without refraction; give that too");
    setup.earth_radius = *radius;
  }
  FieldBookStyle style;
  settings.keys("instrument");
  const Instrument usual = style.instruments[""] = read_instrument(settings, "instrument", {});
  for (const std::string& name : settings.keys("instruments")) {
    settings.keys("instruments." + name);
    style.instruments[name] = read_instrument(settings, "instruments." + name, usual);
  }
  return style;
}

std::string quoted_setting(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += static_cast<unsigned char>(c) < ' ' || c == '\x7f' ? ' ' : c;
  }
  return quoted + '"';
}

std::string survey_settings_text(const SurveySetup& setup) {
  std::string text;
  if (!setup.description.empty()) text += "description = " + quoted_setting(setup.description) + "\n";
  if (setup.axes != SurveySetup().axes) text += fmt::format("axes = \"{}\"\n", setup.axes);
  if (!setup.clockwise) text += "angles = \"anticlockwise\"\n";
  if (setup.sd != SurveySetup::Sd::unstated)
    text += fmt::format("sd = \"{}\"\n", setup.sd == SurveySetup::Sd::apriori ? "apriori" : "aposteriori");
  if (!std::isnan(setup.refraction))
    text += fmt::format("refraction = {}\nearth_radius = {}\n", setup.refraction, setup.earth_radius);
  return text;
}

}  // namespace quire
