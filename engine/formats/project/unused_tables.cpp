#include "engine/formats/project/unused_tables.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr int kLinesToSniff = 10;

std::string_view stem_of(std::string_view name) { return name.substr(0, name.find('.')); }

bool has_any(const std::vector<std::string>& words, std::string_view wanted) {
  const std::vector<std::string> list = split_words(wanted);
  return std::find_first_of(words.begin(), words.end(), list.begin(), list.end()) != words.end();
}

/// A folder of results may serve as a project. A user's own table of check points is told apart by the summary.
bool is_result_table(const std::filesystem::path& folder, const std::string& stem) {
  std::error_code absent;
  return has_any({stem},
                 "residuals other_residuals rejected warnings singularities components calibration correlations "
                 "variance_components outer joint_labels rotation report relative_ellipses misclosures") ||
         (stem == "check_points" && std::filesystem::exists(folder / "summary.json", absent));
}

bool is_named_like_data(std::string_view stem) {
  return has_any(split_words(stem, " _-0123456789"),
                 "angle angles azimuth azimuths bearing bearings direction directions zenith zeniths distance "
                 "distances polar traverse levelling leveling levels height heights baseline baselines vectors gnss "
                 "gps control gcp gcps check observations measurements");
}

bool has_header_of_data(const std::filesystem::path& file) try {
  LineReader lines(file);
  for (std::string_view line; lines.line() < kLinesToSniff && lines.next(line);) {
    const std::vector<std::string> words = split_words(lower_case(line), " \t,;|\"#_");
    const auto has = [&](std::string_view wanted) { return has_any(words, wanted); };
    if ((has("from station") && has("to target")) || has("sigma") || (has("image") && has("point") && has("x"))) {
      return true;
    }
  }
  return false;
} catch (const InputError&) {
  return false;  // It is not text.
}

bool looks_like_data(const std::filesystem::path& file, const std::string& lower_name) {
  const std::vector<std::string> endings = split_words(lower_name.substr(stem_of(lower_name).size()), ".");
  if (has_any(endings, "csv tsv")) return is_named_like_data(stem_of(lower_name)) || has_header_of_data(file);
  // OpenDroneMap's control list often lies beside a model that is adjusted without it on purpose.
  return has_any(endings, "txt dat xlsx xls ods") && is_named_like_data(stem_of(lower_name)) &&
         !lower_name.starts_with("gcp");
}

}  // namespace

void warn_of_unused_tables(const std::filesystem::path& folder, std::span<const std::string_view> names,
                           std::string_view advice, const ReadOptions& options, RecordSink& sink) {
  std::vector<std::filesystem::path> files, read = {options.control, options.positions};
  std::vector<std::string_view> absent;
  for (const std::string_view name : names) {
    const auto file = find_table(folder, name);
    if (file) read.push_back(*file);
    if (!file) absent.push_back(name);
  }
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder, unreadable)) {
    const auto is_it = [&](const auto& file) { return std::filesystem::equivalent(file, entry.path(), unreadable); };
    if (entry.is_regular_file(unreadable) && std::none_of(read.begin(), read.end(), is_it)) files.push_back(entry);
  }
  std::sort(files.begin(), files.end());
  for (const std::filesystem::path& file : files) {
    const std::string name = file.filename().string(), lower = lower_case(name);
    const std::string stem(stem_of(lower));
    if (lower == "points.ply" || is_result_table(folder, stem)) continue;
    const auto meant = std::find_if(absent.begin(), absent.end(),
                                    [&](std::string_view table) { return edit_distance(stem, stem_of(table)) <= 1; });
    if (meant != absent.end()) {
      sink.warn({"ignored_file", "", "", fmt::format("{} is not read; did you mean {}?", name, *meant)});
    } else if (looks_like_data(file, lower)) {
      sink.warn({"unused_table", "", "",
                 fmt::format("{} looks like data, but is not read, so the results are without it; {}. If it is not "
                             "meant to count, move it out of the folder",
                             name, advice)});
    }
  }
}

}  // namespace quire
