// Control points and image positions as their files give them; docs/georeferencing.md has the formats.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "engine/formats/input.h"
#include "engine/model/rotation.h"

namespace quire {

class TokenReader;

struct ControlMark {
  std::uint32_t image = 0;
  std::array<double, 2> measured{};
  std::uint64_t line = 0;
  double sigma = 1;  ///< Unless ReadOptions::image_sigma is given.

  Vector3 centre = Vector3::Constant(kAbsent);  ///< Of its ray in the model.
  Vector3 direction = Vector3::Constant(kAbsent);
  double tolerance = 0;  ///< The angle by which it may miss a point without being grossly wrong.
  std::string fault;     ///< Why it is left out, if it is.

  bool has_ray() const { return centre.allFinite() && direction.allFinite(); }
  /// The angle to a point of the model.
  double miss(const Vector3& point) const {
    const Vector3 offset = point - centre;
    return std::atan2((cross_matrix(direction) * offset).norm(), direction.dot(offset));
  }
};

/// A control point, or the antenna of an image.
struct KnownPoint {
  std::string id;
  std::uint64_t line = 0;
  Vector3 position;  ///< In its file's system until place_in_frame. A missing height is absent until then.
  Vector3 sigma;     ///< East, north and up, in metres.
  bool has_height = true;
  bool check = false;
  std::uint32_t image = kNone;     ///< Of an antenna.
  std::vector<ControlMark> marks;  ///< Of a control point.

  Matrix3 axes = Matrix3::Identity();             ///< Its east, north and up as rows, in the frame.
  Vector3 in_model = Vector3::Constant(kAbsent);  ///< Where the model has the point, or the antenna's camera.
  double blur = 0;                                ///< The sd of that place, in the model, by the noise of its marks.
  Vector3 lever = Vector3::Zero();                ///< From that camera to the antenna: metres, in the model's axes.
  bool disputed = false;                          ///< Its marks fall into equally large groups that disagree.

  std::string flight;                             ///< Of an antenna; see gnss.h.
  double time = kAbsent;                          ///< In seconds.
  Vector3 velocity = Vector3::Constant(kAbsent);  ///< East, north and up, in metres per second.

  Warning warning(std::string kind, std::string message) const {
    return {std::move(kind), image == kNone ? "" : id, image == kNone ? id : "", std::move(message)};
  }
};

struct KnownPoints {
  std::string file;
  std::string system;
  std::uint64_t system_line = 0;
  std::vector<KnownPoint> points;
  std::vector<KnownPoint> ties;  ///< Marked like control, but without coordinates.
  std::string result_system;     ///< On the same datum, if `system` will not do for results.
  bool shifted = false;          ///< Each flight may be off by any amount.
};

KnownPoints read_control(const ReadOptions& options, const Network& network, RecordSink& sink);
/// A CSV is in ReadOptions::crs, or else in `control_system`.
KnownPoints read_positions(const ReadOptions& options, const std::string& control_system, const Network& network,
                           RecordSink& sink);

/// Makes the check points that the options name, and gives a sigma to what has none.
void complete_control(KnownPoints& control, const ReadOptions& options, RecordSink& sink);
void complete_positions(KnownPoints& positions, const ReadOptions& options, RecordSink& sink);

/// A Measurement of the type `control` or `position`, still without its objects.
Measurement& add_known_position(Network& network, std::string_view type, const KnownPoint& point);

/// Finds an image by its id, or else by its file name without folders and letter case, if only one has that.
class ImageFinder {
 public:
  explicit ImageFinder(const Network& network);
  /// kNone if there is none.
  std::uint32_t find(std::string_view name) const;
  /// For a file in which no name was found: how `name` differs from those of the model, and the remedy.
  std::string advice(std::string_view name) const;

 private:
  std::unordered_map<std::string_view, std::uint32_t> by_id_;
  std::unordered_map<std::string, std::uint32_t> by_file_name_;
  std::string_view example_;
};

/// The next word as a number, or absent for "NaN".
double number_or_absent(TokenReader& tokens, std::string_view what);
/// Takes the next word, and returns how many tabs stand between it and the one after it.
std::size_t take_word(TokenReader& tokens, std::string& word);

/// Replaces absent sigmas by the option's, or by `assumed` with a warning. Each pair is horizontal, vertical.
void complete_sigmas(KnownPoints& known, const std::optional<std::array<double, 2>>& option,
                     const std::array<double, 2>& assumed, std::string_view option_name, RecordSink& sink);

}  // namespace quire
