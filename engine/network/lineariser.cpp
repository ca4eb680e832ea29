// Tracks. Rays with plain wiring go through a RayQueue, which also gives the derivatives; the others are taken here.
#include "engine/network/lineariser.h"

#include <Eigen/Geometry>

#include "engine/model/globe.h"
#include "engine/network/ray_queue.h"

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
  views_ = Views(network, estimate.values);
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
    if (network.body != kNone) body_.push_back(body_at(network, estimate.values, image.time));
    wirings_.push_back(wire(image));
    if (image.mount == kNone) continue;
    mountings_.resize(network.images.size());
    const std::size_t index = wirings_.size() - 1;
    const Matrix3 rig = rotation_of(network, estimate.values, image.pose);
    const std::uint32_t axes = axes_of_object_[image.mount];
    mountings_[index] = {views_[index].centre - Vector3(&estimate.values[network.objects[image.pose].first]), rig,
                         axes == kNone ? rig : Matrix3(rig * angle_axes_[axes])};
  }
}

Lineariser::Wiring Lineariser::wire(const Image& image) const {
  const auto& places = problem_.unknowns.places;
  const Unknowns::Place &pose = places[image.pose], &camera = places[problem_.network.cameras[image.camera].object];
  const Unknowns::Place mount = image.mount != kNone ? places[image.mount] : Unknowns::Place();
  Wiring wiring{.free_intrinsics = static_cast<std::uint16_t>(camera.free),
                .mounted = image.mount != kNone,
                .mount_free = mount.count > 0,
                .axes = axes_of_object_[image.pose]};
  std::array blocks = {pose.block, camera.block, mount.block};
  std::sort(blocks.begin(), blocks.end());
  std::uint32_t row = 0;
  for (const std::uint32_t block : blocks) {
    if (block == kNone || (row > 0 && block == wiring.links[wiring.link_count - 1].block)) continue;
    if (block == pose.block) wiring.pose_row = row + pose.column;
    if (block == camera.block) wiring.camera_row = row + camera.column;
    if (block == mount.block) wiring.mount_row = row + mount.column;
    row += (wiring.links[wiring.link_count++] = {block, problem_.grid.width(block)}).width;
  }
  wiring.plain = problem_.network.body == kNone && problem_.network.flights.empty() && pose.count == 6 &&
                 mount.count % 6 == 0 && row == 0U + pose.count + camera.count + mount.count;
  return wiring;
}

std::size_t Lineariser::resident_bytes(const Problem& problem) {
  const Network& network = problem.network;
  const std::size_t body =
      network.body != kNone ? 2 * sizeof(BodyOrientation) + 32 * network.objects[network.body].size : 0;
  const bool rigs = std::ranges::any_of(network.images, [](const Image& image) { return image.mount != kNone; });
  return network.images.size() * (sizeof(View) + sizeof(Wiring) + sizeof(Matrix3) + body + rigs * sizeof(Mounting)) +
         4 * network.objects.size();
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
  if (!data.tracks) return add_items(strip, data, out);
  // Room for about all of it at once, since growing step by step would copy it several times.
  const std::size_t points = data.points.as<PointValue>().size();
  const std::size_t per_ray = sizeof(Ray) + (problem_.network.flights.empty() ? 0 : sizeof(Moment));
  const std::size_t rays = (data.tracks.size() - points * sizeof(Track)) / per_ray * 5 / 6;
  out.observations.reset(rays), out.links.reset(rays), out.residual.reset(2 * rays), out.local.reset(2 * rays);
  out.values.reset(wirings_.empty() ? 0 : 2 * rays * wirings_[0].links[0].width);
  out.clear();
  const auto* value = data.points.data<PointValue>();
  const Verdict* verdicts = data.verdict_at(0);
  RayQueue queue(*this, out, verdicts);
  for (const Track& track : TrackRange(data.tracks))
    add_track(track, coordinates_of(track, *value++), verdicts, queue, out);
  queue.flush();
}

void Lineariser::linearise_alone(const Track& track, const Vector3& point, const Verdict* verdicts,
                                 Equations& out) const {
  out.clear();
  RayQueue queue(*this, out, verdicts);
  add_track(track, point.data(), verdicts, queue, out);
  queue.flush();
}

void Lineariser::find_residuals(const Page& tracks, const PointValue* points, Appendable<Pair>& residuals) const {
  residuals.reset();
  RayQueue queue(*this, residuals);
  for (const Track& track : TrackRange(tracks)) {
    const double* point = coordinates_of(track, *points++);
    for (const Ray& ray : track.rays()) {
      track.moment_count == 0 ? queue.add(ray, point)
                              : void(*residuals.append() = views_.of(track, ray).residual(Vector3(point), ray));
    }
  }
  queue.flush();
}

void Lineariser::add_track(const Track& track, const double* point, const Verdict* verdicts, RayQueue& queue,
                           Equations& out) const {
  out.add_group(track.free_axes());
  for (std::uint32_t index = 0; index < track.ray_count; ++index) {
    const Ray& ray = track.rays()[index];
    const Wiring& wiring = wirings_[ray.image];
    if (!wiring.plain || track.tied()) {
      const Verdict* verdict = verdicts != nullptr ? verdicts + out.observations.size() : nullptr;
      track.moment_count > 0 ? add_flown_ray(track, Vector3(point), index, verdict, out)
                             : add_general_ray(track, Vector3(point), index, verdict, out);
      continue;
    }
    const std::uint32_t tag = Tag{index, Tag::ray}.packed();
    const auto add = [&](auto links) __attribute__((flatten)) { out.add_observation(2, links, tag); };
    wiring.link_count == 1 ? add(std::span(wiring.links).first<1>())
                           : add(std::span(wiring.links).first(wiring.link_count));
    queue.add(ray, point);
  }
  if (track.has_sigma) add_coordinates(track, Vector3(point), verdicts, out);
}

[[gnu::noinline]] void Lineariser::add_coordinates(const Track& track, const Vector3& point, const Verdict* verdicts,
                                                   Equations& out) const {
  for (std::uint32_t axis = 0; axis < 3; ++axis) {
    if (!track.observes(static_cast<int>(axis))) continue;
    const Tag tag{axis, Tag::coordinate};
    const Reading reading = read(track, point, axis);
    const double weight =
        weight_of(reading.square(), verdicts != nullptr ? verdicts + out.observations.size() : nullptr);
    const Equations::Rows rows = out.add_observation(1, {}, tag.packed(), weight);
    rows.residual[0] = weight * reading.v[0] / reading.sigma[0];
    Vector3::Map(rows.local[0].data()) = weight / reading.sigma[0] * coordinate_axis(track, point, axis);
  }
}

Vector3 Lineariser::coordinate_axis(const Track& track, const Vector3& point, std::uint32_t axis) const {
  if (!track.compass) return Vector3::Unit(axis);
  return CompassOffset(problem_.network.globe, Vector3(track.given.data()), point).by_position.row(axis);
}

Lineariser::WeighedRay Lineariser::weigh(const View& view, const Ray& ray, const Vector3& point,
                                         const Verdict* verdict) const {
  WeighedRay out;
  view.model->residual(view.intrinsics, *view.sensor, view.in_camera(point).data(), ray.measured.data(),
                       out.residual.data(), &out.by);
  out.scale = 1 / (Eigen::Array2d(ray.sigma.data()) * weighting_.sigma_factors[ray.group]);
  out.weight = weight_of((out.residual * out.scale).square().sum(), verdict);
  out.scale *= out.weight;
  out.residual *= out.scale;
  out.by_point =
      (out.scale.matrix().asDiagonal() * Trajectory::ByPoint::Map(&out.by.by_q[0][0])).eval() * view.camera_from_object;
  return out;
}

void Lineariser::add_ray_rows(const WeighedRay& ray, RayDerivatives& derivatives, std::uint32_t index,
                              Equations& out) const {
  const Equations::Rows rows = add_parts(derivatives.parts(), 2, {index, Tag::ray}, ray.weight, true, out);
  for (int r = 0; r < 2; ++r) {
    rows.residual[r] = ray.residual[r];
    rows.local[r] = {ray.by_point(r, 0), ray.by_point(r, 1), ray.by_point(r, 2)};
  }
  join_group(ray.by_point.squaredNorm() / 3, rows.local, out.groups.back());
}

[[gnu::noinline]] void Lineariser::add_general_ray(const Track& track, const Vector3& point, std::uint32_t index,
                                                   const Verdict* verdict, Equations& out) const {
  const Network& network = problem_.network;
  const Ray& ray = track.rays()[index];
  const Image& image = network.images[ray.image];
  const WeighedRay weighed = weigh(views_[ray.image], ray, point, verdict);
  RayDerivatives derivatives;
  Trajectory(network, estimate_.values, image)
      .derive(weighed.by_point, point, views_[ray.image].centre, body_.empty() ? nullptr : &body_[ray.image],
              derivatives);
  ObjectDerivatives& camera = derivatives.add(network, network.cameras[image.camera].object);
  for (Eigen::Index i = 0; i < camera.size(); ++i)
    camera.data()[i] = weighed.by.by_parameters[i / 2][i % 2] * weighed.scale[i % 2];
  if (track.tied()) derivatives.add(network, track.object).topLeftCorner<2, 3>() = weighed.by_point;
  add_ray_rows(weighed, derivatives, index, out);
}

[[gnu::noinline, gnu::flatten]] Cost Lineariser::cost_of(const Track& track, const Vector3& point,
                                                         const Verdict* verdicts, const Pair* residuals) const {
  Cost sum;
  const auto add = [&](double square) {
    if (verdicts != nullptr && (verdicts++)->out()) return;
    const double weight = weight_of(square, nullptr);
    sum += {weighting_.loss.kind == Loss::Kind::squared ? square : weighting_.cost(square), weight * weight * square};
  };
  for (const Ray& ray : track.rays()) {
    const Eigen::Array2d residual(
        (residuals != nullptr ? *residuals++ : views_.of(track, ray).residual(point, ray)).data());
    add((residual / (Eigen::Array2d(ray.sigma.data()) * weighting_.sigma_factors[ray.group])).square().sum());
  }
  for (std::uint32_t axis = 0; axis < 3 && track.has_sigma; ++axis) {
    if (track.observes(static_cast<int>(axis))) add(read(track, point, axis).square());
  }
  return sum;
}

}  // namespace quire
