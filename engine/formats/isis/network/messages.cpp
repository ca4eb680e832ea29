#include "engine/formats/isis/network/messages.h"

#include <algorithm>
#include <protozero/pbf_reader.hpp>
#include <protozero/pbf_writer.hpp>

#include "engine/model/records.h"

namespace quire::isis {
namespace {

using Reader = protozero::pbf_reader;
using Wire = protozero::pbf_wire_type;

Reader& expecting(Reader& reader, Wire wire) {
  if (reader.wire_type() != wire) throw protozero::unknown_pbf_wire_type_exception();
  return reader;
}

std::string_view bytes_of(Reader& reader) {
  const protozero::data_view view = expecting(reader, Wire::length_delimited).get_view();
  return {view.data(), view.size()};
}
std::uint64_t varint_of(Reader& reader) { return expecting(reader, Wire::varint).get_uint64(); }

// ISIS marks a missing number by a special pixel value, which is about −1.8e308.
double double_of(Reader& reader) {
  const double value = expecting(reader, Wire::fixed64).get_double();
  return std::abs(value) < 1e300 ? value : kAbsent;
}

std::optional<Covariance> covariance_of(Reader& reader) {
  const auto values = expecting(reader, Wire::length_delimited).get_packed_double();
  if (values.empty()) return std::nullopt;
  Covariance covariance;
  if (values.size() != covariance.size()) throw protozero::invalid_length_exception();
  std::copy(values.begin(), values.end(), covariance.begin());
  return covariance;
}

ControlMeasure decode_measure(std::string_view message) {
  namespace field = measure_field;
  ControlMeasure measure;
  for (Reader reader(message.data(), message.size()); reader.next();) {
    const std::uint32_t tag = reader.tag();
    if (tag == field::serial) {
      measure.serial = bytes_of(reader);
    } else if (tag == field::sample || tag == field::line) {
      measure.pixel[tag - field::sample] = double_of(reader);
    } else if (tag == field::sample_residual || tag == field::line_residual) {
      measure.residual[tag - field::sample_residual] = double_of(reader);
    } else if (tag == field::sample_sigma || tag == field::line_sigma) {
      measure.sigma[tag - field::sample_sigma] = double_of(reader);
    } else if (tag == field::ignore || tag == field::rejected) {
      (tag == field::ignore ? measure.ignore : measure.rejected) = varint_of(reader) != 0;
    } else {
      reader.skip();
    }
  }
  return measure;
}

// Appends the fields as they stand, but for those that `takes` reads and returns true for.
void copy_fields(std::string_view message, std::string& out, const auto& takes) {
  Reader reader(message.data(), message.size());
  for (const char* start = message.data(); reader.next(); start = reader.data().data()) {
    if (takes(reader)) continue;
    reader.skip();
    out.append(start, reader.data().data());
  }
}

bool drops(Reader& reader, bool condition) {
  if (condition) reader.skip();
  return condition;
}

void add_present(protozero::pbf_writer& writer, std::uint32_t first_tag, std::span<const double> values) {
  for (std::uint32_t i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i])) writer.add_double(first_tag + i, values[i]);
  }
}

void encode_measure(std::string_view message, const ControlMeasure& measure, std::string& out) {
  namespace field = measure_field;
  out.clear();
  copy_fields(message, out, [&](Reader& reader) {
    const std::uint32_t tag = reader.tag();
    return drops(reader, tag == field::sample_residual || tag == field::line_residual || tag == field::rejected);
  });
  protozero::pbf_writer writer(out);
  add_present(writer, field::sample_residual, measure.residual);
  if (measure.rejected) writer.add_bool(field::rejected, true);
}

}  // namespace

std::string ControlPoint::decode(std::string_view message) try {
  namespace field = point_field;
  id = {};
  ignore = rejected = false;
  apriori = adjusted = {kAbsent, kAbsent, kAbsent};
  covariance = adjusted_covariance = std::nullopt;
  measures.clear();
  std::uint64_t kind = UINT64_MAX;
  for (Reader reader(message.data(), message.size()); reader.next();) {
    const std::uint32_t tag = reader.tag();
    if (tag == field::measure) {
      measures.push_back(decode_measure(bytes_of(reader)));
      if (measures.back().serial.empty()) return "a measure has no serial number";
    } else if (tag == field::id) {
      id = bytes_of(reader);
    } else if (tag == field::type) {
      kind = varint_of(reader);
    } else if (tag == field::ignore || tag == field::rejected) {
      (tag == field::ignore ? ignore : rejected) = varint_of(reader) != 0;
    } else if (tag >= field::apriori_x && tag <= field::apriori_z) {
      apriori[tag - field::apriori_x] = double_of(reader);
    } else if (tag >= field::adjusted_x && tag <= field::adjusted_z) {
      adjusted[tag - field::adjusted_x] = double_of(reader);
    } else if (tag == field::apriori_covariance || tag == field::adjusted_covariance) {
      (tag == field::apriori_covariance ? covariance : adjusted_covariance) = covariance_of(reader);
    } else {
      reader.skip();
    }
  }
  if (id.empty() || id.size() > kMaxIdLength) return "it has no usable PointId";
  if (kind > static_cast<std::uint64_t>(PointType::fixed)) return "it has no known PointType";
  type = kind == 0 ? PointType::free : kind == 1 ? PointType::fixed : static_cast<PointType>(kind);
  return {};
} catch (const protozero::exception&) {
  return "its bytes are damaged";
}

void encode_adjusted(std::string_view message, const ControlPoint& point, std::string& out) {
  namespace field = point_field;
  out.clear();
  std::string measure;
  std::size_t next = 0;
  copy_fields(message, out, [&](Reader& reader) {
    const std::uint32_t tag = reader.tag();
    if (tag != field::measure)
      return drops(reader, tag == field::rejected || (tag >= field::adjusted_x && tag <= field::adjusted_covariance));
    const ControlMeasure& adjusted = point.measures[next++];
    if (adjusted.ignore) return false;
    encode_measure(bytes_of(reader), adjusted, measure);
    protozero::pbf_writer(out).add_message(field::measure, measure);
    return true;
  });
  protozero::pbf_writer writer(out);
  if (point.rejected) writer.add_bool(field::rejected, true);
  add_present(writer, field::adjusted_x, point.adjusted);
  if (const auto& covariance = point.adjusted_covariance)
    writer.add_packed_double(field::adjusted_covariance, covariance->begin(), covariance->end());
}

void encode_new(const ControlPoint& point, std::string& out) {
  constexpr int kRegisteredSubPixel = 3;
  out.clear();
  protozero::pbf_writer writer(out);
  writer.add_string(point_field::id, point.id.data(), point.id.size());
  writer.add_enum(point_field::type, static_cast<int>(PointType::free));
  for (const ControlMeasure& measure : point.measures) {
    protozero::pbf_writer inner(writer, point_field::measure);
    inner.add_string(measure_field::serial, measure.serial.data(), measure.serial.size());
    inner.add_enum(measure_field::type, kRegisteredSubPixel);
    add_present(inner, measure_field::sample, measure.pixel);
  }
}

}  // namespace quire::isis
