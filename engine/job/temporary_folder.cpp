#include "engine/job/temporary_folder.h"

#include <unistd.h>

#include <cstdlib>

#include "quire/error.h"
#include "storage/file.h"

namespace quire {

std::filesystem::path temporary_work_folder(const std::filesystem::path& place) {
  // /tmp is often held in memory, which would defeat the ceiling.
  const bool on_disk = std::getenv("TMPDIR") == nullptr && access("/var/tmp", W_OK) == 0;
  const std::filesystem::path parent = !place.empty() ? std::filesystem::absolute(place)
                                       : on_disk      ? "/var/tmp"
                                                      : std::filesystem::temp_directory_path();
  if (!place.empty()) std::filesystem::create_directories(parent);
  std::string name = (parent / "quire-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw MachineError(write_failure(name, errno));
  return name;
}

}  // namespace quire
