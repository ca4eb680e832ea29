#include "engine/formats/isis/write_back.h"

#include <fmt/format.h>

#include "engine/formats/isis/csm/camera.h"
#include "engine/formats/isis/measures.h"
#include "engine/formats/isis/network/network_file.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/model/flown_pose.h"
#include "quire/error.h"

namespace quire::isis {
namespace {

// Until the results say otherwise, a point and its measures were left out.
void clear_results(ControlPoint& point) {
  point.rejected = true;
  point.adjusted.fill(kAbsent);
  point.adjusted_covariance.reset();
  for (ControlMeasure& measure : point.measures) measure.residual.fill(kAbsent), measure.rejected = true;
}

void take_result(const SortedReader& results, ControlPoint& point) {
  if (results.bytes().size() == sizeof(AdjustedNetwork::Point)) {
    const auto& result = results.as<AdjustedNetwork::Point>();
    point.rejected = result.rejected != 0;
    point.adjusted = result.position;
    if (!std::isnan(result.covariance[0])) point.adjusted_covariance = result.covariance;
  } else if (const auto& result = results.as<AdjustedNetwork::Measure>(); result.index < point.measures.size()) {
    point.measures[result.index].residual = result.residual;
    point.measures[result.index].rejected = result.rejected != 0;
  }
}

std::string adjusted_state(const std::filesystem::path& file, const Network& network, std::span<const double> values,
                           std::uint32_t image) {
  const csm::Camera camera(file);
  if (image == kNone) return camera.state();
  const Flight& flight = network.flights[image];
  if (camera.checksum != flight.checksum)
    throw InputError(file.string(), 0,
                     "this file has changed since the adjustment read it; start afresh with --restart");
  return camera.state([&](double time) {
    const FlownPose pose(network, values, image, camera.moment(flight, time));
    return csm::Pose{csm::flipped(pose.object_from_camera), pose.centre};
  });
}

}  // namespace

AdjustedNetwork::AdjustedNetwork(Runtime& runtime)
    : runtime_(runtime), table_(runtime.pager().table("model_results")), sorter_(runtime.pager(), table_) {}

void AdjustedNetwork::add(std::uint64_t origin, const Point& point) { sorter_.add(origin >> kMeasureBits, point); }

void AdjustedNetwork::add(std::uint64_t origin, const std::array<double, 2>& residual, bool rejected) {
  sorter_.add(origin >> kMeasureBits, Measure{residual, static_cast<std::uint16_t>(origin), rejected});
}

void AdjustedNetwork::write(const std::filesystem::path& input, const std::filesystem::path& file) {
  SortedReader results(table_, sorter_.finish());
  const std::unique_ptr<NetworkReader> given = NetworkReader::open(input);
  NetworkWriter writer(file, given->header);
  std::string message;
  bool more = results.next();
  for (ControlPoint point; given->next(point);) {
    if (given->points % 4096 == 0 && runtime_.stop_requested()) throw Cancelled();
    clear_results(point);
    for (; more && results.key() < given->points; more = results.next()) take_result(results, point);
    if (!point.ignore) encode_adjusted(given->message, point, message);
    writer.add(point.ignore ? given->message : message, point.measures.size());
  }
  writer.close();
}

void write_states(Runtime& runtime, const std::filesystem::path& list, const Network& network,
                  std::span<const double> values, const std::filesystem::path& folder) {
  constexpr std::size_t kPerCamera = 400, kPerWorker = 16 << 20;
  runtime.budget().make_room(kPerCamera * network.images.size() + kPerWorker * runtime.workers().size(),
                             "for the cameras");
  const CameraList cameras(list);
  std::vector<std::uint32_t> images(cameras.size(), kNone);
  for (std::uint32_t image = 0; image < network.images.size(); ++image) {
    const std::uint32_t number = cameras.find(network.images[image].id);
    if (number == kNone)
      throw InputError(list.string(), 0,
                       "the image '" + network.images[image].id + "' has left this list during the run; put it back");
    images[number] = image;
  }

  std::vector<std::string> names;
  IdIndex taken;
  OutputFile table(folder / "cameras.csv");
  table.write("serial,file\n");
  for (std::uint32_t number = 0; number < cameras.size(); ++number) {
    std::string stem = cameras.file(number).stem().string();
    if (stem.ends_with(".adjusted_state")) stem.resize(stem.rfind('.'));
    while (!taken.add(stem)) stem += fmt::format("-{}", number + 1);
    std::string row;
    append_id(row, cameras.serial(number));
    append_id(row += ',', names.emplace_back(stem + ".adjusted_state.json"));
    table.write(row += '\n');
  }
  runtime.workers().run(cameras.size(), [&](std::size_t number, int /*worker*/) {
    runtime.abandon_if_stopped();
    OutputFile file(folder / names[number]);
    file.write(adjusted_state(cameras.file(number), network, values, images[number]));
    file.close();
  });
  table.close();
}

}  // namespace quire::isis
