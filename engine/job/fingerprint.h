#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace quire {

/// What stored work depends on: the contents of the input files, and settings.
struct Fingerprint {
  std::map<std::string, std::string> entries;

  /// Files go by name and contents, so an input may be moved or touched.
  void add_file(const std::filesystem::path& path);
  void add_setting(const std::string& option, std::string value) { entries[option] = std::move(value); }

  /// Names what differs, or is empty.
  std::string changes_since(const Fingerprint& earlier) const;

  /// One of the files whose contents are no longer those that were added, or nothing.
  std::filesystem::path rewritten_file() const;

  void fields(auto& visit) { visit(entries); }

 private:
  struct Seen {
    std::filesystem::path path;
    std::string attributes, checksum;
  };
  std::vector<Seen> files_;
};

}  // namespace quire
