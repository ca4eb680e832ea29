#include "engine/formats/pck/body_settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "engine/formats/pck/pck.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

/// Gives an InputError from the action the place of the key.
void blaming_key(const Settings& settings, const std::string& key, const auto& action) {
  try {
    action();
  } catch (const InputError& error) {
    settings.fail(key, error.what());
  }
}

RotationModel model_from_kernels(Settings& settings, std::vector<Warning>& warnings) {
  const std::vector<std::filesystem::path> kernels = body_kernels(settings);
  const auto id = settings.integer("body.naif_id");
  if (!id) settings.fail("body", "naif_id is missing; it is the body's NAIF number, such as 401 for Phobos");
  if (*id != static_cast<int>(*id)) settings.fail("body.naif_id", "this is too large for a NAIF id");
  RotationModel model;
  model.naif_id = static_cast<int>(*id);
  if (kernels.empty()) return model;
  KernelPool pool;
  for (const std::filesystem::path& kernel : kernels) load_text_kernel(kernel, pool);
  blaming_key(settings, "body.naif_id", [&] { model = rotation_model_from(pool, model.naif_id); });
  for (const Series series : {Series::nut_prec_ra, Series::nut_prec_dec, Series::nut_prec_pm}) {
    if (settings.has(fmt::format("body.{}", kSeriesNames[static_cast<std::size_t>(series)]))) continue;
    const std::string gap = missing_amplitudes(pool, model.naif_id, series);
    if (!gap.empty()) warnings.push_back({"incomplete_rotation", "", "", gap});
  }
  return model;
}

/// Lists in the section replace those of the kernels.
void apply_written_model(Settings& settings, RotationModel& model) {
  model.epoch_jed = settings.number("body.epoch_jed").value_or(model.epoch_jed);
  if (const auto degree = settings.integer("body.phase_degree")) {
    if (*degree < 1 || *degree > 3) settings.fail("body.phase_degree", "this must be 1, 2 or 3");
    if (!settings.has("body.nut_prec_angles")) settings.fail("body.phase_degree", "this needs nut_prec_angles with it");
    model.phase_degree = static_cast<int>(*degree);
  }
  const bool from_kernels = !body_kernels(settings).empty();
  for (const Series series : kListsInReadingOrder) {
    const std::string name(kSeriesNames[static_cast<std::size_t>(series)]);
    const auto written = settings.numbers("body." + name);
    if (written) model.list(series) = *written;
    if (series <= Series::pm && (written ? written->empty() : !from_kernels)) {
      settings.fail("body", name + " is missing; give a pck, or write pole_ra, pole_dec and pm here");
    }
    if (const std::string fault = fit_list(model, series); !fault.empty()) {
      settings.fail(written ? "body." + name : "body", fmt::format("{} {}", name, fault));
    }
  }
}

std::vector<Parameter> choose_coefficients(Settings& settings, RotationModel& model) {
  for (const std::string& name : settings.texts("body.estimate").value_or(std::vector<std::string>())) {
    blaming_key(settings, "body.estimate", [&] { model.estimate(name); });
  }
  const auto place_of = [&](const std::string& key, const std::string& name) {
    blaming_key(settings, key, [&] { model.find(name); });
    const std::vector<std::string> names = model.parameter_names();
    return static_cast<std::size_t>(std::find(names.begin(), names.end(), name) - names.begin());
  };

  std::vector<Parameter> parameters(model.estimated.size());
  for (const std::string& name : settings.keys("body.sigma")) {
    const std::string key = "body.sigma." + name;
    const std::size_t place = place_of(key, name);
    if (place == parameters.size()) {
      blaming_key(settings, key, [&] { model.estimate(name); });
      parameters.emplace_back();
    }
    parameters[place].sigma = settings.number(key).value_or(kAbsent);
    if (!(parameters[place].sigma >= 0)) settings.fail(key, "a sigma must be positive, or 0 to fix the coefficient");
  }
  if (parameters.size() > kMaxObjectSize) {
    settings.fail("body", "at most " + std::to_string(kMaxObjectSize) + " coefficients can be estimated at once");
  }

  for (std::size_t i = 0; i < parameters.size(); ++i) parameters[i].value = model.get(model.estimated[i]);
  for (const std::string& name : settings.keys("body.start")) {
    const std::string key = "body.start." + name;
    const std::size_t place = place_of(key, name);
    if (place == parameters.size()) {
      settings.fail(key,
                    "this coefficient is not estimated; list it in estimate, give it a sigma (0 fixes it at this "
                    "value), or remove this line");
    }
    parameters[place].value = settings.number(key).value_or(kAbsent);
  }
  return parameters;
}

}  // namespace

std::vector<std::filesystem::path> body_kernels(Settings& settings) {
  std::vector<std::filesystem::path> kernels;
  for (const std::string& name : settings.texts("body.pck").value_or(std::vector<std::string>())) {
    kernels.push_back(std::filesystem::path(settings.file()).parent_path() / name);
    std::error_code error;
    if (!std::filesystem::is_regular_file(kernels.back(), error)) {
      settings.fail("body.pck", "there is no file " + kernels.back().string());
    }
  }
  return kernels;
}

std::vector<Warning> read_body(Settings& settings, Network& network) {
  std::vector<Warning> warnings;
  if (!settings.has("body")) return warnings;
  network.rotation = model_from_kernels(settings, warnings);
  apply_written_model(settings, network.rotation);
  const std::vector<Parameter> parameters = choose_coefficients(settings, network.rotation);
  network.body = network.add_object(ObjectKind::body, std::to_string(network.rotation.naif_id), parameters);
  return warnings;
}

std::string body_section(const Network& network) {
  if (network.body == kNone) return {};
  const std::vector<std::string> names = network.rotation.parameter_names();
  std::vector<double> values;
  std::string sigmas;
  for (const Parameter& parameter : network.parameters_of(network.body)) {
    if (parameter.sigma >= 0) sigmas += fmt::format("\"{}\" = {}\n", names[values.size()], parameter.sigma);
    values.push_back(parameter.value);
  }
  const RotationModel model = network.rotation.with(values);
  std::string text = fmt::format("\n[body]\nnaif_id = {}\nepoch_jed = {}\n", model.naif_id, model.epoch_jed);
  if (model.periodic_terms() > 0) text += fmt::format("phase_degree = {}\n", model.phase_degree);
  for (const Series series : kListsInReadingOrder) {
    if (model.list(series).empty()) continue;
    text +=
        fmt::format("{} = [{}]\n", kSeriesNames[static_cast<std::size_t>(series)], fmt::join(model.list(series), ", "));
  }
  if (!names.empty()) text += fmt::format("estimate = [\"{}\"]\n", fmt::join(names, "\", \""));
  return sigmas.empty() ? text : text + "\n[body.sigma]\n" + sigmas;
}

}  // namespace quire
