#include "engine/output/tables/flight_results.h"

#include "engine/formats/isis/write_back.h"
#include "engine/formats/text/output_file.h"
#include "engine/model/flown_pose.h"
#include "engine/output/tables/drafts.h"

namespace quire {
namespace {

// Those that some image solves for.
std::vector<int> solved_corrections(const Problem& problem) {
  std::uint64_t any = 0;
  for (const Image& image : problem.network.images) any |= problem.unknowns.places[image.pose].free;
  std::vector<int> solved;
  for (; any != 0; any &= any - 1) solved.push_back(std::countr_zero(any));
  return solved;
}

void add_point_results(const StripFigures& figures, const PointFigures& point, double variance,
                       isis::AdjustedNetwork& network) {
  const Track& track = *point.track;
  const Vector3 p = point.has_position && !point.rejected ? point.position : Vector3::Constant(kAbsent);
  const Matrix3 c = variance * point.cofactors;
  network.add(track.moments()[0].origin,
              {{p.x(), p.y(), p.z()}, {c(0, 0), c(0, 1), c(0, 2), c(1, 1), c(1, 2), c(2, 2)}, point.rejected});
  for (const ObservationFigures& ray : figures.observations_of(point).first(track.ray_count)) {
    const auto scalars = figures.scalars_of(ray);
    network.add(track.moment_of(track.rays()[ray.tag.index]).origin, {-scalars[0].v, -scalars[1].v}, ray.verdict.out());
  }
}

}  // namespace

void write_flown_images(const std::filesystem::path& folder, const Outcome& outcome, std::span<const double> sd) {
  const Network& network = outcome.problem.network;
  const std::vector<double>& values = outcome.iteration.current.values;
  const std::vector<int> solved = solved_corrections(outcome.problem);
  const double degree = radians_per(AngleUnit::degrees);
  std::string text = "image,camera,time,x,y,z,omega,phi,kappa";
  for (const char* prefix : {",", ",sd_"}) {
    for (const int index : solved) text += prefix + correction_name(index);
  }
  OutputFile file(folder / "images.csv");
  file.write(text += ",points\n");
  for (std::uint32_t index = 0; index < network.images.size(); ++index) {
    const Image& image = network.images[index];
    const Moment& middle = network.flights[index].middle;
    const FlownPose pose(network, values, index, middle);
    text.clear();
    {
      Row row(text);
      row.id(image.id).id(network.objects[network.cameras[image.camera].object].id).value(image.time + middle.time);
      for (const double coordinate : pose.centre) row.value(coordinate);
      for (const double angle : angles_from_rotation(pose.object_from_camera)) row.value(angle / degree);
      const std::uint32_t first = network.objects[image.pose].first;
      for (const int i : solved) row.value(values[first + i] / parameter_unit(network, image.pose, i));
      for (const int i : solved) row.figure(sd[first + i] / parameter_unit(network, image.pose, i));
      row.integer(outcome.tallies.report.images[index].rays);
    }
    file.write(text);
  }
  file.close();
}

void write_isis_model(Runtime& runtime, const std::filesystem::path& folder, const Outcome& outcome,
                      Assessment& assessment) {
  make_folder(folder);
  {
    isis::AdjustedNetwork network(runtime);
    const auto add_strip = [&](const StripFigures& figures, int /*worker*/) {
      for (const PointFigures& point : figures.points) add_point_results(figures, point, outcome.variance(), network);
    };
    std::uint64_t next_strip = 0;
    assessment.run("adjusted network", next_strip, {{}, {}, add_strip});
    network.write(outcome.input.path, folder / "network.net");
  }
  isis::write_states(runtime, outcome.options.read.isis.cameras, outcome.problem.network,
                     outcome.iteration.current.values, folder);
}

}  // namespace quire
