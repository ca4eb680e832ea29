// A text label says where the header and the points lie. Version 5 has each point's size in front of it, and version 2
// has all the sizes in the header.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <protozero/pbf_reader.hpp>
#include <protozero/varint.hpp>

#include "engine/formats/isis/network/network_file.h"
#include "engine/formats/isis/network/pvl.h"
#include "quire/error.h"
#include "storage/file.h"

namespace quire::isis {
namespace {

constexpr std::uint64_t kLargestMessage = 64 << 20;

// Reads a range of a file from its start.
class RangeCursor {
 public:
  RangeCursor(const File& file, std::uint64_t first, std::uint64_t end) : file_(&file), at_(first), end_(end) {}

  std::uint64_t position() const { return at_; }
  std::uint64_t left() const { return end_ - at_; }
  void skip(std::uint64_t count) {
    if (count > left()) throw protozero::end_of_buffer_exception();
    at_ += count;
  }
  std::string_view take(std::uint64_t count) {
    const std::string_view bytes = peek(count);
    skip(count);
    return bytes;
  }
  std::uint64_t varint() {
    const std::string_view bytes = peek(protozero::max_varint_length);
    const char* end = bytes.data();
    const std::uint64_t value = protozero::decode_varint(&end, bytes.data() + bytes.size());
    at_ += end - bytes.data();
    return value;
  }

 private:
  std::string_view peek(std::uint64_t count) {
    constexpr std::uint64_t kPiece = 128 << 10;
    count = std::min(count, left());
    if (count > kLargestMessage) throw protozero::invalid_length_exception();
    if (at_ < buffered_ || at_ + count > buffered_ + buffer_.size()) {
      buffer_.resize(std::min(std::max(count, kPiece), left()));
      if (!file_->read(buffered_ = at_, buffer_.data(), buffer_.size())) throw protozero::end_of_buffer_exception();
    }
    return std::string_view(buffer_).substr(at_ - buffered_, count);
  }

  const File* file_;
  std::uint64_t at_, end_, buffered_ = 0;
  std::string buffer_;
};

class BinaryNetwork : public NetworkReader {
 public:
  explicit BinaryNetwork(const std::filesystem::path& path) : NetworkReader(path), data_(path, File::Mode::read) {
    read_label();
    const std::uint64_t version = label_.contains("version") ? label_.at("version") : 1;
    if (version != 2 && version != 5) {
      refuse(
          fmt::format("this binary network has version {}, and quire reads 2 and 5; pass it through a current ISIS "
                      "program, such as cnetedit",
                      version));
    }
    points_ = range("points");
    try {
      RangeCursor cursor = range("header");
      version == 2 ? split_header(cursor) : void(header = cursor.take(cursor.left()));
      for (protozero::pbf_reader fields(header); fields.next();) fields.skip();
    } catch (const protozero::exception&) {
      refuse("the network's header is damaged; restore the file");
    }
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const { throw InputError(file_, 0, cause); }

  void read_label() {
    std::string text(std::min<std::uint64_t>(data_.size(), kLabelBytes), '\0');
    if (!data_.read(0, text.data(), text.size()) || text.find("ProtoBuffer") == std::string::npos)
      refuse("a binary network is not read from its start to its end, so it cannot stay compressed; unpack it");
    text.resize(std::min(text.find('\0'), text.size()));
    std::erase(text, '\r');
    PvlReader reader(LineReader(LineReader(file_), text += '\n', 0));
    for (PvlStatement statement; reader.next(statement) && statement.key != "end";) {
      const std::string& key = statement.key;
      if (!key.ends_with("byte") && !key.ends_with("bytes") && key != "version") continue;
      label_[key] = static_cast<std::uint64_t>(std::clamp(reader.number(statement), 0.0, 1e18));
    }
  }

  RangeCursor range(const std::string& part) {
    if (!label_.contains(part + "startbyte") || !label_.contains(part + "bytes"))
      refuse("the label does not say where the " + part + " lie; the file is truncated or damaged");
    const std::uint64_t first = label_.at(part + "startbyte"), end = first + label_.at(part + "bytes");
    if (end > data_.size()) {
      refuse(fmt::format("the file is truncated: it has {} bytes, and its label says {}; copy it again", data_.size(),
                         end));
    }
    return {data_, first, end};
  }

  // Keeps the texts, and leaves the sizes on the disk.
  void split_header(RangeCursor& cursor) {
    constexpr std::uint64_t kSizesField = 7, kWithLength = 2;
    sizes_.emplace(data_, 0, 0);
    while (cursor.left() > 0) {
      const std::uint64_t first = cursor.position(), key = cursor.varint(), length = cursor.varint();
      if ((key & 7) != kWithLength) throw protozero::unknown_pbf_wire_type_exception();
      cursor.skip(length);
      if (key >> 3 == kSizesField) {
        sizes_.emplace(data_, cursor.position() - length, cursor.position());
      } else {
        header += RangeCursor(data_, first, cursor.position()).take(cursor.position() - first);
      }
    }
  }

  bool read_message() override try {
    if (points_.left() == 0 && (!sizes_ || sizes_->left() == 0)) return false;
    std::uint64_t size = 0;
    sizes_ ? void(size = sizes_->varint()) : void(points_.take(4).copy(reinterpret_cast<char*>(&size), 4));
    message = points_.take(size);
    return true;
  } catch (const protozero::exception&) {
    fail("its size does not fit the file, which is damaged; restore it");
  }

  File data_;
  std::map<std::string, std::uint64_t> label_;
  RangeCursor points_{data_, 0, 0};
  std::optional<RangeCursor> sizes_;
};

}  // namespace

std::unique_ptr<NetworkReader> open_binary_network(const std::filesystem::path& file) {
  return std::make_unique<BinaryNetwork>(file);
}

}  // namespace quire::isis
