// Image points. With d = X − C and A = ∂residual/∂X: ∂/∂C = −A, and a turn t of the camera gives (A × d)·t per row.
#include "engine/adjust/lineariser.h"

#include <Eigen/Geometry>
#include <bit>

namespace quire {

Lineariser::Lineariser(Pager& pager, const Problem& problem, const Estimate& estimate, const Weighting& weighting)
    : pager_(pager),
      problem_(problem),
      estimate_(estimate),
      weighting_(weighting),
      strips_(strip_table(pager)),
      points_(value_table(pager, estimate.generation)) {
  pager.budget().make_room(resident_bytes(problem), "for the images of this network");
  const Network& network = problem.network;
  const auto& places = problem.unknowns.places;
  views_ = make_views(network, estimate.values);
  axes_of_object_.assign(places.size(), kNone);
  for (std::uint32_t index = 0, count = 0; index < places.size(); ++index) {
    if (has_angles(network.objects[index].kind) && !places[index].turns) axes_of_object_[index] = count++;
    if (index + 1 == places.size()) angle_axes_.resize(count);
  }
  for (std::uint32_t index = 0; index < places.size(); ++index) {
    const Object& object = network.objects[index];
    if (axes_of_object_[index] == kNone) continue;
    angle_axes_[axes_of_object_[index]] = angle_axes(Vector3(&estimate.values[object.first + 3]), object.order);
  }
  wirings_.reserve(network.images.size());
  for (const Image& image : network.images) {
    if (network.body != kNone) body_.push_back(body_at(network, estimate.values, image));
    const Unknowns::Place& pose = places[image.pose];
    const Unknowns::Place& camera = places[network.cameras[image.camera].object];
    Wiring wiring{{Link{pose.block, 6}, Link{camera.block, camera.count}},
                  static_cast<std::uint16_t>(camera.free),
                  1,
                  0,
                  6,
                  pose.count == 6 && image.mount == kNone && network.body == kNone,
                  axes_of_object_[image.pose]};
    if (wiring.plain) {
      wiring.links[0].width = problem.grid.width(pose.block);
      wiring.plain = wiring.links[0].width == 6U + (camera.block == pose.block ? camera.count : 0);
      if (camera.count > 0 && camera.block != pose.block) wiring.link_count = 2;
      if (camera.block < pose.block)
        std::swap(wiring.links[0], wiring.links[1]), wiring.pose_row = camera.count, wiring.camera_row = 0;
    }
    wirings_.push_back(wiring);
  }
}

std::size_t Lineariser::resident_bytes(const Problem& problem) {
  const Network& network = problem.network;
  const std::size_t body =
      network.body != kNone ? 2 * sizeof(BodyOrientation) + 32 * network.objects[network.body].size : 0;
  return network.images.size() * (sizeof(View) + sizeof(Wiring) + sizeof(Matrix3) + body) + 4 * network.objects.size();
}

void Lineariser::prefetch(std::size_t strip) const {
  if (strip >= problem_.track_strips) return;
  strips_.prefetch(strip);
  points_.prefetch(strip);
}

StripPages Lineariser::pages(std::size_t strip) const {
  StripPages result;
  if (strip < problem_.track_strips) result.tracks = strips_.read(strip), result.points = points_.read(strip);
  if (weighting_.has_verdicts && verdict_table(pager_).contains(strip))
    result.verdicts = verdict_table(pager_).read(strip);
  return result;
}

void Lineariser::linearise(std::size_t strip, Equations& out) const {
  const StripPages data = pages(strip);
  if (!data.tracks) {
    for (const std::uint32_t item : problem_.items_of(strip))
      add_item(Tag::of(item), data.verdict_at(out.observations.size()), out);
    return;
  }
  const auto* value = data.points.data<PointValue>();
  for (const Track& track : TrackRange(data.tracks)) {
    add_track(track, point_of(track, *value++), data.verdict_at(out.observations.size()), out);
  }
}

[[gnu::flatten]] void Lineariser::add_track(const Track& track, const Vector3& point, const Verdict* verdicts,
                                            Equations& out) const {
  const std::uint8_t axes = track.free_axes();
  out.add_group(axes);
  const auto next_verdict = [&] { return verdicts != nullptr ? verdicts++ : nullptr; };
  for (std::uint32_t index = 0; index < track.ray_count; ++index) add_ray(track, point, index, next_verdict(), out);
  Equations::Group& group = out.groups.back();
  for (Triple& row : std::span(&out.local[group.first_row], group.rows)) {
    group.scale += (row[0] * row[0] + row[1] * row[1] + row[2] * row[2]) / 3;
    for (int axis = 0; axis < 3 && axes != 0b111; ++axis) row[axis] *= axes >> axis & 1;
  }
  for (std::uint32_t axis = 0; axis < 3 && track.has_sigma; ++axis) {
    if (!track.observes(static_cast<int>(axis))) continue;
    const Tag tag{axis, Tag::coordinate};
    const Reading reading = read(tag, &track, point);
    const double weight = weight_of(reading.square(), next_verdict());
    const Equations::Rows rows = out.add_observation(1, {}, tag.packed(), weight);
    rows.residual[0] = weight * reading.v[0] / reading.sigma[0];
    rows.local[0] = {};
    rows.local[0][axis] = weight / reading.sigma[0];
  }
}

void Lineariser::add_ray(const Track& track, const Vector3& point, std::uint32_t index, const Verdict* verdict,
                         Equations& out) const {
  const Ray& ray = track.rays()[index];
  const View& view = views_[ray.image];
  const Wiring& wiring = wirings_[ray.image];
  const Vector3 offset = point - view.centre;
  const Vector3 q = view.camera_from_object * offset;
  Eigen::Array2d residual;
  ProjectionDerivatives by;
  view.model->residual(view.intrinsics, *view.sensor, q.data(), ray.measured.data(), residual.data(), &by);

  Eigen::Array2d scale = 1 / (Eigen::Array2d(ray.sigma.data()) * weighting_.sigma_factors[ray.group]);
  const double weight = weight_of((residual * scale).square().sum(), verdict);
  scale *= weight;
  // Each column is a pair of doubles, one for x and one for y: a single vector register.
  using Pairs = Eigen::Matrix<double, 2, 3>;
  const Pairs by_point =
      (scale.matrix().asDiagonal() * Eigen::Map<const Pairs>(&by.by_q[0][0])).eval() * view.camera_from_object;
  const auto scaled = [&](int parameter) -> Eigen::Array2d {
    return Eigen::Array2d(by.by_parameters[parameter]) * scale;
  };
  const Tag tag{index, Tag::ray};
  if (wiring.plain && !track.tied()) {
    double* values =
        out.add_observation(2, std::span(wiring.links).first(wiring.link_count), tag.packed(), weight).values;
    Pairs by_turn;
    by_turn.col(0) = by_point.col(1) * offset.z() - by_point.col(2) * offset.y();
    by_turn.col(1) = by_point.col(2) * offset.x() - by_point.col(0) * offset.z();
    by_turn.col(2) = by_point.col(0) * offset.y() - by_point.col(1) * offset.x();
    if (wiring.axes != kNone) by_turn = (by_turn * angle_axes_[wiring.axes]).eval();
    Eigen::Map<Pairs>{values + 2 * wiring.pose_row} = -by_point;
    Eigen::Map<Pairs>{values + 2 * wiring.pose_row + 6} = by_turn;
    values += 2 * wiring.camera_row;
    for (unsigned free = wiring.free_intrinsics; free != 0; free &= free - 1, values += 2) {
      Eigen::Map<Eigen::Array2d>{values} = scaled(std::countr_zero(free));
    }
  } else {
    for (std::size_t i = 0; i < view.model->parameters.size(); ++i)
      Eigen::Map<Eigen::Array2d>{by.by_parameters[i]} = scaled(static_cast<int>(i));
    add_general_ray(track, point, ray, by, by_point, tag, weight, out);
  }
  const std::uint32_t row = out.residual.size() - 2;
  Eigen::Map<Eigen::Array2d>{&out.residual[row]} = residual * scale;
  out.local[row] = {by_point(0, 0), by_point(0, 1), by_point(0, 2)};
  out.local[row + 1] = {by_point(1, 0), by_point(1, 1), by_point(1, 2)};
}

[[gnu::noinline]] void Lineariser::add_general_ray(const Track& track, const Vector3& point, const Ray& ray,
                                                   const ProjectionDerivatives& by_camera,
                                                   const Eigen::Matrix<double, 2, 3>& by_point, Tag tag, double weight,
                                                   Equations& out) const {
  using Pairs = Eigen::Matrix<double, 2, 3>;
  const Network& network = problem_.network;
  const Image& image = network.images[ray.image];
  std::array<ObjectDerivatives, 5> storage;
  std::array<Part, 5> parts;
  std::size_t count = 0;
  const auto part = [&](std::uint32_t object) -> ObjectDerivatives& {
    storage[count].resize(2, network.objects[object].size);
    parts[count] = {object, &storage[count]};
    return storage[count++];
  };
  const auto set_pose = [&](std::uint32_t object, const Vector3& pivot, const Matrix3& outer_axes) {
    ObjectDerivatives& derivatives = part(object);
    derivatives.topLeftCorner<2, 3>() = -by_point * outer_axes;
    derivatives.topRightCorner<2, 3>() = Pairs(by_point * cross_matrix(point - pivot)) * outer_axes;
  };

  const Matrix3 body_from_icrf = body_.empty() ? Matrix3::Identity() : Matrix3(body_[ray.image].body_from_icrf.data());
  set_pose(image.pose, body_from_icrf * Vector3(&estimate_.values[network.objects[image.pose].first]), body_from_icrf);
  if (image.mount != kNone) {
    set_pose(image.mount, views_[ray.image].centre,
             body_from_icrf * rotation_of(network, estimate_.values, image.pose));
  }
  ObjectDerivatives& camera = part(network.cameras[image.camera].object);
  std::copy_n(&by_camera.by_parameters[0][0], camera.size(), camera.data());
  if (track.tied()) part(track.object).topLeftCorner<2, 3>() = by_point;
  if (!body_.empty()) {
    // A turn w of the body's axes carries the camera about the body's centre.
    const Pairs by_turn = by_point * cross_matrix(point);
    ObjectDerivatives& body = part(network.body);
    for (Eigen::Index i = 0; i < body.cols(); ++i)
      body.block<2, 1>(0, i) = by_turn * Vector3(body_[ray.image].turns[i].data());
  }
  add_parts(std::span(parts).first(count), 2, tag, weight, true, out);
}

[[gnu::noinline, gnu::flatten]] Cost Lineariser::cost_of(const Track& track, const Vector3& point,
                                                         const Verdict* verdicts) const {
  Cost sum;
  const auto add = [&](double square) {
    if (verdicts != nullptr && (verdicts++)->out()) return;
    const double weight = weight_of(square, nullptr);
    sum += {weighting_.loss.kind == Loss::Kind::squared ? square : weighting_.cost(square), weight * weight * square};
  };
  for (const Ray& ray : track.rays()) {
    const Eigen::Array2d residual(views_[ray.image].residual(point, ray).data());
    add((residual / (Eigen::Array2d(ray.sigma.data()) * weighting_.sigma_factors[ray.group])).square().sum());
  }
  for (std::uint32_t axis = 0; axis < 3 && track.has_sigma; ++axis) {
    if (track.observes(static_cast<int>(axis))) add(read({axis, Tag::coordinate}, &track, point).square());
  }
  return sum;
}

}  // namespace quire
