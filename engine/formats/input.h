// One entrance for every input format.
#pragma once

#include <filesystem>
#include <vector>

#include "engine/model/records.h"
#include "quire/options.h"

namespace quire {

enum class InputFormat : std::uint8_t {
  project,
  colmap_binary,
  colmap_text,
  bal,
  bundler,
  isis,
  gama,
  workbook,
  opensfm,
  dna
};

/// Such as "BAL file".
const char* format_name(InputFormat format);

struct Input {
  std::filesystem::path path;
  InputFormat format = InputFormat::project;
  std::vector<std::filesystem::path> files;  ///< Every file that reading will open.
  std::filesystem::path points_file;         ///< Where PointRecord::line points.
  bool from_memory = false;                  ///< A project in the folder of an InputTables.
};

/// Recognises the format by content. Throws InputError if it is none of them.
Input find_input(const std::filesystem::path& path, const ReadOptions& options);

/// Streams points and rays into the sink and returns the rest. Memory does not grow with points or rays.
Network read_input(const Input& input, const ReadOptions& options, RecordSink& sink);

/// Whether the input or the options give the image points a sigma. A feature's scale only weighs it against others.
bool states_image_sigma(const Input& input, const ReadOptions& options);

/// `options`, changed to leave out what the format `to` has no place for. The sink is warned of that.
ReadOptions reading_for_export(const Input& input, InputFormat to, ReadOptions options, RecordSink& sink);

class FileSource : public RecordSource {
 public:
  /// Keeps references to both.
  FileSource(const Input& input, const ReadOptions& options) : input_(input), options_(options) {}

  Network read(RecordSink& sink) const override { return read_input(input_, options_, sink); }
  std::uint64_t bytes() const override;

 private:
  const Input& input_;
  const ReadOptions& options_;
};

}  // namespace quire
