#include "engine/formats/opensfm/lens.h"

#include <fmt/format.h>

#include "engine/formats/text/words.h"

namespace quire::opensfm {

struct LensType {
  std::string_view name, model;
  bool centred;                    ///< It has one focal length and no principal point.
  std::vector<const char*> terms;  ///< They have the same names and values in the model.
};

namespace {

const std::vector<LensType>& lens_types() {
  static const std::vector<LensType> kTypes = {
      {"perspective", "RADIAL", true, {"k1", "k2"}},
      {"simple_radial", "OPENCV", false, {"k1"}},
      {"radial", "OPENCV", false, {"k1", "k2"}},
      {"brown", "FULL_OPENCV", false, {"k1", "k2", "p1", "p2", "k3"}},
      {"fisheye", "RADIAL_FISHEYE", true, {"k1", "k2"}},
      {"fisheye_opencv", "OPENCV_FISHEYE", false, {"k1", "k2", "k3", "k4"}},
      {"fisheye62", "fisheye624", false, {"k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2"}},
      {"fisheye624", "fisheye624", false, {"k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2", "s0", "s1", "s2", "s3"}},
      {"dual", "dual", true, {"transition", "k1", "k2"}},
      {"spherical", "EQUIRECTANGULAR", true, {}},
      {"equirectangular", "EQUIRECTANGULAR", true, {}},
  };
  return kTypes;
}

const LensType& lens_type_of(const Members& camera) {
  const std::string name = camera.has("projection_type") ? camera.text("projection_type") : "perspective";
  std::vector<std::string_view> known;
  for (const LensType& type : lens_types()) {
    if (type.name == name) return type;
    known.push_back(type.name);
  }
  camera.fail(fmt::format("has the unknown projection_type {}; the types are {}", in_quotes(name), join_words(known)));
}

}  // namespace

Lens::Lens(const Members& camera)
    : type_(&lens_type_of(camera)),
      width_(camera.number("width")),
      height_(camera.number("height")),
      centre_{width_ / 2, height_ / 2} {
  if (!(width_ >= 1 && height_ >= 1)) camera.fail("needs the width and height of its images, in pixels");
  if (type_->model == "EQUIRECTANGULAR") {
    // The longer side spans the full circle, whatever the shape of the image.
    centre_ = {unit() / 2, unit() / 4};
    parameters_ = {{unit(), 0}, {unit() / 2, 0}};
    return;
  }
  for (const std::string_view name : model().parameters) {
    const auto [key, offset, factor] = conversion(name);
    if (key == nullptr) {
      parameters_.push_back({offset, 0});
      continue;
    }
    const bool is_focal = name[0] == 'f';
    const double value = is_focal ? camera.number(key) : camera.number_or(key, name == "transition" ? 0.5 : 0);
    if (is_focal && !(value > 0)) camera.fail(fmt::format("needs a \"{}\" greater than 0", key));
    parameters_.push_back({offset + factor * value});
  }
}

const CameraModel& Lens::model() const { return *find_camera_model(type_->model); }

Lens::Conversion Lens::conversion(std::string_view parameter) const {
  if (parameter[0] == 'f') return {parameter == "f" ? "focal" : parameter == "fx" ? "focal_x" : "focal_y", 0, unit()};
  if (parameter == "cx") return {type_->centred ? nullptr : "c_x", centre_[0], unit()};
  if (parameter == "cy") return {type_->centred ? nullptr : "c_y", centre_[1], unit()};
  const auto term = std::find(type_->terms.begin(), type_->terms.end(), parameter);
  return {term == type_->terms.end() ? nullptr : *term};
}

void Lens::store(std::span<const Parameter> adjusted, Json& camera) const {
  for (std::size_t i = 0; i < adjusted.size(); ++i) {
    const auto [key, offset, factor] = conversion(model().parameters[i]);
    if (key != nullptr && adjusted[i].value != parameters_[i].value)
      camera[key] = (adjusted[i].value - offset) / factor;
  }
}

}  // namespace quire::opensfm
