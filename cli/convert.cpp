#include "engine/formats/convert/convert.h"

#include <fmt/format.h>

#include <map>
#include <memory>

#include "cli/commands.h"
#include "cli/progress_display.h"
#include "cli/reading_arguments.h"
#include "engine/formats/text/option_values.h"

namespace quire::cli {
namespace {

struct ConvertArguments {
  ConvertOptions options;
  std::filesystem::path input;
  std::filesystem::path destination;
  std::string format = "project";
  ReadingArguments reading;
  std::optional<std::string> memory;
};

int run_conversion(const ConvertArguments& given) {
  const std::map<std::string, InputFormat> formats = {{"project", InputFormat::project},
                                                      {"bal", InputFormat::bal},
                                                      {"colmap", InputFormat::colmap_binary},
                                                      {"colmap-text", InputFormat::colmap_text}};
  ConvertOptions options = given.options;
  options.to = formats.at(given.format);
  given.reading.apply(options.read);
  if (given.memory) options.memory = parse_size(*given.memory);
  ProgressDisplay display(/*quiet=*/true);
  options.on_warning = [&display](const Warning& warning) { display.warning(warning.message); };
  const Converted done = convert(given.input, given.destination, options);
  fmt::print("{}: {} images, {} listed points, {} image points{}\n", given.destination.string(), done.images,
             done.listed_points, done.rays,
             done.measurements > 0 ? fmt::format(", {} other observations", done.measurements) : "");
  return 0;
}

}  // namespace

void add_convert(Command& program) {
  const auto given = std::make_shared<ConvertArguments>();
  Command command = program.add_command("convert", "Translate a photo block or a survey into another format",
                                        "  quire convert sparse/0 -o block --to project\n"
                                        "  quire convert network.gkf -o survey\n"
                                        "  quire convert problem.txt.bz2 -o model --to colmap\n"
                                        "  quire convert sparse/0 -o problem.txt --to bal --split-cameras");
  command.required("input", "INPUT", given->input,
                   "A project, COLMAP or OpenSfM folder; a BAL, Bundler, Gama or .xlsx file");
  command.required("-o,--output", "DEST", given->destination, "A folder, or a file for BAL");
  command.choice("--to", {"project", "bal", "colmap", "colmap-text"}, given->format, "Default project");
  command.flag("--split-cameras", given->options.split_cameras,
               "For BAL: give each image its own copy of a shared camera");
  given->reading.add_to(command);
  command.option("--memory", "SIZE", given->memory, "Ceiling such as 512M; default half of what is available");
  command.run([given] { return run_conversion(*given); });
}

}  // namespace quire::cli
