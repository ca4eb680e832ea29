#include "engine/formats/pck/pck.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

int barycentre_of(int body) {
  if (body >= 100 && body <= 999) return body / 100;
  if (body >= 10000 && body <= 99999) return body / 10000;
  return body;
}

std::string pck_keyword(int body, std::string_view item) {
  std::string keyword = fmt::format("BODY{}_{}", body, item);
  for (char& c : keyword) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return keyword;
}

std::string pck_keyword(int body, Series series) {
  return pck_keyword(series == Series::nut_prec_angles ? barycentre_of(body) : body,
                     kSeriesNames[static_cast<std::size_t>(series)]);
}

[[noreturn]] void refuse_variable(const KernelPool::value_type& entry, const std::string& cause) {
  throw InputError(entry.second.file, entry.second.line, entry.first + " " + cause);
}

/// A keyword of the body's system that holds one number, under any of its spellings. Null if it is absent.
const KernelPool::value_type* system_constant(const KernelPool& pool, int body,
                                              std::initializer_list<std::string_view> spellings) {
  const KernelPool::value_type* found = nullptr;
  for (const std::string_view item : spellings) {
    const std::string keyword = pck_keyword(barycentre_of(body), item);
    if (const auto own = pool.find(pck_keyword(body, item)); own != pool.end() && own->first != keyword) {
      refuse_variable(*own, "would be ignored by SPICE; rename it " + keyword + ", for the whole system, or remove it");
    }
    const auto entry = pool.find(keyword);
    if (entry == pool.end()) continue;
    if (found != nullptr) refuse_variable(*entry, "repeats " + found->first + "; keep one of them");
    if (entry->second.has_text || entry->second.numbers.size() != 1) refuse_variable(*entry, "must be one number");
    found = &*entry;
  }
  return found;
}

void read_system_constants(const KernelPool& pool, RotationModel& model) {
  const auto* frame = system_constant(pool, model.naif_id, {"CONSTANTS_REF_FRAME", "CONSTS_REF_FRAME"});
  if (frame != nullptr && frame->second.numbers[0] != 1) {
    refuse_variable(*frame, "names a frame other than 1 (J2000), the only one supported; give the model in ICRF axes");
  }
  if (const auto* epoch = system_constant(pool, model.naif_id, {"CONSTANTS_JED_EPOCH", "CONSTS_JED_EPOCH"})) {
    model.epoch_jed = epoch->second.numbers[0];
  }
  if (const auto* degree = system_constant(pool, model.naif_id, {"MAX_PHASE_DEGREE"})) {
    const double value = degree->second.numbers[0];
    if (value != 1 && value != 2 && value != 3) refuse_variable(*degree, "must be 1, 2 or 3");
    model.phase_degree = static_cast<int>(value);
  }
}

void append_assignment(std::string& text, const std::string& keyword, std::span<const double> values, int per_line) {
  text += fmt::format("{:<32} = (", keyword);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0 && i % per_line == 0) text += fmt::format("\n{:36}", "");
    std::string number = fmt::format(" {}", values[i]);
    std::replace(number.begin(), number.end(), 'e', 'D');
    text += number;
  }
  text += " )\n";
}

}  // namespace

std::vector<int> bodies_in(const KernelPool& pool) {
  std::vector<int> bodies;
  for (const auto& entry : pool) {
    const std::string_view name = entry.first;
    if (!name.starts_with("BODY") || !name.ends_with("_PM")) continue;
    const auto id = parse_integer(name.substr(4, name.size() - 7));
    if (id && *id == static_cast<int>(*id)) bodies.push_back(static_cast<int>(*id));
  }
  std::sort(bodies.begin(), bodies.end());
  return bodies;
}

std::string fit_list(RotationModel& model, Series series) {
  constexpr std::size_t kMostTerms = 1000;
  std::vector<double>& list = model.list(series);
  if (series == Series::nut_prec_angles) {
    if (list.size() % (model.phase_degree + 1) == 0 && model.periodic_terms() <= kMostTerms) return {};
    return fmt::format("has {} values, but needs {} for each of at most {} angles, as the phase degree is {}",
                       list.size(), model.phase_degree + 1, kMostTerms, model.phase_degree);
  }
  const std::size_t size = series <= Series::pm ? 3 : model.periodic_terms();
  // A surplus 0 in a polynomial is what a decimal comma pushes out.
  while (series > Series::pm && list.size() > size && list.back() == 0) list.pop_back();
  if (list.size() > size) {
    return series <= Series::pm
               ? "has more than three values: a constant, a rate and a quadratic term, each with a decimal point"
               : fmt::format("has {} amplitudes, but there are {} periodic angles", list.size(), size);
  }
  list.resize(size);
  return {};
}

RotationModel rotation_model_from(const KernelPool& pool, int naif_id) {
  const auto meridian = pool.find(pck_keyword(naif_id, Series::pm));
  if (meridian == pool.end()) {
    const std::vector<int> bodies = bodies_in(pool);
    if (bodies.empty()) throw InputError("the kernel has no rotation model at all; give a PCK such as pck00011.tpc");
    throw InputError(
        fmt::format("the kernel has no rotation model for body {}; choose from {}", naif_id, fmt::join(bodies, ", ")));
  }
  RotationModel model;
  model.naif_id = naif_id;
  read_system_constants(pool, model);
  const auto own_angles = pool.find(pck_keyword(naif_id, "NUT_PREC_ANGLES"));
  if (own_angles != pool.end() && barycentre_of(naif_id) != naif_id) {
    refuse_variable(*own_angles,
                    "would be ignored by SPICE; rename it " + pck_keyword(naif_id, Series::nut_prec_angles));
  }
  for (const Series series : kListsInReadingOrder) {
    const auto entry = pool.find(pck_keyword(naif_id, series));
    if (entry == pool.end()) {
      if (series <= Series::pm) refuse_variable(*meridian, "comes without " + pck_keyword(naif_id, series));
      fit_list(model, series);
      continue;
    }
    if (entry->second.has_text) refuse_variable(*entry, "must hold numbers only");
    if (const std::string& pair = entry->second.decimal_comma; !pair.empty()) {
      refuse_variable(*entry, fmt::format("has {}, which counts as two values; write a decimal point, or a blank after "
                                          "the comma if they are two",
                                          in_quotes(pair)));
    }
    model.list(series) = entry->second.numbers;
    if (const std::string fault = fit_list(model, series); !fault.empty()) refuse_variable(*entry, fault);
  }
  return model;
}

std::string missing_amplitudes(const KernelPool& pool, int naif_id, Series series) {
  const auto given = pool.find(pck_keyword(naif_id, Series::nut_prec_ra));
  const auto other = given != pool.end() ? given : pool.find(pck_keyword(naif_id, Series::nut_prec_dec));
  if (other == pool.end() || pool.contains(pck_keyword(naif_id, series))) return {};
  return fmt::format(
      "{}:{}: {} comes without {}, which counts as 0; if the kernel is cut short, restore it, and "
      "otherwise add the keyword with a 0",
      other->second.file, other->second.line, other->first, pck_keyword(naif_id, series));
}

void write_pck(const std::filesystem::path& path, const RotationModel& model, std::string_view comment) {
  const int system = barycentre_of(model.naif_id);
  const bool periodic = model.periodic_terms() > 0;
  std::string text = fmt::format("KPL/PCK\n\n{}\n", comment);
  if (periodic && system != model.naif_id) {
    text += fmt::format("The BODY{}_ keywords apply to every body of that system.\n", system);
  }
  text += "\n\\begindata\n\n";
  if (model.epoch_jed != RotationModel().epoch_jed) {
    append_assignment(text, pck_keyword(system, "CONSTANTS_JED_EPOCH"), {&model.epoch_jed, 1}, 1);
  }
  if (periodic) text += fmt::format("{:<32} = {}\n", pck_keyword(system, "MAX_PHASE_DEGREE"), model.phase_degree);
  for (const Series series : kListsInReadingOrder) {
    if (model.list(series).empty()) continue;
    // SPICE reads 132 characters of a line.
    const int per_line = series == Series::nut_prec_angles && model.phase_degree != 2 ? 2 : 3;
    append_assignment(text, pck_keyword(model.naif_id, series), model.list(series), per_line);
  }
  OutputFile file(path);
  file.write(text + "\n\\begintext\n");
  file.close();
}

}  // namespace quire
