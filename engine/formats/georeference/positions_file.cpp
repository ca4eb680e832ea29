// Image positions: a CSV, or OpenDroneMap's geo.txt, which is the coordinate system and then lines of
//
//   image x y [z [yaw pitch roll [horizontal accuracy [vertical accuracy [anything]]]]]
#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/known_points.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/formats/text/token_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array<double, 2> kAssumedPositionSigma = {5, 10};

constexpr std::array<std::string_view, 8> kGeoCells = {
    "x", "y", "the height", "the yaw", "the pitch", "the roll", "the horizontal accuracy", "the vertical accuracy"};
constexpr std::string_view kGeoLayout = "a line is image x y z yaw pitch roll horizontal vertical";

struct GeoCells {
  std::array<double, kGeoCells.size()> values;
  std::size_t count = 0;
  bool has_gaps = false;
};

/// The numbers after the image's name. Two tabs in a row leave a cell empty, unless they only align the columns.
GeoCells read_geo_cells(TokenReader& tokens, bool tabs_align) {
  GeoCells cells;
  cells.values.fill(kAbsent);
  while (cells.count < 2 || (cells.count < kGeoCells.size() && !tokens.at_line_end())) {
    const std::string_view before = tokens.rest(), what = kGeoCells[cells.count];
    cells.values[cells.count] = cells.count < 2 ? tokens.number(what) : number_or_absent(tokens, what);
    const std::size_t tabs = std::ranges::count(before.substr(0, before.size() - tokens.rest().size()), '\t');
    tabs_align = tabs_align || (cells.count == 0 && tabs > 1);
    const std::size_t empty = tabs > 1 && !tabs_align && cells.count + 1 < kGeoCells.size() ? tabs - 1 : 0;
    cells.has_gaps = cells.has_gaps || empty > 0;
    cells.count += 1 + empty;
  }
  return cells;
}

/// A value that is missing without a trace would move all later ones into the wrong place.
void refuse_shifted_cells(const GeoCells& cells, const TokenReader& tokens, bool number_follows) {
  const bool has_angles = std::any_of(&cells.values[3], &cells.values[6], [](double v) { return !std::isnan(v); });
  if (cells.has_gaps && (cells.count > kGeoCells.size() || number_follows || (cells.count == 7 && has_angles))) {
    tokens.fail(
        fmt::format("tabs in a row could be empty cells or alignment; {}, so write NaN for what is missing and "
                    "one tab between cells",
                    kGeoLayout));
  }
  if (cells.count != 4 && cells.count != 5) return;
  tokens.fail(
      fmt::format("{} numbers follow the name, so it is unclear which is the height; {}, and may end after y, "
                  "z or roll. Write NaN for what is missing",
                  cells.count, kGeoLayout));
}

KnownPoints read_geo_lines(TokenReader& tokens, const ImageFinder& images, RecordSink& sink) {
  KnownPoints known{tokens.file(), std::string(tokens.rest()), tokens.line()};
  const auto number_follows = [&] {
    return parse_number(tokens.rest().substr(0, tokens.rest().find_first_of(" \t"))).has_value();
  };
  std::uint64_t first_doubtful = 0;
  while (tokens.next_record()) {
    KnownPoint point{"", tokens.line()};
    std::size_t tabs = take_word(tokens, point.id);
    // A name with blanks goes on until it names an image, or has an extension and a number follows.
    const auto is_whole = [&] { return point.id.find('.') != std::string::npos && number_follows(); };
    while (images.find(point.id) == kNone && !is_whole()) {
      if (tokens.at_line_end() || point.id.size() > kMaxIdLength)
        tokens.fail("no image name and coordinates are found");
      std::string word;
      tabs = take_word(tokens, word);
      point.id += " " + word;
    }
    const GeoCells cells = read_geo_cells(tokens, tabs > 1);
    refuse_shifted_cells(cells, tokens, number_follows());
    if (cells.count == 7 && !cells.has_gaps && first_doubtful == 0) first_doubtful = point.line;
    const auto stated = [&](int cell) { return cells.values[cell] > 0 ? cells.values[cell] : kAbsent; };
    point.position = Vector3(cells.values.data());
    point.sigma = {stated(6), stated(6), stated(7)};
    known.points.push_back(std::move(point));
  }
  if (first_doubtful != 0) {
    sink.warn({"ambiguous_columns", "", "",
               fmt::format("{}:{}: 7 numbers follow the name, and the vertical accuracy is taken to be the missing "
                           "one; {}, so write NaN for what is missing",
                           known.file, first_doubtful, kGeoLayout)});
  }
  return known;
}

KnownPoints read_position_table(const std::filesystem::path& path, const std::string& system, RecordSink& sink) {
  CsvReader table(
      path, {"image", "x", "y"},
      {"z", "sigma", "sigma_x", "sigma_y", "sigma_z", "time", "flight", "velocity_x", "velocity_y", "velocity_z"});
  if (system.empty()) {
    throw InputError(table.file(), 0, "name this table's coordinate system with --crs, like EPSG:25832 or local");
  }
  KnownPoints known{table.file(), system};
  const CsvColumn image = table.column("image"), sigma = table.column("sigma");
  const std::array columns = {table.parameter_columns("x"), table.parameter_columns("y"), table.parameter_columns("z")};
  const CsvColumn time = table.column("time"), flight = table.column("flight");
  const std::array velocity = {table.column("velocity_x"), table.column("velocity_y"), table.column("velocity_z")};
  while (table.next()) {
    KnownPoint point{std::string(table.id(image)), table.line()};
    point.position = {table.number(columns[0].value), table.number(columns[1].value),
                      table.number_or(columns[2].value)};
    const double common = table.positive_or(sigma, kAbsent);
    for (int axis = 0; axis < 3; ++axis) point.sigma[axis] = table.positive_or(columns[axis].sigma, common);
    point.time = table.number_or(time);
    if (!table.empty(flight)) point.flight = table.id(flight);
    const bool moves = !table.empty(velocity[0]) || !table.empty(velocity[1]) || !table.empty(velocity[2]);
    for (int axis = 0; axis < 3 && moves; ++axis) point.velocity[axis] = table.number(velocity[axis]);
    known.points.push_back(std::move(point));
  }
  table.report(sink);
  return known;
}

/// One fix for each pose: the images of a rig usually repeat the same one, which must not count several times.
void match_to_images(KnownPoints& known, const ImageFinder& images, const Network& network, RecordSink& sink) {
  std::vector<bool> listed(network.images.size());
  std::vector<const KnownPoint*> of_pose(network.objects.size());
  for (KnownPoint& point : known.points) {
    point.has_height = !std::isnan(point.position.z());
    point.image = images.find(point.id);
    if (point.image == kNone) {
      sink.warn({"unknown_image", point.id, "",
                 fmt::format("{}:{}: no single image of the model has this name, so the position is left out",
                             known.file, point.line)});
      continue;
    }
    const Image& image = network.images[point.image];
    if (listed[point.image])
      throw InputError(known.file, point.line, in_quotes(point.id) + " is listed twice; keep one");
    listed[point.image] = true;
    point.id = image.id;
    if (std::isnan(point.time)) point.time = image.time;
    if (of_pose[image.pose] == nullptr || image.mount == kNone) of_pose[image.pose] = &point;
  }
  std::vector<KnownPoint> kept;
  for (const KnownPoint& point : known.points) {
    if (point.image == kNone) continue;
    const KnownPoint& chosen = *of_pose[network.images[point.image].pose];
    if (&chosen == &point) {
      kept.push_back(point);
    } else {
      sink.warn(point.warning("repeated_position", "one exposure of a rig takes one position: that of " + chosen.id));
    }
  }
  if (known.points.empty()) throw InputError(known.file, 0, "the file lists no position");
  if (kept.empty()) {
    throw InputError(known.file, known.points[0].line,
                     "none of the file's lines names an image of the model: " + images.advice(known.points[0].id));
  }
  known.points = std::move(kept);
}

}  // namespace

KnownPoints read_positions(const ReadOptions& options, const std::string& control_system, const Network& network,
                           RecordSink& sink) {
  const ImageFinder images(network);
  TokenReader tokens(options.positions, TokenReader::Layout::lines);
  const bool is_geo = tokens.next_record() && names_coordinate_system(tokens.rest());
  if (is_geo && !options.crs.empty()) tokens.fail("this file names its own coordinate system; leave out --crs");
  KnownPoints known =
      is_geo ? read_geo_lines(tokens, images, sink)
             : read_position_table(options.positions, options.crs.empty() ? control_system : options.crs, sink);
  match_to_images(known, images, network, sink);
  complete_positions(known, options, sink);
  return known;
}

void complete_positions(KnownPoints& positions, const ReadOptions& options, RecordSink& sink) {
  complete_sigmas(positions, options.position_sigma, kAssumedPositionSigma, "--position-sigma", sink);
}

}  // namespace quire
