#include "engine/formats/opensfm/folder.h"

#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::opensfm {

bool Folder::has_json_control() const {
  return lower_case(control.filename().string()).find(".json") != std::string::npos;
}

std::optional<Folder> find_folder(const std::filesystem::path& path, const ReadOptions& options) {
  for (const std::filesystem::path& place : {path, path / "opensfm"}) {
    std::error_code absent;
    if (!std::filesystem::is_directory(place, absent)) continue;
    const auto file = [&](std::string_view name) { return find_table(place, name).value_or(""); };
    // OpenDroneMap moves the block here, and leaves a copy in map coordinates, with the GPS positions not moved along.
    Folder folder{file("reconstruction.topocentric.json")};
    if (folder.reconstruction.empty()) folder.reconstruction = file(kReconstructionName);
    folder.tracks = file(kTracksName);
    if (folder.reconstruction.empty() && (folder.tracks.empty() || find_table(place, "points.csv"))) continue;
    if (folder.reconstruction.empty()) {
      throw InputError(place.string(), 0,
                       "the folder has tracks.csv but no reconstruction.json; let OpenSfM reconstruct it first");
    }
    if (folder.tracks.empty()) {
      throw InputError(place.string(), 0,
                       "the folder has a reconstruction but no tracks.csv, which holds the image points; run "
                       "OpenDroneMap again without --optimize-disk-space, or copy the file from where it ran");
    }
    folder.reference = file(kReferenceName);
    folder.config = file(kConfigName);
    folder.control = options.control;
    if (!folder.control.empty()) return folder;
    folder.control = file(kControlJsonName);
    (folder.control.empty() ? folder.control : folder.other_control) = file(kControlListName);
    if (place != path)
      (folder.control.empty() ? folder.control : folder.original_control) =
          find_table(path, kControlListName).value_or("");
    return folder;
  }
  return std::nullopt;
}

Folder folder_of(const std::filesystem::path& path, const ReadOptions& options) {
  if (auto folder = find_folder(path, options)) return *folder;
  throw InputError(path.string(), 0, "the reconstruction is no longer there; put it back");
}

std::uint64_t line_against_gps(const Folder& folder) {
  if (folder.config.empty()) return 0;
  std::uint64_t line = 0;
  LineReader lines(folder.config);
  for (std::string_view text; lines.next(text);) {
    const std::vector<std::string> words = split_words(lower_case(text), " \t:");
    if (words.size() < 2 || words[0] != "bundle_use_gps") continue;
    line = words[1] == "no" || words[1] == "false" || words[1] == "off" ? lines.line() : 0;
  }
  return line;
}

}  // namespace quire::opensfm
