#include "engine/formats/isis/measures.h"

#include <fmt/format.h>

#include "engine/formats/isis/network/network_file.h"
#include "engine/formats/text/parallel_lines.h"
#include "engine/formats/text/words.h"
#include "engine/model/globe.h"
#include "kernels/workers.h"

namespace quire::isis {
namespace {

// jigsaw takes only the variances north, east and up of a covariance.
void constrain(const NetworkReader& file, const Covariance& c, PointRecord& point) {
  constexpr double kAsGoodAsFree = 1e14;
  const Matrix3 covariance{{c[0], c[1], c[2]}, {c[1], c[3], c[4]}, {c[2], c[4], c[5]}};
  const Matrix3 axes = compass_at({Globe::Verticals::radial},
                                  {point.position[0].value, point.position[1].value, point.position[2].value});
  point.compass = true;
  for (int axis = 0; axis < 3; ++axis) {
    const double variance = axes.row(axis).dot(covariance * axes.row(axis).transpose());
    if (!(variance > 0)) {
      file.fail(
          fmt::format("the covariance of point {} has no positive variance {}; set its sigmas again, or make it Fixed",
                      in_quotes(point.id), kCompassNames[axis]));
    }
    if (variance < kAsGoodAsFree) point.position[axis].sigma = std::sqrt(variance);
  }
}

// The coordinates of a free point are dropped, as jigsaw drops them.
void add_point(const NetworkReader& file, const ControlPoint& given, RecordSink& sink) {
  PointRecord point{.id = given.id, .line = file.line};
  if (given.type != PointType::free) {
    if (!Vector3(given.apriori.data()).allFinite()) {
      file.fail(fmt::format("point {} is Fixed or Constrained, but lacks AprioriX, Y or Z; give them, or make it Free",
                            in_quotes(given.id)));
    }
    for (int axis = 0; axis < 3; ++axis)
      point.position[axis] = {given.apriori[axis], given.type == PointType::fixed ? 0 : kAbsent};
  }
  if (given.type == PointType::constrained && given.covariance) constrain(file, *given.covariance, point);
  if (given.type == PointType::constrained && !given.covariance)
    sink.warn(
        {"unconstrained_point", "", std::string(given.id), "it is Constrained but has no covariance, so it is free"});
  sink.add(point);
}

}  // namespace

SortedRuns sort_measures(const std::filesystem::path& path, const CameraList& cameras, RecordSink& sink, Table& table) {
  const std::unique_ptr<NetworkReader> file = NetworkReader::open(path);
  ExternalSorter sorter(*sink.pager(), table, {}, workers_of(sink).for_each());
  std::uint64_t ignored_points = 0, ignored_measures = 0;
  for (ControlPoint point; file->next(point);) {
    ignored_points += point.ignore;
    if (point.ignore) continue;
    if (point.measures.size() >= 1U << kMeasureBits)
      file->fail(fmt::format("point {} has more than 65,535 measures; split it", in_quotes(point.id)));
    add_point(*file, point, sink);
    for (std::size_t index = 0; index < point.measures.size(); ++index) {
      const ControlMeasure& measure = point.measures[index];
      ignored_measures += measure.ignore;
      if (measure.ignore) continue;
      const std::uint32_t camera = cameras.find(measure.serial);
      if (camera == kNone) {
        file->fail(
            fmt::format("point {} is measured in {}, which has no camera; add that serial to the camera list, "
                        "or ignore its measures",
                        in_quotes(point.id), in_quotes(measure.serial)));
      }
      if (std::isnan(measure.pixel[0] + measure.pixel[1])) {
        file->fail(fmt::format("point {} has no Sample or no Line in {}; measure it there, or ignore that measure",
                               in_quotes(point.id), in_quotes(measure.serial)));
      }
      const SortedMeasure record{measure.pixel, measure.sigma, (file->points - 1) << kMeasureBits | index};
      std::byte* out = sorter.add(camera, sizeof record + point.id.size());
      std::memcpy(out, &record, sizeof record);
      std::memcpy(out + sizeof record, point.id.data(), point.id.size());
    }
  }
  if (ignored_points + ignored_measures > 0) {
    sink.warn({"ignored_in_input", "", "",
               fmt::format("the network marks {} and {} as ignored, so they take no part",
                           counted(ignored_points, "point"), counted(ignored_measures, "other measure"))});
  }
  if (!file->unknown_keys.empty()) {
    sink.warn({"unknown_keys", "", "",
               "the network has keys that are neither used nor written back; are they misspelt? " +
                   join_words(file->unknown_keys)});
  }
  return sorter.finish();
}

}  // namespace quire::isis
