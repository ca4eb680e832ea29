#include "engine/commands/shape/shape.h"

#include <memory>

#include "cli/commands.h"
#include "cli/run_arguments.h"

namespace quire::cli {

void add_shape(Command& program) {
  struct Arguments {
    std::filesystem::path points;
    RunArguments run;
    ShapeOptions options;
  };
  const auto given = std::make_shared<Arguments>();
  Command command = program.add_command("shape", "Fit an ellipsoid and spherical harmonics to a body's points",
                                        "  quire shape out/points.csv -o shape\n"
                                        "  quire shape out/points.csv -o shape --degree 60 --equal-weights");
  command.required("points", "POINTS.csv", given->points,
                   "Body-fixed x, y, z, with sd and cov or sigma columns as weights");
  command.option("--degree", "N", given->options.degree,
                 "Of the harmonics; default the highest, up to 30, with 20 points for each coefficient");
  command.flag("--equal-weights", given->options.equal_weights, "Ignore the points' sd and sigmas");
  given->run.add_all(command);
  command.run([given] {
    return given->run.run_and_summarise(given->options,
                                        [&] { return fit_shape(given->points, given->run.out, given->options); });
  });
}

}  // namespace quire::cli
