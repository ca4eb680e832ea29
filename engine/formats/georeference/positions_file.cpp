// Image positions: a CSV, or OpenDroneMap's geo.txt, which is the coordinate system and then lines of
//
//   image x y [z] [yaw pitch roll] [horizontal accuracy] [vertical accuracy] [anything]
#include <fmt/format.h>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/known_points.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/formats/text/token_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array<double, 2> kAssumedPositionSigma = {5, 10};

KnownPoints read_geo_lines(TokenReader& tokens, const ImageFinder& images) {
  KnownPoints known{tokens.file(), std::string(tokens.rest()), tokens.line()};
  const auto number_follows = [&] {
    return parse_number(tokens.rest().substr(0, tokens.rest().find_first_of(" \t"))).has_value();
  };
  while (tokens.next_record()) {
    KnownPoint point{std::string(tokens.word("the image's name")), tokens.line()};
    // A name with blanks goes on until it names an image, or has an extension and a number follows.
    const auto is_whole = [&] { return point.id.find('.') != std::string::npos && number_follows(); };
    while (images.find(point.id) == kNone && !is_whole()) {
      if (tokens.at_line_end() || point.id.size() > kMaxIdLength)
        tokens.fail("no image name and coordinates are found");
      point.id.append(" ").append(tokens.word("the image's name"));
    }
    point.position = {tokens.number("x"), tokens.number("y"),
                      tokens.at_line_end() ? kAbsent : number_or_absent(tokens, "the height")};
    std::array<double, 5> extras{};
    for (double& extra : extras) extra = tokens.at_line_end() ? 0 : number_or_absent(tokens, "an angle or accuracy");
    const auto stated = [](double accuracy) { return accuracy > 0 ? accuracy : kAbsent; };
    point.sigma = {stated(extras[3]), stated(extras[3]), stated(extras[4])};
    known.points.push_back(std::move(point));
  }
  return known;
}

KnownPoints read_position_table(const std::filesystem::path& path, const std::string& system, RecordSink& sink) {
  CsvReader table(path, {"image", "x", "y"}, {"z", "sigma", "sigma_x", "sigma_y", "sigma_z"});
  if (system.empty()) {
    throw InputError(table.file(), 0, "name this table's coordinate system with --crs, like EPSG:25832 or local");
  }
  KnownPoints known{table.file(), system};
  const CsvColumn image = table.column("image"), sigma = table.column("sigma");
  const std::array columns = {table.parameter_columns("x"), table.parameter_columns("y"), table.parameter_columns("z")};
  while (table.next()) {
    KnownPoint point{std::string(table.id(image)), table.line()};
    point.position = {table.number(columns[0].value), table.number(columns[1].value),
                      table.number_or(columns[2].value)};
    const double common = table.positive_or(sigma, kAbsent);
    for (int axis = 0; axis < 3; ++axis) point.sigma[axis] = table.positive_or(columns[axis].sigma, common);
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
  known.points = std::move(kept);
  if (known.points.empty()) throw InputError(known.file, 0, "none of its lines names an image of the model");
}

}  // namespace

KnownPoints read_positions(const ReadOptions& options, const std::string& control_system, const Network& network,
                           RecordSink& sink) {
  const ImageFinder images(network);
  TokenReader tokens(options.positions, TokenReader::Layout::lines);
  const bool is_geo = tokens.next_record() && names_coordinate_system(tokens.rest());
  if (is_geo && !options.crs.empty()) tokens.fail("this file names its own coordinate system; leave out --crs");
  KnownPoints known =
      is_geo ? read_geo_lines(tokens, images)
             : read_position_table(options.positions, options.crs.empty() ? control_system : options.crs, sink);
  match_to_images(known, images, network, sink);
  complete_sigmas(known, options.position_sigma, kAssumedPositionSigma, "--position-sigma", sink);
  return known;
}

}  // namespace quire
