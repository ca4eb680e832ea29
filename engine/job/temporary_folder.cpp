#include "engine/job/temporary_folder.h"

#include <unistd.h>

#include <cstdlib>

#include "quire/error.h"
#include "storage/file.h"

namespace quire {

std::filesystem::path temporary_work_folder() {
  // /tmp is often held in memory, which would defeat the ceiling.
  const bool on_disk = std::getenv("TMPDIR") == nullptr && access("/var/tmp", W_OK) == 0;
  std::string name = ((on_disk ? "/var/tmp" : std::filesystem::temp_directory_path()) / "quire-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw MachineError(write_failure(name, errno));
  return name;
}

}  // namespace quire
