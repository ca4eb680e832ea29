#include "tests/support/files.h"

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace quire::test {

Scratch::Scratch(Place place) {
  const bool in_memory = place == Place::memory && access("/dev/shm", W_OK) == 0;
  std::string name = ((in_memory ? "/dev/shm" : std::filesystem::temp_directory_path()) / "quire-test-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot create " + name);
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

void write_file(const std::filesystem::path& path, std::string_view text) {
  std::filesystem::create_directories(path.parent_path());
  std::ofstream file(path, std::ios::binary);
  if (!(file << text).flush()) throw std::runtime_error("cannot write " + path.string());
}

std::string read_file(const std::filesystem::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

void append_to_file(const std::filesystem::path& path, const std::string& text) {
  write_file(path, read_file(path) + text);
}

std::filesystem::path data_folder() {
  const char* chosen = std::getenv("QUIRE_TEST_DATA");
  return chosen != nullptr ? std::filesystem::path(chosen) : std::filesystem::path(QUIRE_SOURCE_DIR) / "../shared/data";
}

bool no_data(const std::filesystem::path& entry) { return !std::filesystem::exists(data_folder() / entry); }

bool no_program(const std::string& name) {
  const char* path = std::getenv("PATH");
  std::istringstream folders(path != nullptr ? path : "");
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (access((std::filesystem::path(folder) / name).c_str(), X_OK) == 0) return false;
  }
  return true;
}

}  // namespace quire::test
