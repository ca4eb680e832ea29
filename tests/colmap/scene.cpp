#include "tests/colmap/scene.h"

#include <fmt/format.h>

#include <random>

#include "quire/error.h"

namespace quire::test {

ColmapScene::ColmapScene(int ground_points) {
  setup.cameras = {{3, {2, 4000, 3000, {2000, 2000, 1500, 0.01}}}, {8, {1, 4000, 3000, {2100, 2110, 1990, 1510}}}};
  const colmap::Rigid second_from_rig{rotation_from_vector({0.02, 0.15, -0.04}), {0.8, -0.1, 0.05}};
  setup.rigs[5] = {{{0, 3}, colmap::stored({})}, {{1, 1}}, {{0, 8}, colmap::stored(second_from_rig)}};
  for (std::uint32_t i = 0; i < 7; ++i) {
    const Matrix3 rotation = rotation_from_angles({3.1, 0.02 * i, 0.7 * i});
    const colmap::Rigid rig_from_world{rotation,
                                       -rotation * Vector3(50.0 * (i % 3) - 50, i < 3 ? -40 : 10.0 * i, 200 + i)};
    colmap::FrameEntry& frame = setup.frames[10 + 2 * i] = {5, colmap::stored(rig_from_world)};
    for (const std::uint32_t camera : {8, 3}) {
      if (i == 6 && camera == 8) continue;
      const auto id = static_cast<std::uint32_t>(100 - 3 * images.size());
      frame.data.push_back({{0, camera}, id});
      images.push_back({id, colmap::stored(camera == 8 ? second_from_rig * rig_from_world : rig_from_world), camera,
                        fmt::format("{}/shot {}.jpg", camera == 8 ? "right" : "left", i)});
    }
  }
  keypoints.resize(images.size());
  for (int i = 0; i < ground_points; ++i) {
    const Vector3 point(100 * std::sin(1.7 * i), 100 * std::cos(2.3 * i), 15 * std::sin(0.9 * i));
    points.push_back({std::uint64_t{7} * (ground_points - i),
                      {point.x(), point.y(), point.z()},
                      {static_cast<std::uint8_t>(i), 2, 3}});
    tracks.emplace_back();
    for (std::size_t image = 0; image + 1 < images.size(); ++image) {
      if ((image + i) % 3 == 0) keypoints[image].push_back({{1.5 * i, 7}});
      if ((image + i) % 4 == 0) continue;
      tracks.back().push_back({images[image].id, static_cast<std::uint32_t>(keypoints[image].size())});
      keypoints[image].push_back({pixel(image, point), points.back().id});
    }
  }
}

std::array<double, 2> ColmapScene::pixel(std::size_t image, const Vector3& point) const {
  const colmap::Rigid pose = colmap::rigid_from(images[image].camera_from_world);
  const Vector3 q = pose.rotation * point + pose.translation;
  const double a = q.x() / q.z(), b = q.y() / q.z();
  const std::vector<double>& p = setup.cameras.at(images[image].camera).parameters;
  if (images[image].camera == 8) return {p[0] * a + p[2], p[1] * b + p[3]};
  const double focal = p[0] * (1 + p[3] * (a * a + b * b));
  return {focal * a + p[1], focal * b + p[2]};
}

void ColmapScene::write(const std::filesystem::path& folder, bool binary, bool with_rigs) const {
  const auto move = [&](colmap::StoredPose& stored) {
    const colmap::Rigid pose = colmap::rigid_from(stored);
    const Matrix3 rotation = pose.rotation * model_from_truth.rotation.transpose();
    stored = colmap::stored({rotation, -rotation * model_from_truth(pose.inverse().translation)});
  };
  const colmap::Files files = colmap::prepare_folder(folder, binary, with_rigs);
  colmap::Setup moved = setup;
  for (auto& [id, frame] : moved.frames) move(frame.rig_from_world);
  for (int i = 4; i < 7; ++i) (*moved.rigs[5].back().sensor_from_rig)[i] *= model_from_truth.scale;
  colmap::write_setup(moved, files);
  colmap::ImageWriter image_file(files);
  for (std::size_t i = 0; i < images.size(); ++i) {
    colmap::ImageEntry image = images[i];
    move(image.camera_from_world);
    image.keypoints = keypoints[i].size();
    image_file.write(image);
    for (const colmap::Keypoint& keypoint : keypoints[i]) image_file.write(keypoint);
    image_file.end_record();
  }
  image_file.close();
  colmap::PointWriter point_file(files);
  for (std::size_t i = 0; i < points.size(); ++i) {
    colmap::PointEntry point = points[i];
    Vector3::Map(point.position.data()) = model_from_truth(Vector3(point.position.data()));
    point_file.write(point, tracks[i]);
  }
  point_file.close();
}

int count_refused_mutations(const std::filesystem::path& file, int rounds, const std::function<void()>& read) {
  const std::string whole = read_file(file);
  const std::string junk[] = {
      "-1", " ", "\n", "1e308", "NaN", "#", "99999999999999999999", {"\0\0\0\0", 4}, "\xff\xff\xff\x7f"};
  std::mt19937 random(7);
  int refused = 0;
  for (int round = 0; round < rounds; ++round) {
    std::string bytes = whole;
    const std::size_t at = random() % (round % 2 == 0 ? bytes.size() : std::min<std::size_t>(bytes.size(), 200));
    const std::string& piece = junk[random() % std::size(junk)];
    const auto kind = random() % 5;
    if (kind == 0) bytes.resize(at);
    if (kind == 1) bytes[at] = static_cast<char>(random());
    if (kind == 2) bytes.erase(at, 1 + random() % 9);
    if (kind >= 3) bytes.replace(at, kind == 3 ? piece.size() : 0, piece);
    write_file(file, bytes);
    try {
      read();
    } catch (const InputError&) {
      ++refused;
    }
  }
  write_file(file, whole);
  return refused;
}

}  // namespace quire::test
