#include "engine/job/fingerprint.h"

#include <fmt/core.h>

#include "quire/error.h"
#include "storage/error.h"
#include "storage/file.h"

namespace quire {

void Fingerprint::add_file(const std::filesystem::path& path) {
  std::string name = path.filename().string();
  while (entries.contains(name)) name.insert(0, "another ");
  try {
    entries[name] = fmt::format("{:016x}", file_checksum(path));
  } catch (const StorageError& error) {
    throw InputError(error.what());
  }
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
