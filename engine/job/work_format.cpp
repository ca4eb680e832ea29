#include "engine/job/work_format.h"

#include <fmt/format.h>

#include <cstdlib>

#include "quire/error.h"
#include "storage/archive.h"
#include "storage/file.h"

namespace quire {
namespace {

constexpr std::string_view kWorkStamp = "quire work folder, format ";
constexpr const char* kStampFile = "quire.version";

int stamped_format(const std::filesystem::path& work_folder) {
  const std::string found = read_whole_file(work_folder / kStampFile).value_or("");
  return found.starts_with(kWorkStamp) ? std::atoi(found.c_str() + kWorkStamp.size()) : 0;
}

}  // namespace

void require_readable_format(const std::filesystem::path& work_folder) {
  const int format = stamped_format(work_folder);
  if (format <= kWorkFormat) return;
  throw InputError(work_folder.string(), 0,
                   fmt::format("this work folder has format {}, and this quire reads up to {}; continue with the newer "
                               "quire, or start afresh with --restart",
                               format, kWorkFormat));
}

void stamp_format(const std::filesystem::path& work_folder) {
  if (stamped_format(work_folder) != kWorkFormat)
    replace_file(work_folder / kStampFile, fmt::format("{}{}\n", kWorkStamp, kWorkFormat), true);
}

void remove_format_stamp(const std::filesystem::path& work_folder) {
  std::filesystem::remove(work_folder / kStampFile);
}

}  // namespace quire
