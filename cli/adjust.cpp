// quire adjust, plan and status.
#include "quire/adjust.h"

#include <fmt/format.h>

#include <memory>

#include "cli/commands.h"
#include "cli/georeference_arguments.h"
#include "cli/isis_arguments.h"
#include "cli/reading_arguments.h"
#include "cli/run_arguments.h"
#include "engine/commands/adjust/plan.h"
#include "engine/formats/text/option_values.h"
#include "engine/job/status.h"

namespace quire::cli {
namespace {

struct AdjustArguments {
  std::filesystem::path input;
  RunArguments run;
  ReadingArguments reading;
  GeoreferenceArguments georeference;
  IsisArguments isis;
  Options options;
  std::optional<std::string> loss;
  std::string datum = "inner";
  bool no_ply = false;
  bool json = false;

  void add_input(Command& command) {
    command.required("input", "INPUT", input,
                     "A project, COLMAP or OpenSfM folder; a BAL, Bundler, ISIS, Gama, DNA or .xlsx file");
  }
  void add_reading(Command& command) {
    reading.add_to(command);
    command.flag("--design", options.read.design, "Accuracy and reliability of a planned network");
    command.option("--stations", "FILE", options.read.stations, "The station file of a DNA or DynaML measurement file");
    command.option("--geoid", "FILE", options.read.geoid,
                   "A geoid grid, or values by station; heights are then above it");
    georeference.add_to(command);
    isis.add_to(command);
  }
  void apply() {
    reading.apply(options.read);
    if (loss) options.loss = parse_loss(*loss);
    options.datum = datum == "inner" ? Datum::inner : Datum::minimal;
    options.ply = !no_ply;
    georeference.apply(options.read);
    isis.apply(options.read.isis);
  }
};

}  // namespace

void add_adjust(Command& program) {
  const auto given = std::make_shared<AdjustArguments>();
  Command command = program.add_command("adjust", "Adjust a network, and report its accuracy and reliability",
                                        "  quire adjust block -o out\n"
                                        "  quire adjust block -o out --memory 512M --snoop\n"
                                        "  quire adjust sparse/0 -o out --control gcp_list.txt\n"
                                        "Repeating a command continues an interrupted run.");
  given->add_input(command);
  given->run.add_all(command);
  Options& options = given->options;
  command.option("--max-iterations", "N", options.max_iterations,
                 "Limit on linear solves; default 100. 0 gives statistics for the values as they stand");
  command.choice("--datum", {"inner", "minimal"}, given->datum, "For free networks; default inner");
  command.flag("--snoop", options.snoop, "Find and reject blunders");
  command.option("--loss", "huber:K|cauchy:K", given->loss, "Weigh down residuals beyond K sigmas");
  command.flag("--variance-components", options.variance_components,
               "Estimate the sigmas of each group of observations");
  command.option("--outer", "all|FILE", options.outer,
                 "Outer reliability of all unknowns, or of the objects that FILE lists");
  command.option("--joint", "FILE", options.joint, "The full joint covariance of the objects that FILE lists");
  command.flag("--no-ply", given->no_ply, "Do not write points.ply");
  given->add_reading(command);
  command.run([given] {
    given->apply();
    return given->run.run_and_summarise(given->options,
                                        [&] { return adjust(given->input, given->run.out, given->options); });
  });
}

void add_plan(Command& program) {
  const auto given = std::make_shared<AdjustArguments>();
  Command command = program.add_command("plan", "Check the input, and predict memory, disk and time without solving",
                                        "  quire plan block\n"
                                        "  quire plan block --memory 512M --work /mnt/scratch");
  given->add_input(command);
  given->run.add_resources(command);
  command.flag("--json", given->json, "Print the plan as JSON");
  given->add_reading(command);
  command.run([given] {
    given->apply();
    Plan result;
    const int status = given->run.run(given->options, [&] {
      result = plan(given->input, given->options);
      return 0;
    });
    fmt::print("{}", given->json ? result.json : result.text);
    return status;
  });
}

void add_status(Command& program) {
  const auto out = std::make_shared<std::filesystem::path>();
  Command command = program.add_command("status", "Show how far a running or interrupted job is", "  quire status out");
  command.required("out", "OUT", *out, "The job's output folder");
  command.run([out] {
    fmt::print("{}", describe_status(*out));
    return 0;
  });
}

}  // namespace quire::cli
