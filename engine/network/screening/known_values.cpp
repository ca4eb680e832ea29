// Known values that lie far from where the rest of their kind does.
#include <fmt/format.h>

#include "engine/network/screening/steps.h"
#include "engine/network/start/median.h"
#include "engine/network/walk.h"

namespace quire {

Doubt doubt_about_point(std::string_view id, const Vector3& given, const Vector3& found, bool fixed) {
  const Vector3 off = zero_if_absent(given - found);
  const Vector3 exchanged(given.y() - found.x(), given.x() - found.y(), 0);
  std::string parts;
  for (int axis = 0; axis < 3; ++axis) {
    if (off[axis] != 0) parts += fmt::format("{}{} {:+.4g}", parts.empty() ? "" : ", ", "xyz"[axis], off[axis]);
  }
  return {
      {"wrong_control", "", std::string(id),
       fmt::format("the known coordinates of point '{}' are {:.4g} from where its observations put it ({}){}", id,
                   off.norm(), parts, 10 * exchanged.norm() < off.norm() ? "; its x and y seem to be exchanged" : "")},
      fixed,
      {given.x(), given.y(), given.z()},
      {found.x(), found.y(), found.z()}};
}

void doubt_known_values(const ScreeningContext& context, ScreeningResult& result) {
  constexpr double kGross = 30;  // Times the median of its group, or its sigma.
  const Network& network = context.problem.network;
  const Lineariser lineariser = context.lineariser();
  struct Known {
    std::uint32_t object, group;
    double sigmas;
  };

  std::vector<Known> all;
  std::map<std::uint32_t, std::vector<double>> by_group;
  for_each_item(context.runtime, lineariser, [&](const ItemPlace& item) {
    const bool parameter = item.tag.kind == Tag::parameter;
    if (!parameter && !is_known_position(item.measurement)) return;
    // A survey's coordinates are tested with its other observations, in mend_survey.
    if (!parameter && item.measurement.type == measurement_type("coordinate")) return;
    const std::uint32_t object = parameter ? object_of_parameter(network, item.tag.index) : item.measurement.objects[0];
    if (parameter && network.objects[object].kind != ObjectKind::pose) return;
    const Reading reading = lineariser.read(item);
    if (all.size() == all.capacity())
      context.runtime.budget().make_room(4 * sizeof(Known) * all.size(), "for screening");
    all.push_back({object, reading.group, std::sqrt(reading.square() / reading.rows)});
    by_group[reading.group].push_back(all.back().sigmas);
  });
  std::map<std::uint32_t, double> limits, worst;
  for (auto& [group, sizes] : by_group) limits[group] = kGross * std::max(1.0, upper_median(std::move(sizes)));
  for (const Known& known : all) {
    if (known.sigmas > limits[known.group]) worst[known.object] = std::max(worst[known.object], known.sigmas);
  }
  for (const auto& [index, sigmas] : worst) {
    const Object& object = network.objects[index];
    const bool image = object.kind == ObjectKind::pose;
    result.doubt({{"wrong_control", image ? object.id : "", image ? "" : object.id,
                   fmt::format("the known {} of {} '{}' is {:.0f} sigmas from where its rays put it",
                               image ? "pose" : "position", kind_name(object.kind), object.id, sigmas)}});
  }
}

}  // namespace quire
