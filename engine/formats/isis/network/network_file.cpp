#include "engine/formats/isis/network/network_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <protozero/pbf_reader.hpp>
#include <protozero/pbf_writer.hpp>

#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::isis {
namespace {

// In lower case and without blanks.
std::string first_statement(const std::filesystem::path& file) {
  try {
    LineReader lines(file);
    for (std::string_view text; lines.next(text) && lines.line() < 1000;) {
      std::string words = join_words(split_words(lower_case(text.substr(0, text.find('#'))), " \t\""), "");
      if (!words.empty() && !words.starts_with("/*")) return words;
    }
  } catch (const InputError&) {
    return {};  // No text. The reader of whatever else it is will say so.
  }
  return {};
}

// The label is padded with NULs, which no text has.
bool has_binary_label(const std::filesystem::path& file) {
  std::string head(64, '\0');
  head.resize(open_bytes(file)->read(head.data(), head.size()));
  return join_words(split_words(lower_case(head)), "").starts_with("object=protobuffer");
}

std::string label_value(std::string_view text) {
  constexpr std::size_t kLongest = 1000;
  std::string value(text.substr(0, kLongest));
  std::replace_if(
      value.begin(), value.end(), [](unsigned char c) { return c == '"' || c < ' '; }, ' ');
  return '"' + value + '"';
}

}  // namespace

bool is_control_network(const std::filesystem::path& file) {
  return has_binary_label(file) || first_statement(file) == "object=controlnetwork";
}

std::unique_ptr<NetworkReader> NetworkReader::open(const std::filesystem::path& file) {
  return has_binary_label(file) ? open_binary_network(file) : open_pvl_network(file);
}

bool NetworkReader::next(ControlPoint& point) {
  ++points;
  if (!read_message()) return --points, false;
  if (const std::string fault = point.decode(message); !fault.empty())
    fail(fault + "; restore the file, or write it again");
  return true;
}

void NetworkReader::fail(const std::string& cause) const {
  throw InputError(file_, line, line > 0 ? cause : fmt::format("point number {}: {}", points, cause));
}

std::string encode_header(const std::array<std::string, kHeaderKeys.size()>& values) {
  std::string header;
  protozero::pbf_writer writer(header);
  for (std::uint32_t i = 0; i < values.size(); ++i) writer.add_string(i + 1, values[i]);
  return header;
}

NetworkWriter::NetworkWriter(const std::filesystem::path& file, std::string header)
    : file_(file), header_(std::move(header)) {
  file_.write(std::string(kLabelBytes, '\0'));
  file_.write(header_);
}

void NetworkWriter::add(std::string_view message, std::size_t measures) {
  const auto size = static_cast<std::uint32_t>(message.size());
  file_.write({reinterpret_cast<const char*>(&size), sizeof size});
  file_.write(message);
  ++points_;
  measures_ += measures;
  bytes_ += sizeof size + size;
}

void NetworkWriter::close() {
  std::string label = fmt::format(
      "Object = ProtoBuffer\n  Object = Core\n    HeaderStartByte = {}\n    HeaderBytes     = {}\n"
      "    PointsStartByte = {}\n    PointsBytes     = {}\n  End_Object\n\n  Group = ControlNetworkInfo\n",
      kLabelBytes, header_.size(), kLabelBytes + header_.size(), bytes_);
  std::array<std::string, kHeaderKeys.size()> values;
  for (protozero::pbf_reader reader(header_); reader.next();) {
    const bool named =
        reader.tag() <= values.size() && reader.wire_type() == protozero::pbf_wire_type::length_delimited;
    const std::uint32_t tag = reader.tag();
    named ? void(values[tag - 1] = reader.get_string()) : reader.skip();
  }
  for (std::size_t i = 0; i < values.size(); ++i)
    label += fmt::format("    {:<16} = {}\n", kHeaderKeys[i], label_value(values[i]));
  label += fmt::format(
      "    NumberOfPoints   = {}\n    NumberOfMeasures = {}\n    Version          = 5\n  End_Group\nEnd_Object\nEnd\n",
      points_, measures_);
  file_.overwrite(0, label);
  file_.close();
}

}  // namespace quire::isis
