// What a job tells other processes about itself, through a small file in its output folder.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace quire {

struct Status {
  std::string stage;
  std::string task;
  double fraction = -1;
  double seconds = 0;           ///< Of work, over all runs.
  std::int64_t checkpoint = 0;  ///< When the last one was taken, in Unix time; 0 for none.
  std::int64_t process = 0;
  std::string work;
  std::string failure;

  /// Best effort: a job does not stop for the sake of its status.
  void write(const std::filesystem::path& out) const;
};

/// For people. Throws InputError if no job has used the folder.
std::string describe_status(const std::filesystem::path& out);

/// Such as "2 h 05 min".
std::string duration_text(double seconds);

}  // namespace quire
