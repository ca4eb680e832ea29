// tracks.csv: the text versions 0 to 2 of OpenSfM, and the binary versions 102 and 103 that OpenDroneMap writes.
#pragma once

#include <optional>

#include "engine/formats/text/line_reader.h"

namespace quire::opensfm {

/// Its views are valid until the next one is read.
struct Feature {
  std::string_view shot, track;
  double x = 0, y = 0;
  double scale = 0;        ///< In the unit of x and y; 0 if there is none.
  std::string_view bytes;  ///< The whole entry, as it is to be written again.
};

class TracksFile {
 public:
  explicit TracksFile(const std::filesystem::path& path);

  /// With its line end. Empty for version 0.
  std::string header() const;
  bool has_scales() const { return version_ > 0; }
  bool next(Feature& feature);

 private:
  bool next_line(Feature& feature);
  bool next_record(Feature& feature);
  /// Appends to `entry_`. False if the file ends first.
  bool take(std::size_t bytes);
  [[noreturn]] void fail(const std::string& cause) const;

  std::string file_;
  int version_ = 0;
  std::optional<LineReader> lines_;
  std::unique_ptr<ByteSource> binary_;
  std::string entry_, buffer_;
  std::size_t used_ = 0;
  std::uint64_t records_ = 0;
};

}  // namespace quire::opensfm
