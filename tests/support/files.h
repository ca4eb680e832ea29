#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace quire::test {

/// A fresh folder that is removed with everything in it.
class Scratch {
 public:
  /// In memory, where the machine offers that, syncing costs nothing.
  enum class Place { disk, memory };
  Scratch() : Scratch(Place::disk) {}
  explicit Scratch(Place place);
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

void write_file(const std::filesystem::path& path, std::string_view text);
std::string read_file(const std::filesystem::path& path);
void append_to_file(const std::filesystem::path& path, const std::string& text);

/// The public data sets: QUIRE_TEST_DATA, else ../shared/data beside the checkout.
std::filesystem::path data_folder();

/// For `TEST_CASE("..." * doctest::skip(no_data("gama")))`, which doctest and ctest then list as skipped. A test never
/// returns early for want of something, since that would count as passed.
bool no_data(const std::filesystem::path& entry);
/// The same for a program on the PATH.
bool no_program(const std::string& name);

}  // namespace quire::test
