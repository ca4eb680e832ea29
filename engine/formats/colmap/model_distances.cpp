#include "engine/formats/colmap/model_distances.h"

#include <fmt/format.h>

#include "engine/formats/project/survey_tables.h"
#include "engine/formats/project/unused_tables.h"
#include "engine/formats/text/words.h"
#include "engine/network/start/median.h"
#include "quire/error.h"

namespace quire::colmap {
namespace {

/// By id. Absent for an end that the model lacks.
std::map<std::string, Vector3> places_of_ends(const Files& files, const Network& network) {
  std::map<std::string, Vector3> places;
  for (const Measurement& distance : network.measurements) {
    for (const std::uint32_t end : distance.objects) places[network.objects[end].id].fill(kAbsent);
  }
  PointReader in(files);
  for (PointEntry point; in.next(point);) {
    const auto end = places.find(std::to_string(point.id));
    if (end != places.end()) end->second = Vector3(point.position.data());
    for (TrackElement unused; in.next(unused);) continue;
  }
  return places;
}

}  // namespace

double read_model_distances(const Files& files, const ReadOptions& options, Network& network, RecordSink& sink) {
  const std::filesystem::path folder = files.images.parent_path();
  warn_of_unused_tables(folder, {&kDistancesTable, 1},
                        "beside a COLMAP model only distances.csv is read, so give control and positions with "
                        "--control and --positions, or convert the model to a project",
                        options, sink);
  const auto table = find_table(folder, kDistancesTable);
  if (!table) return 1;
  read_distances_table(*table, network, sink);
  // Control sets the scale itself, and its labels may be ends too.
  if (!options.control.empty()) return 1;
  const std::map<std::string, Vector3> places = places_of_ends(files, network);
  std::vector<double> factors;
  for (const Measurement& distance : network.measurements) {
    const auto place = [&](int end) {
      const std::string& id = network.objects[distance.objects[end]].id;
      if (places.at(id).allFinite()) return places.at(id);
      throw InputError(table->string(), distance.line,
                       fmt::format("the model has no point {}; name the ends by their ids in {}, or by labels of "
                                   "--control",
                                   in_quotes(id), files.points.filename().string()));
    };
    const Vector3 from = place(0);
    const double factor = distance.observed[0] / (place(1) - from).norm();
    if (std::isnormal(factor)) factors.push_back(factor);
  }
  return factors.empty() ? 1 : upper_median(std::move(factors));
}

}  // namespace quire::colmap
