#include "engine/job/status.h"

#include <fmt/format.h>

#include <cmath>
#include <ctime>
#include <nlohmann/json.hpp>

#include "engine/job/printable.h"
#include "engine/job/result_folder.h"
#include "quire/error.h"
#include "storage/error.h"

namespace quire {
namespace {

nlohmann::ordered_json object_in(const std::filesystem::path& path) {
  auto value = nlohmann::ordered_json::parse(read_whole_file(path).value_or(""), nullptr, false);
  return value.is_object() ? value : nlohmann::ordered_json();
}

std::string describe_results(const nlohmann::ordered_json& summary) {
  const bool has_sigma0 = summary.contains("sigma0") && summary["sigma0"].is_number();
  const bool red = summary.value("verdict", "") == "red";
  return fmt::format("{} after {} iterations in {}, {}{}\n", summary.value("status", ""),
                     summary.value("iterations", 0), duration_text(summary.value("/seconds/total"_json_pointer, 0.0)),
                     has_sigma0 ? fmt::format("sigma0 {:.6g}", summary.value("sigma0", 0.0)) : "no sigma0",
                     red ? ". The verdict is RED: do not use the result" : "");
}

}  // namespace

std::string duration_text(double seconds) {
  if (seconds < 10) return fmt::format("{:.2f} s", seconds);
  const auto whole = std::llround(seconds);
  if (whole < 120) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

void Status::write(const std::filesystem::path& out) const {
  const nlohmann::ordered_json json = {{"stage", stage},     {"task", task},       {"fraction", fraction},
                                       {"seconds", seconds}, {"process", process}, {"checkpoint", checkpoint},
                                       {"work", work},       {"failure", failure}};
  try {
    replace_file(ResultFolder::status_file(out), json.dump(1, ' ', false, nlohmann::json::error_handler_t::replace),
                 false);
  } catch (const StorageError&) {
  }
}

std::string describe_status(const std::filesystem::path& out) {
  const auto status = object_in(ResultFolder::status_file(out));
  const auto summary = object_in(out / "summary.json");
  const bool running = ResultFolder::in_use(out);
  if (status.is_null()) {
    if (running) return "running: starting\n";
    if (!summary.is_null()) return "finished: " + describe_results(summary);
    throw InputError(out.string(), 0, "no quire job has used this folder; name the folder that was given to -o");
  }
  const std::string failure = status.value("failure", "");
  const double fraction = status.value("fraction", -1.0);
  std::string text = fmt::format("{}: {}",
                                 running           ? "running"
                                 : failure.empty() ? "interrupted"
                                                   : "failed",
                                 status.value("stage", ""));
  if (!status.value("task", "").empty()) text += ", " + status.value("task", "");
  if (fraction >= 0) text += fmt::format(" {:.0f}%", 100 * fraction);
  text += fmt::format("\n  time so far      {}\n", duration_text(status.value("seconds", 0.0)));
  const auto checkpoint = status.value("checkpoint", std::int64_t{0});
  text += fmt::format(
      "  last checkpoint  {}\n",
      checkpoint == 0 ? "none yet" : duration_text(static_cast<double>(std::time(nullptr) - checkpoint)) + " ago");
  text += fmt::format("  work folder      {}\n", status.value("work", ""));
  if (running) text += fmt::format("  process          {}\n", status.value("process", 0));
  if (!failure.empty()) text += fmt::format("  cause            {}\n", failure);
  if (!running)
    text += failure.empty() ? "Repeat the same command to continue.\n" : "Mend the cause, and run it again.\n";
  if (!summary.is_null()) text += "The results in the folder are those of an earlier run: " + describe_results(summary);
  return printable(text);
}

}  // namespace quire
