#include "tests/mistakes/spoiling.h"

#include "tests/support/worst.h"

namespace quire::test {

void simulate_block(const Scratch& folder) {
  SimulateOptions scene;
  scene.images = 20;
  scene.points = 400;
  simulate(scene, folder / "in");
  // Its own four control points are too few to outvote two wrong ones.
  const auto truth = read_csv_by(folder / "in/truth/points.csv", {"point"});
  edit_table(folder / "in/points.csv", [&](Rows& points) {
    for (std::size_t i = 40; i < points.size(); i += 80) {
      for (const std::string axis : {"x", "y", "z"})
        points[i][axis] = truth.at(points[i].at("point")).at(axis), points[i]["sigma_" + axis] = "0.02";
    }
  });
}

void edit_table(const std::filesystem::path& path, const std::function<void(Rows&)>& edit) {
  Rows rows = read_csv(path);
  edit(rows);
  std::string text;
  for (const auto& [column, cell] : rows.at(0)) text += column + ",";
  text.back() = '\n';
  for (const CsvRecord& row : rows) {
    for (const auto& [column, cell] : row) text += cell + ",";
    text.back() = '\n';
  }
  write_file(path, text);
}

std::vector<CsvRecord*> control_of(Rows& points) {
  std::vector<CsvRecord*> control;
  for (CsvRecord& point : points) {
    if (!point.at("sigma_x").empty()) control.push_back(&point);
  }
  return control;
}

double worst_point_error(const Scratch& folder) {
  const auto truth = read_csv_by(folder / "in/truth/points.csv", {"point"});
  double worst = 0;
  for (const CsvRecord& point : read_csv(folder / "out/points.csv")) {
    for (const std::string axis : {"x", "y", "z"})
      worst = worse(worst, std::abs(point(axis) - truth.at(point.at("point"))(axis)) / point("sd_" + axis));
  }
  return worst;
}

std::string findings_of_kind(const Summary& summary, std::string_view kind, Severity severity) {
  std::string messages;
  for (const Finding& finding : summary.findings) {
    if (finding.kind == kind && finding.severity == severity) messages += finding.message + "\n";
  }
  return messages;
}

bool names(const std::string& messages, const std::string& id) {
  return messages.find("'" + id + "'") != std::string::npos;
}

}  // namespace quire::test
