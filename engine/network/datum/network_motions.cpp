#include "engine/model/globe.h"
#include "engine/network/datum/free_motions.h"

namespace quire {
namespace {

void rotate_pose(const Matrix3& rotation, RotationOrder order, const Vector3& near, double* pose) {
  Eigen::Map<Vector3>{pose} = rotation * Vector3(pose);
  Eigen::Map<Vector3>{pose + 3} = angles_near(rotation * rotation_from_angles(Vector3(pose + 3), order), near, order);
}

}  // namespace

NetworkMotions::NetworkMotions(const Problem& problem, std::span<const double> values)
    : problem_(problem), values_(values), motions_(problem.network, in_body_frame(values)) {}

// The values as Motions needs them: poses in the body's frame, and absent where a coordinate is neither an unknown nor
// fixed. It fills body_from_icrf_ on the way.
std::vector<double> NetworkMotions::in_body_frame(std::span<const double> values) {
  const Network& network = problem_.network;
  std::vector<double> result(values.begin(), values.end());
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    for (std::uint32_t i = 0; i < 3 && object.kind == ObjectKind::point && !object.compass; ++i) {
      const bool used =
          (problem_.unknowns.places[index].free >> i & 1) != 0 || network.parameters[object.first + i].fixed();
      if (!used) result[object.first + i] = kAbsent;
    }
  }
  if (network.body == kNone || !network.flights.empty()) return result;
  body_from_icrf_.assign(network.objects.size(), Matrix3::Zero());
  for (const Image& image : network.images) {
    if (!body_from_icrf_[image.pose].isZero()) continue;
    body_from_icrf_[image.pose] = Matrix3(body_at(network, values, image.time).body_from_icrf.data());
    rotate_pose(body_from_icrf_[image.pose], network.objects[image.pose].order, Vector3::Zero(),
                &result[network.objects[image.pose].first]);
  }
  return result;
}

MotionMatrix NetworkMotions::of(std::uint32_t object, const Vector3& centre) const {
  const Network& network = problem_.network;
  MotionMatrix rows = motions_.generators(object, centre);
  if (network.body != kNone && network.objects[object].kind == ObjectKind::pose) {
    const Matrix3 icrf_from_body = body_from_icrf_[object].transpose();
    for (const int first : {0, 3})
      rows.middleRows<3>(first) = icrf_from_body.lazyProduct(rows.middleRows<3>(first)).eval();
  }
  if (problem_.unknowns.meridian_turns && is_of_image(network.objects[object].kind)) rows.col(kTurnAboutZ).setZero();
  if (object == network.body && problem_.unknowns.meridian_turns) {
    const std::vector<double> response = network.rotation.response_to_turn_about_z();
    std::copy(response.begin(), response.end(), rows.col(kTurnAboutZ).data());
  }
  return problem_.unknowns.in_unknowns(network, values_, object, rows);
}

void NetworkMotions::move(std::uint32_t index, const Similarity& similarity, std::span<double> values) const {
  const Network& network = problem_.network;
  const Object& object = network.objects[index];
  std::array<double, kMaxObjectSize> moved{};
  const double turn = problem_.unknowns.meridian_turns ? vector_from_rotation(similarity.rotation).z() : 0;
  Similarity own = similarity;
  if (object.kind == ObjectKind::correction && turn != 0) {
    const Matrix3 back = rotation_from_vector({0, 0, -turn});
    own.rotation = back * own.rotation, own.translation = back * own.translation;
  }
  motions_.move(index, own, std::span(moved).first(object.size));
  if (network.body != kNone && object.kind == ObjectKind::pose) {
    // The prime meridian takes up the turn about z, and the inertial pose does not.
    const Matrix3 icrf_from_body = body_from_icrf_[index].transpose() * rotation_from_vector({0, 0, -turn});
    rotate_pose(icrf_from_body, object.order, Vector3(&values[object.first + 3]), moved.data());
  }
  if (index == network.body) {
    const std::vector<double> response = network.rotation.response_to_turn_about_z();
    for (std::uint32_t i = 0; i < object.size; ++i) moved[i] += turn * response[i];
  }
  const std::uint64_t free = problem_.unknowns.places[index].free;
  if (object.compass) {
    Vector3 offset = CompassOffset(network.globe, position(index), Vector3(moved.data())).offset;
    for (int axis = 0; axis < 3; ++axis) offset[axis] *= static_cast<double>(free >> axis & 1);
    Vector3::Map(&values[object.first]) = moved_by_compass(network.globe, position(index), offset);
    return;
  }
  for (std::uint32_t i = 0; i < object.size; ++i) {
    if ((free >> i & 1) != 0) values[object.first + i] = moved[i];
  }
}

Similarity flow_of(const MotionVector& motion, const Vector3& centre) {
  const Matrix3 rate = cross_matrix(motion.segment<3>(3)) + motion[6] * Matrix3::Identity();
  Similarity similarity{centre, Vector3::Zero(), rotation_from_vector(motion.segment<3>(3)), std::exp(motion[6])};
  Vector3 term = motion.head<3>();
  for (int order = 2; order < 30; ++order) {
    similarity.translation += term;
    term = rate * term / order;
  }
  return similarity;
}

void move_components(Pager& pager, const Problem& problem,
                     const std::function<const Similarity*(std::uint32_t)>& similarity_of, Estimate& estimate) {
  for (std::uint64_t strip = 0; strip < problem.track_strips; ++strip) {
    const Page page = value_table(pager, estimate.generation).modify(strip);
    for (PointValue& point : page.as<PointValue>()) {
      const Similarity* similarity = similarity_of(point.component);
      if (similarity == nullptr) continue;
      const Vector3 moved = (*similarity)(Vector3(point.position.data()));
      for (int axis = 0; axis < 3; ++axis) {
        if ((point.free_axes >> axis & 1) != 0) point.position[axis] = moved[axis];
      }
    }
  }
  const std::vector<double> before = estimate.values;
  const NetworkMotions motions(problem, before);
  for (std::uint32_t object = 0; object < problem.network.objects.size(); ++object) {
    if (const Similarity* similarity = similarity_of(problem.unknowns.places[object].component))
      motions.move(object, *similarity, estimate.values);
  }
}

}  // namespace quire
