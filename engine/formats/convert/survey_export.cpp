#include "engine/formats/convert/survey_export.h"

#include <fmt/format.h>

#include <deque>
#include <map>
#include <numbers>
#include <set>

#include "engine/formats/project/keyed_table.h"
#include "engine/formats/text/notation.h"
#include "engine/formats/text/output_file.h"
#include "engine/model/clusters.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"
#include "quire/error.h"

namespace quire {
namespace {

class SurveyExport {
 public:
  explicit SurveyExport(const Network& network) : network_(network) {
    std::uint32_t index = 0;
    for (const Measurement& entry : network.measurements) add(index++, entry);
    for (const auto& [cluster, members] : members_) add_correlations(members);
  }

  std::string write(const std::filesystem::path& folder) {
    make_folder(folder);
    for (auto& [name, table] : tables_) table.write(folder / name);
    std::string settings;
    for (const auto& [centring, name] : instruments_) {
      settings += fmt::format("\n[instruments.{}]\ncentring = \"{:.9f}mm\"\ntarget_centring = \"{:.9f}mm\"\n", name,
                              1e3 * centring.first, 1e3 * centring.second);
    }
    return settings;
  }

 private:
  static constexpr int kDigits = 15;  // The last two are noise from the change of unit.

  const std::string& id(const Measurement& entry, int nth) const { return network_.objects[entry.objects[nth]].id; }
  std::string label(std::uint32_t index, std::uint32_t row) const {
    return fmt::format("m{}{}", index + 1,
                       network_.measurements[index].observed.size() > 1 ? std::string{'.', "xyz"[row]} : "");
  }

  void put_angle(KeyedTable& table, const std::string& column, double angle) const {
    angle = std::fmod(angle, 2 * std::numbers::pi) / radians_per(network_.angle_unit);
    network_.survey.sexagesimal ? table.text(column, sexagesimal_text(angle, 7)) : table.number(column, angle, kDigits);
  }

  void add(std::uint32_t index, const Measurement& entry) {
    const MeasurementType& type = measurement_types()[entry.type];
    if (type.name.ends_with("_point"))
      throw InputError("models and shapes are not converted; adjust the project as it is");
    KeyedTable& table = tables_[std::string(type.file)];
    table.begin_row();
    if (type.name == "angle") table.text("at", id(entry, 0));
    table.text(entry.objects.size() == 1 ? "point" : "from", id(entry, type.name == "angle" ? 2 : 0));
    if (entry.objects.size() > 1) table.text("to", id(entry, 1));
    type.name == "baseline" ? put_baseline(table, entry) : put_scalar(table, entry, type);
    if (type.name == "direction") put_set(table, entry);
    std::string group = network_.groups[entry.group];
    if (type.file == "polar.csv") group.resize(group.rfind('/') == std::string::npos ? 0 : group.rfind('/'));
    if (!group.empty() && group != type.name && !entry.held) table.text("group", group);
    if (entry.station_centring + entry.target_centring > 0) {
      const auto name = fmt::format("centred{}", instruments_.size() + 1);
      table.text("instrument",
                 instruments_.emplace(std::pair(entry.station_centring, entry.target_centring), name).first->second);
    }
    if (entry.cluster == kNone) return;
    table.text("label", fmt::format("m{}", index + 1));
    members_[entry.cluster].push_back(index);
  }

  void put_scalar(KeyedTable& table, const Measurement& entry, const MeasurementType& type) const {
    const bool plumb = type.name == "plumb", coordinate = type.name == "coordinate";
    const std::string column(plumb ? "zenith" : coordinate ? type.component(entry, 0) : type.name);
    if (type.angular) put_angle(table, column, plumb ? std::acos(entry.constants[2]) : entry.observed[0]);
    if (!type.angular) table.number(column, entry.observed[0]);
    table.number(type.file == "polar.csv" || coordinate ? "sigma_" + column : "sigma",
                 sigma_of(entry, 0) / (type.angular ? radians_per(network_.angle_unit) : 1), kDigits);
    if (coordinate || entry.constants.empty() || (entry.constants[0] == 0 && entry.constants[1] == 0)) return;
    table.number("instrument_height", entry.constants[0]);
    table.number("target_height", entry.constants[1]);
  }

  static void put_baseline(KeyedTable& table, const Measurement& entry) {
    for (int i = 0; i < 3; ++i) table.number({'d', "xyz"[i]}, entry.observed[i]);
    for (int i = 0; i < 3; ++i) table.number(std::string("sigma_") + "xyz"[i], sigma_of(entry, i), kDigits);
    for (const auto& [name, at] : {std::pair("cov_xy", 1), {"cov_xz", 2}, {"cov_yz", 5}})
      table.number(name, entry.covariance[at], kDigits);
  }

  void put_set(KeyedTable& table, const Measurement& entry) {
    const std::string set = id(entry, 2).substr(std::min(id(entry, 0).size() + 1, id(entry, 2).size()));
    table.text("set", set);
    table.text("face", "1");  // Or a reading that is wrong by half a circle could pass for face II.
    const Parameter given = network_.parameters_of(entry.objects[2])[0];
    if (std::isnan(given.value) || !oriented_.insert(entry.objects[2]).second) return;
    KeyedTable& orientations = tables_["orientations.csv"];
    orientations.begin_row();
    orientations.text("station", id(entry, 0));
    orientations.text("set", set);
    put_angle(orientations, "orientation", network_.survey.azimuth_of(given.value));
    orientations.number("sigma_orientation", given.sigma / radians_per(network_.angle_unit), kDigits);
  }

  void add_correlations(const std::vector<std::uint32_t>& members) {
    std::vector<ScalarIndex> scalars;
    std::deque<Measurement> entries;
    std::vector<const Measurement*> in_order;
    for (const std::uint32_t member : members) {
      in_order.push_back(&entries.emplace_back(network_.measurements[member]));
      for (std::uint32_t row = 0; row < entries.back().observed.size(); ++row) scalars.push_back({member, row});
    }
    const DenseRows correlations = correlations_among(in_order);
    KeyedTable& table = tables_["covariances.csv"];
    for (std::size_t i = 0; i < scalars.size(); ++i) {
      for (std::size_t j = i + 1; j < scalars.size(); ++j) {
        if (scalars[i].measurement == scalars[j].measurement || correlations(i, j) == 0) continue;
        table.begin_row();
        table.text("first", label(scalars[i].measurement, scalars[i].row));
        table.text("second", label(scalars[j].measurement, scalars[j].row));
        table.number("correlation", correlations(i, j));
      }
    }
  }

  const Network& network_;
  std::map<std::string, KeyedTable> tables_;
  std::map<std::pair<double, double>, std::string> instruments_;
  std::set<std::uint32_t> oriented_;
  std::map<std::uint32_t, std::vector<std::uint32_t>> members_;  ///< By cluster.
};

}  // namespace

std::string write_survey_tables(const std::filesystem::path& folder, const Network& network) {
  return SurveyExport(network).write(folder);
}

}  // namespace quire
