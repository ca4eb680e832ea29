#include "engine/output/tables/survey_result_tables.h"

#include "engine/formats/text/output_file.h"
#include "engine/output/tables/drafts.h"

namespace quire {
namespace {

class FileOnDemand {
 public:
  FileOnDemand(const std::filesystem::path& folder, ResultTable table)
      : path_(folder / (table.name + ".csv")), table_(std::move(table)) {}

  void add(const auto&... cells) {
    if (!file_) file_.emplace(path_).write(csv_header(table_));
    std::string row;
    TableRow(row, table_).add(cells...);
    file_->write(row);
  }
  void close() {
    if (file_) file_->close();
  }

 private:
  std::filesystem::path path_;
  ResultTable table_;
  std::optional<OutputFile> file_;
};

}  // namespace

SurveyFigures write_survey_figures(Runtime& runtime, const std::filesystem::path& folder, const Outcome& outcome) {
  const Network& network = outcome.problem.network;
  const double unit = radians_per(network.angle_unit);
  FileOnDemand lines(folder, relative_ellipses_table()), loops(folder, misclosures_table());
  const auto add_line = [&](const RelativeEllipse& line) {
    const PlanEllipse& ellipse = line.ellipse;
    lines.add(network.objects[line.points[0]].id, network.objects[line.points[1]].id, line.distance, ellipse.a,
              ellipse.b, ellipse.azimuth / unit, ellipse.sd_up, ellipse.horizontal_95(), ellipse.vertical_95(),
              line.ppm());
  };
  const auto add_loop = [&](const Misclosure& loop) {
    std::string route;
    for (const std::uint32_t point : loop.route) route += (route.empty() ? "" : " > ") + network.objects[point].id;
    loops.add(Misclosure::kNames[loop.kind], route, static_cast<double>(loop.route.size() - 1), loop.length,
              loop.gap.x(), loop.gap.y(), loop.gap.z(), loop.size(), loop.sigma, loop.angular / unit,
              loop.angular_sigma / unit);
  };
  SurveyFigures figures(runtime, outcome, {add_line, add_loop});
  lines.close();
  loops.close();
  return figures;
}

}  // namespace quire
