#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/bal/bal.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/token_reader.h"
#include "engine/formats/text/words.h"
#include "engine/model/rotation.h"

namespace quire {
namespace {

constexpr std::int64_t kMaxBalCount = 1'000'000'000'000;
constexpr std::string_view kBundlerMark = "# bundle file";

/// What the two formats have in common.
class BalFile {
 public:
  BalFile(const std::filesystem::path& file, RecordSink& sink) : tokens(file), sink_(sink) {}

  Vector3 vector(std::string_view what) {
    Vector3 read;
    for (double& value : read) value = tokens.number(what);
    return read;
  }

  void add_image(std::int64_t index, const Vector3& intrinsics, const Vector3& turn, const Vector3& translation) {
    const Matrix3 rotation = rotation_from_vector(turn).transpose();
    const Vector3 centre = -rotation * translation;
    const Vector3 angles = angles_from_rotation(rotation);
    if (intrinsics[0] == 0) tokens.fail(fmt::format("camera {} has a focal length of 0", index));
    if (!centre.allFinite()) tokens.fail(fmt::format("the pose of camera {} is too large to compute with", index));
    const Parameter lens[] = {{intrinsics[0]}, {intrinsics[1]}, {intrinsics[2]}};
    const Parameter pose[] = {{centre[0]}, {centre[1]}, {centre[2]}, {angles[0]}, {angles[1]}, {angles[2]}};
    const std::string id = std::to_string(index);
    const auto camera = static_cast<std::uint32_t>(network.cameras.size());
    network.cameras.push_back({add_resident_object(network, sink_, ObjectKind::camera, id, lens), "bal", {}});
    network.images.push_back({id, camera, add_resident_object(network, sink_, ObjectKind::pose, id, pose)});
  }

  /// `read_one(tokens, index, sink)`. Both formats give a point three lines, so a piece of them knows its indices.
  void read_points(std::int64_t count, const auto& read_one) {
    constexpr std::uint64_t kLines = 3;
    for (std::int64_t done = 0; done < count;) {
      read_one(tokens, done++, sink_);
      if (!tokens.at_line_end()) continue;
      const auto index_after = [done, first = tokens.line()](std::uint64_t line) {
        return done + static_cast<std::int64_t>((line - first) / kLines);
      };
      tokens.read_on(sink_, {.lines_together = kLines}, [&](TokenReader& piece, RecordSink& records) {
        std::uint64_t line = piece.line();
        for (; piece.more() && index_after(line) < count; line += kLines) {
          read_one(piece, index_after(line), records);
          if (!piece.at_line_end() || piece.line() != line + kLines) return false;
        }
        return piece.line() == line;
      });
      done = index_after(tokens.line());
    }
  }

  Network finish() {
    if (tokens.more()) tokens.fail("the file goes on after the last point; the counts in its header are too small");
    return std::move(network);
  }

  TokenReader tokens;
  Network network;

 private:
  RecordSink& sink_;
};

void read_point(TokenReader& tokens, std::int64_t index, RecordSink& sink) {
  const fmt::format_int id(index);
  PointRecord point{{id.data(), id.size()}};
  for (Parameter& coordinate : point.position) coordinate.value = tokens.number("a point's coordinate");
  point.line = tokens.line();
  sink.add(point);
}

/// An image of kNone skips the measurement.
void read_ray(TokenReader& tokens, std::uint32_t image, std::int64_t point, double sigma, RecordSink& sink) {
  const fmt::format_int id(point);
  RayRecord ray{{id.data(), id.size()}, image, 0, {}, {sigma, sigma}};
  for (double& coordinate : ray.measured) coordinate = tokens.number("an image coordinate");
  if (image != kNone) sink.add(ray);
}

}  // namespace

std::optional<InputFormat> bal_or_bundler(const std::filesystem::path& file) {
  TokenReader tokens(file, TokenReader::Layout::lines);
  while (tokens.next_line()) {
    if (lower_case(tokens.rest()).starts_with(kBundlerMark)) return InputFormat::bundler;
    if (tokens.at_line_end() || tokens.rest().starts_with('#')) continue;
    const std::vector<std::string> words = split_words(tokens.rest());
    const auto is_number = [](const std::string& word) { return parse_number(word).has_value(); };
    if (words.size() == 3 && std::all_of(words.begin(), words.end(), is_number)) return InputFormat::bal;
    break;
  }
  return std::nullopt;
}

BalCounts read_bal_rays(TokenReader& tokens, double sigma, RecordSink& sink) {
  const BalCounts counts{tokens.integer("the header's number of cameras", 1, kMaxImages),
                         tokens.integer("the header's number of points", 1, kMaxBalCount),
                         tokens.integer("the header's number of observations", 1, kMaxBalCount)};
  const auto read_line = [&](TokenReader& from, std::int64_t done, RecordSink& to) {
    if (from.more() && std::ranges::none_of(from.rest(), is_blank) && !from.unterminated())
      from.fail(fmt::format("the observations end after {}, but the header promises {}", done, counts.rays));
    const auto image = static_cast<std::uint32_t>(from.integer("an observation's camera index", 0, counts.cameras - 1));
    read_ray(from, image, from.integer("an observation's point index", 0, counts.points - 1), sigma, to);
    if (!from.at_line_end()) from.fail("an observation is a line of four numbers: camera, point, x, y");
  };
  const auto read_rest = [&](TokenReader& piece, RecordSink& records) {
    while (piece.more()) read_line(piece, 0, records);
    return true;
  };
  for (std::int64_t done = 0; done < counts.rays;) {
    read_line(tokens, done++, sink);
    done +=
        static_cast<std::int64_t>(tokens.read_on(sink, {static_cast<std::uint64_t>(counts.rays - done)}, read_rest));
  }
  return counts;
}

// Nothing is sized by the header's counts, so wrong ones cost no memory.
Network read_bal(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink) {
  BalFile bal(file, sink);
  const auto [cameras, points, rays] = read_bal_rays(bal.tokens, options.image_sigma.value_or(1), sink);
  for (std::int64_t i = 0; i < cameras; ++i) {
    const Vector3 turn = bal.vector("a camera's rotation");
    const Vector3 translation = bal.vector("a camera's translation");
    bal.add_image(i, bal.vector("a camera's f, k1 or k2"), turn, translation);
  }
  choose_intrinsics(bal.network, options);
  bal.read_points(points, read_point);
  return bal.finish();
}

Network read_bundler(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink) {
  BalFile bundler(file, sink);
  TokenReader& tokens = bundler.tokens;
  while (tokens.next_line() && !lower_case(tokens.rest()).starts_with(kBundlerMark)) continue;
  if (tokens.rest().find("0.3") == std::string_view::npos) tokens.fail("of Bundler's formats, only v0.3 is read");
  tokens.next_record();
  const std::int64_t cameras = tokens.integer("the header's number of cameras", 1, kMaxImages);
  const std::int64_t points = tokens.integer("the header's number of points", 1, kMaxBalCount);

  std::vector<std::uint32_t> image_of_camera;
  for (std::int64_t i = 0; i < cameras; ++i) {
    const Vector3 intrinsics = bundler.vector("a camera's f, k1 or k2");
    Matrix3 rotation;
    for (int row = 0; row < 3; ++row) rotation.row(row) = bundler.vector("a camera's rotation");
    const Vector3 translation = bundler.vector("a camera's translation");
    const bool reconstructed = intrinsics[0] != 0;
    image_of_camera.push_back(reconstructed ? static_cast<std::uint32_t>(bundler.network.images.size()) : kNone);
    if (!reconstructed) {
      sink.warn({"not_reconstructed", std::to_string(i), "",
                 fmt::format("Bundler did not reconstruct camera {}, so it is left out", i)});
      continue;
    }
    const Vector3 turn = vector_from_rotation(rotation);
    if (!((rotation_from_vector(turn) - rotation).norm() < 1e-2)) {
      tokens.fail(fmt::format("the matrix of camera {} is not a rotation", i));
    }
    bundler.add_image(i, intrinsics, turn, translation);
  }
  choose_intrinsics(bundler.network, options);

  bundler.read_points(points, [&](TokenReader& from, std::int64_t point, RecordSink& to) {
    read_point(from, point, to);
    for (int channel = 0; channel < 3; ++channel) from.number("a point's colour");
    for (std::int64_t views = from.integer("a point's number of views", 0, kMaxBalCount); views > 0; --views) {
      const std::int64_t camera = from.integer("a view's camera index", 0, cameras - 1);
      from.integer("a view's keypoint index", -1);
      read_ray(from, image_of_camera[camera], point, options.image_sigma.value_or(1), to);
      if (image_of_camera[camera] != kNone) continue;
      to.warn({"not_reconstructed", std::to_string(camera), std::to_string(point),
               "the measurement is left out with its camera"});
    }
  });
  return bundler.finish();
}

}  // namespace quire
