#include "engine/commands/adjust/foresight.h"

#include <algorithm>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/georeference/georeference.h"
#include "engine/formats/isis/dem.h"
#include "engine/formats/isis/isis.h"
#include "engine/formats/opensfm/opensfm.h"
#include "engine/formats/project/survey_tables.h"
#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/words.h"
#include "engine/linear/factor/sweep.h"
#include "engine/network/network_bytes.h"

namespace quire {
namespace {

constexpr std::size_t kPointParameters = 3, kPoseParameters = 6;
constexpr std::size_t kCameraParameters = 12, kBalCameraParameters = 3;
constexpr std::size_t kImageNameBytes = 64;

struct TextSize {
  std::size_t lines = 0, bytes = 0;
};

TextSize measure_text(const std::filesystem::path& file) {
  if (is_cell_file(file)) {
    CellReader cells(file);
    while (cells.next()) continue;
    return {cells.row(), std::filesystem::file_size(file)};
  }
  std::vector<char> piece(64 * kKiB);
  const std::unique_ptr<ByteSource> source = open_bytes(file);
  TextSize size;
  std::size_t returns = 0;
  while (const std::size_t count = source->read(piece.data(), piece.size())) {
    size.bytes += count;
    size.lines += std::count(piece.data(), piece.data() + count, '\n');
    returns += std::count(piece.data(), piece.data() + count, '\r');
    // Reading on would fill a window that there is no room for, so the first part stands for the whole.
    if (size.bytes >= kMiB && source->window_bytes() > 4 * kMiB) {
      const std::size_t parts = 2 * (std::filesystem::file_size(file) / source->file_position() + 1);
      return {parts * std::max(size.lines, returns), parts * size.bytes};
    }
  }
  return {std::max(size.lines, returns), size.bytes};
}

std::string head_of(const std::filesystem::path& file) {
  std::string head(256, '\0');
  head.resize(open_bytes(file)->read(head.data(), head.size()));
  return head;
}

void add_images(NetworkSize& size, std::size_t count) {
  size.images += count;
  size.objects += count;
  size.parameters += kPoseParameters * count;
}

void add_cameras(NetworkSize& size, std::size_t count, std::size_t parameters) {
  size.objects += count;
  size.parameters += parameters * count;
}

void add_stations(NetworkSize& size, std::size_t count, bool with_sets) {
  size.sets = with_sets ? count : 0;
  size.objects += count + size.sets;
  size.parameters += kPointParameters * count + size.sets;
}

NetworkSize project_size(const std::filesystem::path& folder) {
  const auto table = [&](std::string_view name) {
    const auto file = find_table(folder, name);
    return file ? measure_text(*file) : TextSize();
  };
  NetworkSize size;
  const TextSize images = table("images.csv"), cameras = table("cameras.csv");
  add_images(size, images.lines);
  add_cameras(size, cameras.lines, kCameraParameters);
  size.id_bytes = 2 * images.bytes + cameras.bytes;  // An image and its pose both have the id.
  std::size_t rows = 0, survey_bytes = 0;
  for (const std::string_view name : survey_table_names()) {
    const TextSize text = table(name);
    rows += text.lines, survey_bytes += text.bytes;
    size.measurements += (name == "polar.csv" ? 3 : 1) * text.lines;
  }
  if (rows == 0) return size;
  // A row names two points. Those that are not listed must each be determined, so there are no more of them than rows.
  // A long list is taken for complete, with a direction set at each station.
  constexpr std::size_t kLongList = 5000;
  const std::size_t listed = table("points.csv").lines;
  const bool complete = listed >= kLongList && size.images == 0;
  const std::size_t points = complete ? listed : std::clamp(listed, rows, 2 * rows);
  add_stations(size, points, complete);
  size.id_bytes += survey_bytes / rows / 2 * (points + size.sets);
  return size;
}

// A count that a header states, unless the file is too short for it.
std::size_t believable(std::size_t count, const std::filesystem::path& file) {
  return std::min<std::size_t>(count, std::filesystem::file_size(file));
}

std::size_t colmap_entries(const Input& input, const std::filesystem::path& file, std::size_t lines_each) {
  if (input.format == InputFormat::colmap_text) return measure_text(file).lines / lines_each;
  std::uint64_t count = 0;
  head_of(file).copy(reinterpret_cast<char*>(&count), sizeof count);
  return believable(count, file);
}

NetworkSize isis_size(const IsisOptions& options) {
  NetworkSize size;
  size.images = size.objects = size.flights = count_cameras(options);
  const auto powers = std::max({options.camsolve, options.spsolve, IsisOptions::Solve::constants});
  size.parameters = Flight::kPerPower * static_cast<std::size_t>(powers) * size.images;
  size.id_bytes = 2 * kImageNameBytes * size.images;
  return size;
}

// A file of survey observations has about one in so many bytes, at the most.
NetworkSize survey_file_size(const Input& input, const ReadOptions& options) {
  constexpr std::size_t kBytesPerObservation = 30;
  const std::size_t rows = std::filesystem::file_size(input.path) / kBytesPerObservation;
  NetworkSize size{.measurements = rows};
  if (options.stations.empty()) return add_stations(size, rows / 2, false), size;
  // A station takes a line or more, and twice those bytes. Most have a direction set.
  const TextSize stations = measure_text(options.stations);
  add_stations(size, std::min(stations.lines, stations.bytes / (2 * kBytesPerObservation)), true);
  return size;
}

NetworkSize input_size(const Input& input, const ReadOptions& options) {
  if (input.format == InputFormat::isis) return isis_size(options.isis);
  if (input.format == InputFormat::gama || input.format == InputFormat::workbook || input.format == InputFormat::dna)
    return survey_file_size(input, options);
  if (input.format == InputFormat::project) return project_size(input.path);
  NetworkSize size;
  if (input.format == InputFormat::opensfm) {
    add_images(size, count_opensfm_shots(input));
    size.measurements = options.no_priors ? 0 : size.images;
    size.id_bytes = 2 * kImageNameBytes * size.images;
    return size;
  }
  if (input.format == InputFormat::colmap_binary || input.format == InputFormat::colmap_text) {
    add_cameras(size, colmap_entries(input, input.files[0], 1), kCameraParameters);
    add_images(size, colmap_entries(input, input.files[1], 2));
    size.id_bytes = 2 * kImageNameBytes * size.images;
    return size;
  }
  const std::string head = head_of(input.path);
  const std::size_t line = input.format == InputFormat::bundler ? head.find('\n') : 0;
  const std::size_t digit = std::min(head.find_first_of("0123456789", line), head.size());
  add_images(size, believable(std::strtoull(head.c_str() + digit, nullptr, 10), input.path));
  add_cameras(size, size.images, kBalCameraParameters);
  return size;
}

std::size_t widest_window(const Input& input) {
  std::size_t widest = 0;
  for (const std::filesystem::path& file : input.files) {
    const std::unique_ptr<ByteSource> source = open_bytes(file);
    char first = 0;
    source->read(&first, 1);
    widest = std::max(widest, source->window_bytes());
  }
  return widest;
}

}  // namespace

WorkingBytes foreseen_needs(const Input& input, const Options& options) {
  using namespace estimate;
  const NetworkSize size = input_size(input, options.read);
  const std::size_t window = widest_window(input);
  const bool may_need_proj = is_georeferenced(options.read) || input.format == InputFormat::dna ||
                             (input.format == InputFormat::opensfm && !options.read.no_priors);
  // The ids count twice, for the indices of the import.
  const std::size_t always = size.bytes() + size.id_bytes + kForeseenGridPerObject * (size.objects - size.sets) +
                             kForeseenPerImage * size.images + kForeseenPerUnknown * size.parameters +
                             (may_need_proj ? kForeseenProj : 0) +
                             (options.read.isis.dem.empty() ? 0 : Dem::kResidentBytes);
  const std::size_t datum = datum_bytes(size.parameters, size.images);
  return [=, method = options.method](std::size_t ceiling, int threads) {
    const std::size_t strips = (kStripsInFlight + kStripsInFlightPerThread * threads) * kForeseenStrip;
    const std::size_t sweep = foreseen_sweep_bytes(size.parameters, ceiling, threads) * (method == Method::qr ? 2 : 1);
    // The sort takes a quarter of what is free before the window fills.
    const std::size_t reading = window + std::min(ceiling / 4, 64 * kMiB);
    return always + kRowIndexPerBlock * threads * size.objects +
           std::max({reading, sweep, strips + datum, size.result_bytes() + datum / 2});
  };
}

}  // namespace quire
