// tracks.csv: the text versions 0 to 2 of OpenSfM, and the binary versions 102 and 103 that OpenDroneMap writes.
#pragma once

#include <optional>

#include "engine/formats/text/parallel_lines.h"

namespace quire::opensfm {

/// Its views are valid until the next one is read.
struct Feature {
  std::string_view shot, track;
  double x = 0, y = 0;
  double scale = 0;  ///< In the unit of x and y; 0 if there is none.
};

class TracksFile {
 public:
  explicit TracksFile(const std::filesystem::path& path);

  /// With its line end. Empty for version 0.
  std::string header() const;
  bool has_scales() const { return version_ > 0; }
  bool next(Feature& feature);
  /// In place of that: the feature's bytes, unchecked, as they are to be written again. Empty at the end.
  std::string_view next_entry();

  /// After a feature; as CsvReader::read_on, with a `read_one(file, sink)` that returns false at the end.
  void read_on(RecordSink& sink, const auto& read_one) {
    if (!lines_) return;
    parallel_.read_on(*lines_, sink, [&](LineReader lines, RecordSink& records) {
      for (TracksFile piece(*this, std::move(lines)); read_one(piece, records);) continue;
      return true;
    });
  }

 private:
  TracksFile(const TracksFile& file, LineReader lines)
      : file_(file.file_), version_(file.version_), lines_(std::move(lines)) {}

  bool next_text(std::string_view& text);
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
  ParallelLines parallel_;
};

}  // namespace quire::opensfm
