// OpenSfM's cameras as camera models in pixels. OpenSfM counts from the middle of the image, with y down, in units of
// the image's longer side. The models count pixels from its top-left corner.
#pragma once

#include "engine/formats/opensfm/json_stream.h"
#include "engine/model/camera_model.h"

namespace quire::opensfm {

struct LensType;

class Lens {
 public:
  explicit Lens(const Members& camera);

  const CameraModel& model() const;
  Sensor sensor() const { return {width_, height_}; }
  /// What its type lacks of the model is fixed, and all else is free.
  const std::vector<Parameter>& parameters() const { return parameters_; }
  /// Puts other values of the parameters into the camera's entry.
  void store(std::span<const Parameter> adjusted, Json& camera) const;

  /// In pixels.
  double unit() const { return std::max(width_, height_); }
  std::array<double, 2> pixel(double x, double y) const { return {centre_[0] + unit() * x, centre_[1] + unit() * y}; }
  /// From gcp_list.txt, where the first pixel's centre is (0, 0).
  std::array<double, 2> mark(const std::array<double, 2>& at) const {
    return {at[0] + 0.5 + (centre_[0] - width_ / 2), at[1] + 0.5 + (centre_[1] - height_ / 2)};
  }

 private:
  /// The parameter is offset + factor · OpenSfM's value.
  struct Conversion {
    const char* key = nullptr;
    double offset = 0, factor = 1;
  };
  Conversion conversion(std::string_view parameter) const;

  const LensType* type_ = nullptr;
  double width_, height_;
  std::array<double, 2> centre_;
  std::vector<Parameter> parameters_;
};

}  // namespace quire::opensfm
