#include "engine/job/fingerprint.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include "quire/error.h"
#include "storage/error.h"
#include "storage/file.h"

namespace quire {
namespace {

// Whatever writes to a file, or puts another in its place, changes these. Empty if it is gone.
std::string attributes_of(const std::filesystem::path& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) return {};
  return fmt::format("{} {} {}.{}", status.st_ino, status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

std::string checksum_text(const std::filesystem::path& path) { return fmt::format("{:016x}", file_checksum(path)); }

}  // namespace

void Fingerprint::add_file(const std::filesystem::path& path) {
  std::string name = path.filename().string();
  std::error_code missing;
  if (std::filesystem::is_other(path, missing))
    throw InputError(path.string(), 0,
                     "this is a pipe or device, and quire reads its input more than once; save it to a file");
  while (entries.contains(name)) name.insert(0, "another ");
  try {
    const std::string attributes = attributes_of(path);
    entries[name] = checksum_text(path);
    files_.push_back({path, attributes, entries[name]});
  } catch (const StorageError& error) {
    throw InputError(error.what());
  }
}

std::filesystem::path Fingerprint::rewritten_file() const {
  for (const Seen& file : files_) {
    const std::string attributes = attributes_of(file.path);
    if (attributes != file.attributes && (attributes.empty() || checksum_text(file.path) != file.checksum))
      return file.path;
  }
  return {};
}

std::string Fingerprint::changes_since(const Fingerprint& earlier) const {
  std::string changes;
  const auto add = [&](const std::string& change) { changes += (changes.empty() ? "" : "; ") + change; };
  for (const auto& [name, value] : entries) {
    const auto before = earlier.entries.find(name);
    if (before == earlier.entries.end()) {
      add(name + " is new");
    } else if (before->second != value) {
      add(name.starts_with("--") ? fmt::format("{} was '{}' and is now '{}'", name, before->second, value)
                                 : name + " has changed");
    }
  }
  for (const auto& [name, value] : earlier.entries) {
    if (!entries.contains(name)) add(name + " is gone");
  }
  return changes;
}

}  // namespace quire
