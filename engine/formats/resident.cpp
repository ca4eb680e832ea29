#include "engine/formats/resident.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {

std::uint32_t add_resident_object(Network& network, RecordSink& sink, ObjectKind kind, std::string id,
                                  std::span<const Parameter> values) {
  constexpr std::size_t kBatch = 1024;
  const std::size_t per_object = 512 + 3 * id.size();  // With its parameters, its image and the readers' indices.
  std::size_t bytes = network.objects.size() % kBatch == 0 ? kBatch * per_object : 0;
  // A full vector is about to be copied, and exists twice meanwhile.
  const auto copy_of = [](const auto& vector, std::size_t more) {
    return vector.size() + more > vector.capacity() ? vector.size() * sizeof vector[0] : 0;
  };
  bytes += copy_of(network.objects, 1) + copy_of(network.parameters, values.size());
  if (kind == ObjectKind::camera) bytes += copy_of(network.cameras, 1);
  if (kind == ObjectKind::pose) bytes += copy_of(network.images, 1);
  if (bytes > 0) sink.make_room(bytes);
  return network.add_object(kind, std::move(id), values);
}

bool names_parameter(const std::vector<std::string>& names, std::string_view parameter) {
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return name == parameter || name == "all"; });
}

void choose_intrinsics(Network& network, const ReadOptions& options) {
  if (!options.estimate) return;
  const std::vector<std::string> names = split_words(lower_case(join_words(*options.estimate)), " \t,");
  std::vector<std::string_view> valid = {"all", "none"};
  for (const Camera& camera : network.cameras) {
    const std::vector<std::string_view>& known = find_camera_model(camera.model)->parameters;
    const std::span<Parameter> parameters = network.parameters_of(camera.object);
    for (std::size_t i = 0; i < known.size(); ++i) {
      if (std::find(valid.begin(), valid.end(), known[i]) == valid.end()) valid.insert(valid.end() - 2, known[i]);
      if (!names_parameter(names, known[i]))
        parameters[i].sigma = 0;
      else if (parameters[i].fixed())
        parameters[i].sigma = kAbsent;
    }
  }
  for (const std::string& name : names) {
    if (std::find(valid.begin(), valid.end(), name) != valid.end()) continue;
    throw InputError(
        fmt::format("--estimate: no camera has a parameter {}; choose from {}", in_quotes(name), join_words(valid)));
  }
}

}  // namespace quire
