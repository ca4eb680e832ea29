#include "engine/output/tables/resident_tables.h"

#include "engine/formats/georeference/user_frame.h"
#include "engine/formats/pck/pck.h"
#include "engine/formats/project/resident_writer.h"
#include "engine/formats/project/survey_results.h"
#include "engine/formats/text/output_file.h"
#include "engine/network/network_bytes.h"
#include "engine/output/figures/gnss_terms.h"
#include "engine/output/figures/point_geometry.h"
#include "engine/output/tables/drafts.h"
#include "engine/output/tables/flight_results.h"

namespace quire {
namespace {

// A table that is written only if it gets a row.
class SmallTable {
 public:
  SmallTable(std::filesystem::path path, std::string header) : path_(std::move(path)), text_(std::move(header)) {}

  Row row() {
    if (!file_) file_.emplace(path_);
    file_->write(std::exchange(text_, {}));
    return Row(text_);
  }
  void close() {
    if (!file_) return;
    file_->write(text_);
    file_->close();
  }

 private:
  std::filesystem::path path_;
  std::string text_;
  std::optional<OutputFile> file_;
};

void write_calibration(const std::filesystem::path& folder, const Outcome& outcome, std::span<const double> sd) {
  const Network& network = outcome.problem.network;
  const std::vector<double>& values = outcome.iteration.current.values;
  SmallTable calibration(folder / "calibration.csv", "camera,parameter,start,value,sd,test,significant\n");
  SmallTable rotation(folder / "rotation.csv", "parameter,start,value,sd\n");
  SmallTable correlations(folder / "correlations.csv", "object,id,first,second,correlation,high\n");
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    const Unknowns::Place& place = outcome.problem.unknowns.places[index];
    for (std::uint32_t i = 0, at = object.first; i < object.size && index == network.body; ++i, ++at) {
      rotation.row()
          .id(parameter_name(network, index, i))
          .value(network.parameters[at].value)
          .value(values[at])
          .figure(sd[at]);
    }
    if (outcome.cofactors == nullptr || (object.kind != ObjectKind::camera && index != network.body)) continue;
    const Eigen::MatrixXd cofactors = outcome.cofactors->of_object(index);
    for (std::uint32_t nth = 0; nth < place.count; ++nth) {
      const int i = place.parameter_of(nth);
      const std::uint32_t at = object.first + i;
      if (object.kind == ObjectKind::camera) {
        const double test = std::abs(values[at]) / sd[at];
        calibration.row()
            .id(object.id)
            .id(parameter_name(network, index, i))
            .value(network.parameters[at].value)
            .value(values[at])
            .figure(sd[at])
            .figure(test, 6)
            .id(!std::isfinite(test)             ? ""
                : test > outcome.levels.critical ? "yes"
                                                 : "no");
      }
      for (std::uint32_t later = nth + 1; later < place.count; ++later) {
        const int j = place.parameter_of(later);
        const double correlation = correlation_of(cofactors, i, j);
        if (!std::isfinite(correlation)) continue;
        correlations.row()
            .id(kind_name(object.kind))
            .id(object.id)
            .id(parameter_name(network, index, i))
            .id(parameter_name(network, index, j))
            .figure(correlation)
            .id(std::abs(correlation) > kHighCorrelation ? "yes" : "no");
      }
    }
  }
  calibration.close();
  rotation.close();
  correlations.close();
}

void write_gnss(const std::filesystem::path& folder, const Outcome& outcome, std::span<const double> sd) {
  SmallTable table(folder / "gnss.csv", "flight,parameter,value,sd,unit,positions,first_image\n");
  for (const GnssTerm& term : estimated_gnss_terms(outcome, sd))
    table.row()
        .id(term.flight)
        .id(term.name)
        .value(term.value)
        .figure(term.sd)
        .id(term.unit)
        .integer(term.positions)
        .id(term.first_image);
  table.close();
}

void write_groups(const std::filesystem::path& folder, const Outcome& outcome) {
  const Network& network = outcome.problem.network;
  SmallTable groups(folder / "variance_components.csv",
                    "group,observations,redundancy,vtpv,sigma_factor,sd_sigma_factor\n");
  for (std::size_t i = 0; i < network.groups.size() && outcome.options.variance_components; ++i) {
    const GroupSums& group = outcome.tallies.groups[i];
    const double factor = outcome.iteration.weighting.sigma_factors[i];
    if (group.observations == 0) continue;
    groups.row()
        .id(network.groups[i])
        .integer(group.observations)
        .figure(group.redundancy)
        .figure(group.vtpv)
        .figure(factor)
        .figure(group.sd_of_factor(factor), 4);
  }
  groups.close();
}

void write_components(const std::filesystem::path& folder, const Outcome& outcome) {
  const Network& network = outcome.problem.network;
  SmallTable components(folder / "components.csv", "object,id,images,defect,open,datum\n");
  for (const ComponentDatum& component : outcome.components) {
    const Object& first = network.objects[component.first_object];
    components.row()
        .id(kind_name(first.kind))
        .id(first.id)
        .integer(component.images)
        .integer(component.defect)
        .id(component.open)
        .id(component.text);
  }
  components.close();
}

}  // namespace

std::vector<double> parameter_sd(Runtime& runtime, const Outcome& outcome) {
  const Network& network = outcome.problem.network;
  runtime.budget().make_room(sizeof(double) * (network.parameters.size() + network.objects.size()), "for the results");
  std::vector<double> sd(network.parameters.size(), kAbsent);
  // In the order of the blocks, which is that of their pages.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> objects;
  objects.reserve(network.objects.size());
  for (std::uint32_t index = 0; index < network.objects.size() && outcome.cofactors != nullptr; ++index) {
    objects.emplace_back(outcome.problem.unknowns.places[index].block, index);
  }
  std::sort(objects.begin(), objects.end());
  for (const auto& [block, index] : objects) {
    const Eigen::MatrixXd cofactors = outcome.cofactors->of_object(index);
    for (Eigen::Index i = 0; i < cofactors.rows(); ++i)
      sd[network.objects[index].first + i] = sd_from(outcome.variance() * cofactors(i, i));
  }
  return sd;
}

std::optional<Network> adjusted_network(MemoryBudget& budget, const Outcome& outcome) {
  const Network& start = outcome.problem.network;
  budget.make_room(NetworkSize::of(start).result_bytes(), "for the results");
  if (start.images.empty()) return std::nullopt;
  Network network = start;
  for (std::size_t i = 0; i < network.parameters.size(); ++i)
    network.parameters[i].value = outcome.iteration.current.values[i];
  return network;
}

void write_resident_results(const std::filesystem::path& folder, const Outcome& outcome,
                            std::optional<Network> adjusted, std::span<const double> sd) {
  const Network& network = outcome.problem.network;
  if (network.body != kNone) {
    const Object& body = network.objects[network.body];
    const auto values = std::span(outcome.iteration.current.values).subspan(body.first, body.size);
    write_pck(folder / "rotation.tpc", network.rotation.with(values),
              "The rotation model as adjusted by quire " QUIRE_VERSION ".");
  }
  ResidentExtras extras;
  extras.families.push_back({"sd_", sd, kFigureDigits});
  if (!outcome.outer.empty()) extras.families.push_back({"outer_", outcome.outer, kFigureDigits});
  extras.images = {",points", [&](std::string& row, std::uint32_t image) {
                     append_integer(row += ',', outcome.tallies.report.images[image].rays);
                   }};
  write_survey_results(folder, network, outcome.iteration.current.values, extras.families);
  if (!adjusted) {
    write_resident_tables(folder, network, extras);
  } else if (network.flights.empty()) {
    write_resident_tables(folder, in_user_system(std::move(*adjusted)), extras);
  } else {
    write_flown_images(folder, outcome, sd);
  }
  write_calibration(folder, outcome, sd);
  write_gnss(folder, outcome, sd);
  write_groups(folder, outcome);
  write_components(folder, outcome);
}

}  // namespace quire
