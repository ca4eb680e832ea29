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
  if (!correlated()) return lower().diagonal().cwiseInverse().asDiagonal();
  return lower().inverse();
}

Matrix3 Reading::lower() const {
  Matrix3 lower = Matrix3::Identity();
  for (int i = 0; i < rows; ++i) lower(i, i) = sigma[i];
  if (!correlated()) return lower;
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j <= i; ++j) {
      double rest = sigma[i] * sigma[j] * (i == j ? 1 : correlations[i + j - 1]);
      for (int k = 0; k < j; ++k) rest -= lower(i, k) * lower(j, k);
      lower(i, j) = i == j ? std::sqrt(rest) : rest / lower(j, j);
    }
  }
  return lower;
}

double Reading::square() const {
  if (correlated()) return (whitening() * Vector3(v.data())).squaredNorm();
  double sum = 0;
  for (int i = 0; i < rows; ++i) sum += v[i] * v[i] / (sigma[i] * sigma[i]);
  return sum;
}

[[gnu::noinline, gnu::flatten]] Reading Lineariser::read(const Track& track, const Vector3& point,
                                                         std::uint32_t axis) const {
  const Vector3 given(track.given.data());
  const Vector3 offset =
      track.compass ? CompassOffset(problem_.network.globe, given, point).offset : Vector3(point - given);
  const std::uint32_t group = problem_.parameter_groups[static_cast<int>(ObjectKind::point)];
  return {1, {offset[axis]}, {track.sigma(static_cast<int>(axis)) * weighting_.sigma_factors[group]}, group};
}

Reading Lineariser::read(const Item& item) const {
  MeasurementResidual evaluated;
  return evaluate(item, evaluated);
}

// Never inlined, so that every caller gets the same bits.
[[gnu::noinline, gnu::flatten]] Reading Lineariser::evaluate(const Item& item, MeasurementResidual& evaluated) const {
  const Network& network = problem_.network;
  Reading reading;
  if (item.tag.kind == Tag::parameter) {
    const Object& object = network.objects[object_of_parameter(network, item.tag.index)];
    const Parameter& observed = network.parameters[item.tag.index];
    const int index = static_cast<int>(item.tag.index - object.first);
    reading = {1,
               {estimate_.values[item.tag.index] - observed.value},
               {observed.sigma},
               problem_.parameter_groups[Problem::parameter_class(object.kind, index)]};
    evaluated.derivatives[0].setZero(1, object.size);
    evaluated.derivatives[0](0, index) = 1;
    if (object.compass) {
      const CompassOffset compass = offset_from_given(network, estimate_.values, object);
      reading.v[0] = compass.offset[index];
      evaluated.derivatives[0] = compass.by_position.row(index);
    }
  } else {
    const Measurement& measurement = item.measurement;
    evaluate_measurement(network, estimate_.values, measurement, evaluated);
    reading = {static_cast<int>(measurement.observed.size()), {}, {}, measurement.group, {}, measurement.held};
    for (int i = 0; i < reading.rows; ++i) {
      reading.v[i] = evaluated.residual[i];
      reading.sigma[i] = sigma_of(measurement, i);
      for (int j = 0; j < i; ++j)
        reading.correlations[i + j - 1] =
            measurement.covariance[i * reading.rows + j] / (reading.sigma[i] * reading.sigma[j]);
    }
  }
  for (double& sigma : reading.sigma) sigma *= weighting_.sigma_factors[reading.group];
  return reading;
}

void Lineariser::add_items(std::size_t strip, const StripPages& data, Equations& out) const {
  const std::vector<Item> items = problem_.items_of(strip);
  MeasurementResidual evaluated;
  for (std::uint32_t at = 0; at < items.size(); at = out.observations.size()) {
    if (const auto members = leading_cluster(std::span(items).subspan(at)); !members.empty()) {
      const ClusterWhitening whitening(*this, members, data.verdict_at(at));
      ClusterDesign(*this, whitening).add_to(whitening, out);
      continue;
    }
    const Reading reading = evaluate(items[at], evaluated);
    add_item(items[at], reading, evaluated, weight_of(reading.held ? 0 : reading.square(), data.verdict_at(at)), out);
  }
}

Cost Lineariser::cost_of_items(std::size_t strip) const {
  const StripPages data = pages(strip);
  const std::vector<Item> items = problem_.items_of(strip);
  Cost sum;
  std::uint32_t at = 0;
  const auto add = [&](double square, bool held) {
    const Verdict* verdict = data.verdict_at(at++);
    if (verdict != nullptr && verdict->out()) return;
    sum += held ? Cost{square, square} : Cost{weighting_.cost(square), square * std::pow(weighting_.weight(square), 2)};
  };
  while (at < items.size()) {
    if (const auto members = leading_cluster(std::span(items).subspan(at)); !members.empty()) {
      const ClusterWhitening whitening(*this, members, data.verdict_at(at));
      for (const ClusterWhitening::Member& member : whitening.members) add(member.square, false);
    } else {
      const Reading reading = read(items[at]);
      add(reading.square(), reading.held);
    }
  }
  return sum;
}

void Lineariser::linearise_item(const Item& item, Equations& out) const {
  out.clear();
  MeasurementResidual evaluated;
  add_item(item, evaluate(item, evaluated), evaluated, 1, out);
}

void Lineariser::add_item(const Item& item, const Reading& reading, MeasurementResidual& evaluated, double weight,
                          Equations& out) const {
  const Tag tag = item.tag;
  const Matrix3 whitening = weight * reading.whitening();
  std::array<Part, kMaxMeasurementObjects> parts;
  std::size_t count = 0;
  const auto add_part = [&](std::uint32_t object) {
    ObjectDerivatives& derivatives = evaluated.derivatives[count];
    if (reading.rows == 1) derivatives *= whitening(0, 0);
    if (reading.rows > 1)
      derivatives = whitening.topLeftCorner(reading.rows, reading.rows).lazyProduct(derivatives).eval();
    parts[count++] = {object, &derivatives};
  };
  if (tag.kind == Tag::parameter) add_part(object_of_parameter(problem_.network, tag.index));
  for (const std::uint32_t object : item.measurement.objects) add_part(object);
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
