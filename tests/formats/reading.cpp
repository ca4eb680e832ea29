#include "tests/formats/reading.h"

#include "engine/formats/text/csv_cells.h"
#include "engine/model/camera_model.h"
#include "engine/model/rotation.h"
#include "quire/error.h"
#include "tests/support/files.h"

namespace quire::test {

WholeInput::WholeInput(const std::filesystem::path& path, const ReadOptions& options, const Workers* threads)
    : parsers(threads) {
  network = read_input(find_input(path, options), options, *this);
}

void WholeInput::add(const PointRecord& point) { points[std::string(point.id)] = point; }
void WholeInput::add(const RayRecord& ray) { rays.emplace_back(ray.point, ray); }

std::string WholeInput::listing() const {
  std::string text;
  const auto list = [&](std::initializer_list<double> values) {
    for (const double value : values) append_number(text += ' ', value, 13);
  };
  const auto list_object = [&](std::uint32_t object) {
    if (object == kNone) return;
    text += " [" + network.objects[object].id + "]" + std::to_string(static_cast<int>(network.objects[object].order));
    for (const Parameter& parameter : network.parameters_of(object)) list({parameter.value, parameter.sigma});
  };
  for (const Image& image : network.images) {
    const Camera& camera = network.cameras[image.camera];
    text += "\n" + image.id + " " + camera.model;
    list({image.time, camera.sensor.width, camera.sensor.height, camera.sensor.pixel_size, camera.sensor.r0});
    for (const std::uint32_t object : {camera.object, image.pose, image.mount}) list_object(object);
  }
  for (const auto& [id, point] : points) {
    text += "\n[" + id + "]" + std::to_string(static_cast<int>(point.role));
    for (const Parameter& parameter : point.position) list({parameter.value, parameter.sigma});
  }
  for (const auto& [id, ray] : rays) {
    text += "\n" + network.images[ray.image].id + " [" + id + "] " + network.groups[ray.group];
    list({ray.measured[0], ray.measured[1], ray.sigma[0], ray.sigma[1]});
  }
  return text;
}

double WholeInput::vtpv() const {
  double sum = 0;
  for (const auto& [id, ray] : rays) {
    const Image& image = network.images[ray.image];
    const Camera& camera = network.cameras[image.camera];
    const auto three = [](const Parameter* p) { return Vector3(p[0].value, p[1].value, p[2].value); };
    Vector3 q = three(points.at(id).position.data());
    for (const std::uint32_t object : {image.pose, image.mount}) {
      if (object == kNone) continue;
      const Parameter* pose = network.parameters_of(object).data();
      q = rotation_from_angles(three(pose + 3), network.objects[object].order).transpose() * (q - three(pose));
    }
    std::vector<double> intrinsics;
    for (const Parameter& parameter : network.parameters_of(camera.object)) intrinsics.push_back(parameter.value);
    double v[2];
    find_camera_model(camera.model)
        ->residual(intrinsics.data(), camera.sensor, q.data(), ray.measured.data(), v, nullptr);
    for (int axis = 0; axis < 2; ++axis) sum += std::pow(v[axis] / ray.sigma[axis], 2);
  }
  return sum;
}

std::string warning_kinds(const WholeInput& input) {
  std::string kinds;
  for (const Warning& warning : input.warnings) kinds += warning.kind + " ";
  return kinds;
}

std::string refusal_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

void write_folder(const std::filesystem::path& folder, const FolderContent& content) {
  std::filesystem::create_directories(folder);
  for (const auto& [name, text] : content) write_file(folder / name, text);
}

FolderContent awkward_project() {
  return {{"project.toml", "angle_unit = \"gon\"\nimage_sigma = 0.25\n"},
          {"cameras.csv",
           "camera,model,width,height,pixel_size,c,k1,sigma_k1,f,estimate\n"
           "Süd€,brown,6000,4000,0.006,24.5,2e-4,1e-5,,c x0\n"
           "2,bal,,,,,-0.125,,1200.5,\n"},
          {"mounts.csv", "mount,x,y,z,omega,phi,kappa,sigma_x\nleft,-0.5,0,0,0,50,0,0\n"},
          {"images.csv",
           "image,camera,frame,mount,x,y,z,omega,phi,kappa,sigma_z,sigma_kappa,rotation_order,time\n"
           "007,Süd€,,,500000.125,5400000.25,1234.5,1.5,-2.5,100,0.05,0.5,2-1-3,630763200.5\n"
           "7,Süd€,t1,,10,20,1000,0,0,-100,,,,\n"
           "a long name,2,t1,left,,,,,,,,,,\n"
           "unknown,2,,,,,,,,,,,,\n"},
          {"points.csv",
           "point,x,y,z,sigma_x,sigma_y,sigma_z,role\n"
           "007,1234.567,2.5,3,0,0,0.02,\n"
           "'=1+1,,,-12.75,,,0.01,\n"
           "-5,4,5,6,,,,check\n"
           "Bäche,7,8,9,,,,datum\n"},
          {"observations.csv",
           "image,point,x,y,sigma_x,sigma_y,group\n"
           "007,007,1429.1871,1456.4278,0.1,0.2,\n"
           "7,'=1+1,10.5,20.25,,,manual\n"
           "a long name,Bäche,-3.5,4e2,1,1,\n"
           "unknown,7,1,2,1,1,manual\n"}};
}

std::string tiny_bal() {
  return "2 3 5\n0 0 -48 3\n1 0 1.5e+01 -49.5\n0 1 52 49\n1 1 -60 50.25\n1 2 9 2\n"
         "0\n0\n0\n0\n0\n-10\n500\n-0.1\n0.01\n"
         "0\n0\n1.5707963267948966\n0.25\n0\n-10\n510\n0\n0\n"
         "-1\n0\n0\n1\n1\n0.5\n0\n0\n0\n";
}

std::string tiny_bundler() {
  return "# Bundle file v0.3\n3 3\n"
         "500 -0.1 0.01\n1 0 0\n0 1 0\n0 0 1\n0 0 -10\n"
         "0 0 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n"
         "510 0 0\n0 -1 0\n1 0 0\n0 0 1\n0.25 0 -10\n"
         "-1 0 0\n255 0 0\n2 0 11 -48 3 2 12 15 -49.5\n"
         "1 1 0.5\n0 255 0\n3 0 13 52 49 1 5 7 7 2 14 -60 50.25\n"
         "0 0 0\n0 0 255\n1 2 15 9 2\n";
}

}  // namespace quire::test
