// The table that gives each serial number its camera file.
#pragma once

#include <filesystem>

#include "engine/formats/id_index.h"
#include "engine/model/records.h"

namespace quire::isis {

class CameraList {
 public:
  /// `sink` gets the table's warnings, unless it is null.
  explicit CameraList(const std::filesystem::path& file, RecordSink* sink = nullptr);

  std::uint32_t size() const { return static_cast<std::uint32_t>(entries_.size()); }
  /// Or kNone.
  std::uint32_t find(std::string_view serial) const { return index_.find(serial); }
  const std::string& serial(std::uint32_t number) const { return entries_[number].serial; }
  std::filesystem::path file(std::uint32_t number) const { return folder_ / entries_[number].file; }

  /// Which of them another file names, one on each line.
  std::vector<bool> read_subset(const std::filesystem::path& file) const;

 private:
  struct Entry {
    std::string serial, file;
  };

  std::filesystem::path folder_;
  IdIndex index_;
  std::vector<Entry> entries_;
};

}  // namespace quire::isis
