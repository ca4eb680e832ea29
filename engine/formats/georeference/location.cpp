#include "engine/formats/georeference/location.h"

#include <algorithm>

#include "engine/formats/stated_pose.h"
#include "engine/model/camera_model.h"
#include "engine/model/symmetric_eigen.h"
#include "engine/network/start/median.h"

namespace quire {
namespace {

/// A mark is grossly wrong beyond all three: an angle, a multiple of its sigma, and one of the file's typical miss.
constexpr double kGrossAngle = 0.01;
constexpr double kGrossSigmas = 20;
constexpr double kGrossTypicalMisses = 10;
/// Each mark is paired with so many others.
constexpr std::size_t kMostPartners = 8;

struct ImagePlace {
  Vector3 centre = Vector3::Zero();
  Matrix3 rotation = Matrix3::Identity();

  ImagePlace(const Network& network, const Image& image) {
    for (const std::uint32_t object : {image.pose, image.mount}) {
      if (object == kNone) continue;
      const StatedPose step(network, object);
      centre += rotation * step.centre;
      rotation *= step.rotation;
    }
  }
};

void cast_ray(ControlMark& mark, const Network& network, double image_sigma) {
  const Camera& camera = network.cameras[network.images[mark.image].camera];
  const std::vector<double> intrinsics = values_of(network.parameters_of(camera.object));
  const auto toward = [&](std::array<double, 2> at) {
    return Vector3(find_camera_model(camera.model)->direction(intrinsics.data(), camera.sensor, at.data()).data());
  };
  const ImagePlace place(network, network.images[mark.image]);
  const Vector3 direction = toward(mark.measured);
  mark.centre = place.centre;
  mark.direction = place.rotation * direction;
  // Without --image-sigma the sigma is 1, which in millimetres would excuse any mark.
  const double noise = (toward({mark.measured[0] + image_sigma, mark.measured[1]}) - direction).norm();
  mark.tolerance = std::clamp(std::isfinite(noise) ? kGrossSigmas * noise : 0, kGrossAngle, 5 * kGrossAngle);
}

/// The least sum of distances to the rays, by reweighting. Absent if they are parallel to within about half a degree.
Vector3 intersect_marks(const KnownPoint& point, std::span<const std::size_t> marks) {
  Vector3 place = point.marks[marks[0]].centre;
  for (int round = 0; round < (marks.size() > 2 ? 30 : 1); ++round) {
    Matrix3 normal = Matrix3::Zero();
    Vector3 right = Vector3::Zero();
    for (const std::size_t index : marks) {
      const ControlMark& mark = point.marks[index];
      const Matrix3 across = Matrix3::Identity() - mark.direction * mark.direction.transpose();
      const Vector3 offset = mark.centre - place;
      const double weight = round == 0 ? 1 : 1 / ((across * offset).norm() + 1e-4 * offset.norm());
      normal += weight * across;
      right += weight * (across * offset);
    }
    if (!normal.allFinite()) return Vector3::Constant(kAbsent);
    const SymmetricEigen eigen(normal);
    if (round == 0 && eigen.values[0] < 2e-5 * eigen.values[2]) return Vector3::Constant(kAbsent);
    place += eigen.solve(right, 1e-12);
  }
  return place;
}

/// The marks that pass where a pair meets, or that run along with a parallel pair.
std::vector<std::size_t> agreeing_with(const KnownPoint& point, std::span<const std::size_t> marks,
                                       std::array<std::size_t, 2> pair) {
  const Vector3 place = intersect_marks(point, pair);
  std::vector<std::size_t> agreeing;
  std::copy_if(marks.begin(), marks.end(), std::back_inserter(agreeing), [&](std::size_t index) {
    const ControlMark& mark = point.marks[index];
    const double miss = place.allFinite() ? mark.miss(place) : (mark.direction - point.marks[pair[0]].direction).norm();
    return miss <= mark.tolerance;
  });
  return agreeing;
}

std::vector<std::size_t> usable_marks(const KnownPoint& point) {
  std::vector<std::size_t> marks;
  for (std::size_t i = 0; i < point.marks.size(); ++i) {
    if (point.marks[i].has_ray() && point.marks[i].fault.empty()) marks.push_back(i);
  }
  return marks;
}

/// Along the rays, where their noise counts most.
double blur_of(const KnownPoint& point, const MarkGroup& group) {
  const ControlMark& first = point.marks[group.marks[0]];
  double spread = 0;
  for (const std::size_t index : group.marks)
    spread = std::max(spread, (point.marks[index].direction - first.direction).norm());
  return first.tolerance / kGrossSigmas * (group.place - first.centre).norm() / spread;
}

/// A poor model misses all marks widely, which is not their fault.
void widen_tolerances(KnownPoints& control) {
  constexpr std::size_t kFewestPoints = 3;
  std::vector<double> misses;
  for (const KnownPoint& point : control.points) {
    const std::vector<std::size_t> marks = usable_marks(point);
    if (marks.size() < 2) continue;
    const Vector3 place = intersect_marks(point, marks);
    std::vector<double> own;
    own.reserve(marks.size());
    for (const std::size_t index : marks) own.push_back(point.marks[index].miss(place));
    if (place.allFinite()) misses.push_back(upper_median(std::move(own)));
  }
  if (misses.size() < kFewestPoints) return;
  // The lower third, since one wrong mark spoils its point's figure.
  std::sort(misses.begin(), misses.end());
  const double tolerance = kGrossTypicalMisses * misses[misses.size() / 3];
  for (KnownPoint& point : control.points) {
    for (ControlMark& mark : point.marks) mark.tolerance = std::max(mark.tolerance, tolerance);
  }
}

}  // namespace

std::vector<MarkGroup> largest_groups(const KnownPoint& point) {
  const std::vector<std::size_t> marks = usable_marks(point);
  std::vector<MarkGroup> groups;
  const auto consider = [&](std::vector<std::size_t> group) {
    const std::size_t most = groups.empty() ? 1 : groups[0].marks.size();
    const auto is_same = [&](const MarkGroup& other) { return other.marks == group; };
    if (group.size() < most || std::any_of(groups.begin(), groups.end(), is_same)) return;
    if (group.size() > most) groups.clear();
    groups.push_back({std::move(group)});
  };
  const auto is_settled = [&] { return !groups.empty() && groups[0].marks.size() == marks.size(); };
  for (const std::size_t mark : marks) consider({mark});
  for (std::size_t i = 0; i < marks.size() && !is_settled(); ++i) {
    const std::size_t stride = marks.size() / (kMostPartners + 1) + 1;
    for (std::size_t j = i + 1; j < marks.size(); j += stride)
      consider(agreeing_with(point, marks, {marks[i], marks[j]}));
  }
  for (MarkGroup& group : groups) {
    if (group.marks.size() > 1) group.place = intersect_marks(point, group.marks);
  }
  return groups;
}

void locate_control(KnownPoints& control, const Network& network, double image_sigma) {
  for (KnownPoint& point : control.points) {
    for (ControlMark& mark : point.marks) cast_ray(mark, network, image_sigma);
  }
  widen_tolerances(control);
  for (KnownPoint& point : control.points) {
    const std::vector<MarkGroup> groups = largest_groups(point);
    if (groups.size() == 1) point.in_model = groups[0].place;
    if (point.in_model.allFinite()) point.blur = blur_of(point, groups[0]);
    point.disputed = groups.size() > 1;
  }
}

std::vector<Vector3> viewing_directions(const Network& network, const std::function<bool(std::uint32_t)>& wanted) {
  std::vector<Vector3> views;
  for (std::size_t i = 0; i < network.images.size(); i += network.images.size() / 200 + 1) {
    if (!wanted(static_cast<std::uint32_t>(i))) continue;
    const Vector3 view = -ImagePlace(network, network.images[i]).rotation.col(2);
    if (view.allFinite()) views.push_back(view);
  }
  return views;
}

void locate_position(KnownPoint& position, const Network& network, const Vector3& lever_arm) {
  const ImagePlace place(network, network.images[position.image]);
  if (!place.centre.allFinite() || !place.rotation.allFinite()) return;
  position.in_model = place.centre;
  position.lever = place.rotation * lever_arm;
}

}  // namespace quire
