// Observed parameters and measurements, and the general way from derivatives by objects to rows of the equations.
#include <Eigen/LU>

#include "engine/model/globe.h"
#include "engine/network/cluster_equations.h"
#include "storage/invariant.h"

namespace quire {
namespace {

CompassOffset offset_from_given(const Network& network, std::span<const double> values, const Object& point) {
  const Parameter* given = &network.parameters[point.first];
  return {network.globe, {given[0].value, given[1].value, given[2].value}, Vector3(&values[point.first])};
}

}  // namespace

double Weighting::cost(double square) const {
  const double limit = loss.scale * loss.scale;
  if (loss.kind == Loss::Kind::cauchy) return limit * std::log1p(square / limit);
  return loss.kind == Loss::Kind::huber && square > limit ? 2 * std::sqrt(square * limit) - limit : square;
}

double Weighting::weight(double square) const {
  const double ratio = square / (loss.scale * loss.scale);
  if (loss.kind == Loss::Kind::cauchy) return 1 / std::sqrt(1 + ratio);
  return loss.kind == Loss::Kind::huber && ratio > 1 ? 1 / std::sqrt(std::sqrt(ratio)) : 1;
}

Matrix3 Reading::whitening() const {
  if (correlated == nullptr) return lower().diagonal().cwiseInverse().asDiagonal();
  return lower().inverse();
}

Matrix3 Reading::lower() const {
  Matrix3 lower = Matrix3::Identity();
  for (int i = 0; i < rows; ++i) lower(i, i) = sigma[i];
  if (correlated == nullptr) return lower;
  const double factor = sigma[0] * sigma[0] / correlated->covariance[0];
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j <= i; ++j) {
      double rest = factor * correlated->covariance[i * rows + j];
      for (int k = 0; k < j; ++k) rest -= lower(i, k) * lower(j, k);
      lower(i, j) = i == j ? std::sqrt(rest) : rest / lower(j, j);
    }
  }
  return lower;
}

double Reading::square() const {
  if (correlated != nullptr) return (whitening() * Vector3(v.data())).squaredNorm();
  double sum = 0;
  for (int i = 0; i < rows; ++i) sum += v[i] * v[i] / (sigma[i] * sigma[i]);
  return sum;
}

[[gnu::noinline, gnu::flatten]] Reading Lineariser::read(Tag tag, const Track* track, const Vector3& point) const {
  const Network& network = problem_.network;
  Reading reading;
  if (tag.kind == Tag::coordinate) {
    const Vector3 given(track->given.data());
    reading = {
        1,
        {(track->compass ? CompassOffset(network.globe, given, point).offset : Vector3(point - given))[tag.index]},
        {track->sigma(tag.index)},
        problem_.parameter_groups[static_cast<int>(ObjectKind::point)]};
  } else if (tag.kind == Tag::parameter) {
    const Object& object = network.objects[object_of_parameter(network, tag.index)];
    const Parameter& observed = network.parameters[tag.index];
    reading = {
        1,
        {object.compass ? offset_from_given(network, estimate_.values, object).offset[tag.index - object.first]
                        : estimate_.values[tag.index] - observed.value},
        {observed.sigma},
        problem_.parameter_groups[Problem::parameter_class(object.kind, static_cast<int>(tag.index - object.first))]};
  } else {
    const Measurement& measurement = network.measurements[tag.index];
    MeasurementResidual evaluated;
    evaluate_measurement(network, estimate_.values, measurement, evaluated);
    reading = {static_cast<int>(measurement.observed.size()), {}, {}, measurement.group, nullptr, measurement.held};
    for (int i = 0; i < reading.rows; ++i) {
      reading.v[i] = evaluated.residual[i];
      reading.sigma[i] = std::sqrt(measurement.covariance[i * reading.rows + i]);
      for (int j = 0; j < i; ++j) {
        if (measurement.covariance[i * reading.rows + j] != 0) reading.correlated = &measurement;
      }
    }
  }
  for (double& sigma : reading.sigma) sigma *= weighting_.sigma_factors[reading.group];
  return reading;
}

void Lineariser::add_items(std::size_t strip, const StripPages& data, Equations& out) const {
  const auto items = problem_.items_of(strip);
  for (std::uint32_t at = 0; at < items.size(); at = out.observations.size()) {
    if (const auto members = problem_.leading_cluster(items.subspan(at)); !members.empty()) {
      const ClusterWhitening whitening(*this, members, data.verdict_at(at));
      ClusterDesign(*this, whitening).add_to(whitening, out);
      continue;
    }
    const Reading reading = read(Tag::of(items[at]), nullptr, Vector3::Zero());
    add_item(Tag::of(items[at]), reading, weight_of(reading.held ? 0 : reading.square(), data.verdict_at(at)), out);
  }
}

Cost Lineariser::cost_of_items(std::size_t strip) const {
  const StripPages data = pages(strip);
  const auto items = problem_.items_of(strip);
  Cost sum;
  std::uint32_t at = 0;
  const auto add = [&](double square, bool held) {
    const Verdict* verdict = data.verdict_at(at++);
    if (verdict != nullptr && verdict->out()) return;
    sum += held ? Cost{square, square} : Cost{weighting_.cost(square), square * std::pow(weighting_.weight(square), 2)};
  };
  while (at < items.size()) {
    if (const auto members = problem_.leading_cluster(items.subspan(at)); !members.empty()) {
      const ClusterWhitening whitening(*this, members, data.verdict_at(at));
      for (const ClusterWhitening::Member& member : whitening.members) add(member.square, false);
    } else {
      const Reading reading = read(Tag::of(items[at]), nullptr, Vector3::Zero());
      add(reading.square(), reading.held);
    }
  }
  return sum;
}

void Lineariser::linearise_item(Tag tag, Equations& out) const {
  out.clear();
  add_item(tag, read(tag, nullptr, Vector3::Zero()), 1, out);
}

void Lineariser::add_item(Tag tag, const Reading& reading, double weight, Equations& out) const {
  const Network& network = problem_.network;
  const Matrix3 whitening = weight * reading.whitening();
  MeasurementResidual evaluated;
  std::array<Part, kMaxMeasurementObjects> parts;
  std::size_t count = 0;
  if (tag.kind == Tag::parameter) {
    const std::uint32_t object = object_of_parameter(network, tag.index);
    evaluated.derivatives[0].setZero(1, network.objects[object].size);
    const Object& entry = network.objects[object];
    const std::uint32_t index = tag.index - entry.first;
    evaluated.derivatives[0](0, index) = whitening(0, 0);
    if (entry.compass)
      evaluated.derivatives[0] =
          whitening(0, 0) * offset_from_given(network, estimate_.values, entry).by_position.row(index);
    parts[count++] = {object, evaluated.derivatives.data()};
  } else {
    const Measurement& measurement = network.measurements[tag.index];
    evaluate_measurement(network, estimate_.values, measurement, evaluated);
    for (const std::uint32_t object : measurement.objects) {
      ObjectDerivatives& derivatives = evaluated.derivatives[count];
      derivatives = whitening.topLeftCorner(reading.rows, reading.rows).lazyProduct(derivatives).eval();
      parts[count++] = {object, &derivatives};
    }
  }
  out.add_group(0);
  const Equations::Rows rows =
      add_parts(std::span(parts).first(count), reading.rows, tag, weight, tag.kind != Tag::parameter, out);
  const Vector3 residual = whitening * Vector3(reading.v.data());
  std::copy_n(residual.data(), reading.rows, rows.residual);
  std::fill_n(rows.local, reading.rows, Triple{});
}

Equations::Rows Lineariser::add_parts(std::span<Part> parts, int rows, Tag tag, double weight, bool by_turns,
                                      Equations& out) const {
  const auto& places = problem_.unknowns.places;
  std::array<Link, RayDerivatives::kMostObjects> links;
  ensure(parts.size() <= links.size(), "an observation depends on at most five objects");
  std::size_t count = 0;
  for (const Part& part : parts) {
    const std::uint32_t block = places[part.object].block;
    std::size_t at = 0;
    while (at < count && links[at].block < block) ++at;
    if (block == kNone || (at < count && links[at].block == block)) continue;
    for (std::size_t i = count++; i > at; --i) links[i] = links[i - 1];
    links[at] = {block, problem_.grid.width(block)};
  }
  const Equations::Rows result = out.add_observation(rows, std::span(links).first(count), tag.packed(), weight);
  std::fill(result.values, out.values.end(), 0.0);
  for (const Part& part : parts) {
    const Unknowns::Place& place = places[part.object];
    if (place.block == kNone) continue;
    ObjectDerivatives& derivatives = *part.derivatives;
    if (const std::uint32_t axes = axes_of_object_[part.object]; by_turns && axes != kNone) {
      derivatives.middleCols<3>(3) = derivatives.middleCols<3>(3).lazyProduct(angle_axes_[axes]).eval();
    }
    if (const Object& object = problem_.network.objects[part.object]; object.compass) {
      const Matrix3 axes = compass_at(problem_.network.globe, Vector3(&estimate_.values[object.first]));
      for (int row = 0; row < rows; ++row)
        derivatives.block<1, 3>(row, 0) = (axes * derivatives.block<1, 3>(row, 0).transpose()).eval();
    }
    if (part.object == problem_.network.body) {
      const Eigen::Map<const Eigen::MatrixXd> basis(problem_.unknowns.body_basis.data(), derivatives.cols(),
                                                    derivatives.cols());
      derivatives = ObjectDerivatives(derivatives.lazyProduct(basis));
    }
    double* values = result.values + place.column * rows;
    for (std::size_t i = 0; links[i].block != place.block; ++i) values += links[i].width * rows;
    for (Eigen::Index column = 0; column < derivatives.cols(); ++column) {
      for (int row = 0; row < rows && (place.free >> column & 1) != 0; ++row) *values++ += derivatives(row, column);
    }
  }
  return result;
}

}  // namespace quire
