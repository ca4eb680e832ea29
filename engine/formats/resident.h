// What all readers share in building the resident part of a network.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/formats/input.h"
#include "engine/model/camera_model.h"

namespace quire {

/// Of images, and of cameras.
inline constexpr std::uint32_t kMaxImages = 50'000'000;

/// Network::add_object, after announcing to the sink what the object and its camera or image will take.
std::uint32_t add_resident_object(Network& network, RecordSink& sink, ObjectKind kind, std::string id,
                                  std::span<const Parameter> values);

/// Which of the model's parameters the names set free. `all` and `none` are names too.
bool names_parameter(const std::vector<std::string>& names, std::string_view parameter);

/// Frees the intrinsics that ReadOptions::estimate names and fixes the others. An observed one that is named stays
/// observed. Each name must belong to the model of some camera.
void choose_intrinsics(Network& network, const ReadOptions& options);

}  // namespace quire
