#include "engine/formats/colmap/fields.h"

#include <fmt/format.h>

#include <bit>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <utility>

#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/words.h"
#include "engine/model/records.h"
#include "quire/error.h"

namespace quire::colmap {

static_assert(std::endian::native == std::endian::little);

/// All the keypoints of an image stand in one line. This is room for over a million.
constexpr std::size_t kMaxKeypointLine = 64 << 20;

FieldReader::FieldReader(const std::filesystem::path& path, bool binary, std::size_t least_record_bytes)
    : file_(path.string()) {
  if (!binary) {
    text_.emplace(path, TokenReader::Layout::lines, '#', kMaxKeypointLine);
    return;
  }
  std::error_code error;
  bytes_left_ = std::filesystem::file_size(path, error);
  if (error) fail("cannot be read: " + error.message());
  binary_ = {std::fopen(path.c_str(), "rb"), [](std::FILE* file) { return std::fclose(file); }};
  if (!binary_) fail(fmt::format("cannot be read: {}", std::strerror(errno)));
  records_ = checked_count("the number of records", least_record_bytes);
}

void FieldReader::Place::fail(const std::string& cause) const {
  throw InputError(*file, line, record == 0 ? cause : fmt::format("record {}: {}", record, cause));
}

// The buffer keeps eight spare bytes, since every field is loaded as a whole word.
void FieldReader::refill(std::size_t wanted, std::string_view what) {
  constexpr std::size_t kBufferBytes = 1 << 15;
  if (wanted > bytes_left_) fail(fmt::format("the file ends before {}; it is truncated", what));
  buffer_.resize(kBufferBytes + 8);
  end_ -= begin_;
  std::memmove(buffer_.data(), &buffer_[std::exchange(begin_, 0)], end_);
  end_ += std::fread(&buffer_[end_], 1, std::min<std::uint64_t>(kBufferBytes, bytes_left_) - end_, binary_.get());
  if (end_ < wanted) fail(fmt::format("reading {} failed", what));
}

std::uint64_t FieldReader::checked_count(std::string_view what, std::size_t item_bytes) {
  const std::uint64_t count = integer(what, 8);
  if (count > bytes_left_ / item_bytes) {
    fail(fmt::format("{} is {}, but only {} bytes follow; the file is truncated or damaged", what, count, bytes_left_));
  }
  return count;
}

bool FieldReader::next_record() {
  if (text_) {
    if (!text_->at_line_end()) fail(fmt::format("{} is one field too many; remove it", in_quotes(text_->rest())));
    return text_->next_record();
  }
  if (record_ == records_ && bytes_left_ > 0) {
    fail(fmt::format("{} bytes follow the last record; the file is damaged", bytes_left_));
  }
  if (record_ == records_) return false;
  ++record_;
  return true;
}

void FieldReader::next_line() {
  if (text_) text_->next_line();
}

std::uint64_t FieldReader::integer(std::string_view what, std::size_t bytes) {
  if (text_) return text_->integer(what, 0, bytes == 8 ? INT64_MAX : (std::int64_t{1} << (8 * bytes)) - 1);
  if (end_ - begin_ < bytes) refill(bytes, what);
  std::uint64_t word = 0;
  std::memcpy(&word, &buffer_[begin_], sizeof word);
  begin_ += bytes, bytes_left_ -= bytes;
  return word & UINT64_MAX >> (64 - 8 * bytes);
}

std::uint64_t FieldReader::point_id() {
  if (!text_) return integer("a point id", 8);
  if (text_->rest().starts_with("18446744073709551615")) {  // Some scripts write −1 unsigned.
    text_->word("a point id");
    return kNoPoint;
  }
  return static_cast<std::uint64_t>(text_->integer("a point id", -1));
}

double FieldReader::number(std::string_view what) {
  if (text_) return text_->number(what);
  const auto value = std::bit_cast<double>(integer(what, 8));
  if (!std::isfinite(value)) fail(fmt::format("{} is not a finite number; the file is damaged", what));
  return value;
}

void FieldReader::skip_number(std::string_view what) {
  if (text_) {
    text_->word(what);
  } else {
    integer(what, 8);
  }
}

std::uint32_t FieldReader::choice(std::string_view what, std::span<const std::string_view> names) {
  const std::string found = text_ ? std::string(text_->word(what)) : std::to_string(id(what));
  for (std::uint32_t index = 0; index < names.size(); ++index) {
    if (text_ ? found == names[index] : found == std::to_string(index)) return index;
  }
  fail(fmt::format("{} is {}, which is none of {}", what, in_quotes(found), join_words(names)));
}

std::string FieldReader::name() {
  std::string name;
  if (text_) {
    name = text_->rest().substr(0, kMaxIdLength + 1);
    while (name.size() <= kMaxIdLength && !text_->at_line_end()) text_->word("the name");
  } else {
    while (name.size() <= kMaxIdLength) {
      const auto letter = static_cast<char>(integer("the end of the name", 1));
      if (letter == 0) break;
      name += letter;
    }
  }
  if (name.empty() || name.size() > kMaxIdLength) fail(fmt::format("a name must have 1 to {} bytes", kMaxIdLength));
  return name;
}

std::uint64_t FieldReader::begin_list(std::string_view what, std::size_t item_bytes) {
  return items_left_ = text_ ? 0 : checked_count(what, item_bytes);
}

bool FieldReader::next_item() {
  if (text_) return !text_->at_line_end();
  if (items_left_ == 0) return false;
  --items_left_;
  return true;
}

FieldWriter::FieldWriter(const std::filesystem::path& path, bool binary, std::string_view columns)
    : file_(std::make_unique<OutputFile>(path)), binary_(binary) {
  file_->write(binary ? std::string(sizeof records_, 0) : fmt::format("# {}\n", columns));
}

void FieldWriter::take(FieldWriter& part) {
  file_->write(std::exchange(pending_, {}));
  file_->write(part.pending_);
  part.pending_.clear();
  part.line_begun_ = false;
  records_ += std::exchange(part.records_, 0);
}

void FieldWriter::separate() {
  if (file_ && pending_.size() > 4096) {
    file_->write(pending_);
    pending_.clear();
  }
  if (!binary_ && line_begun_) pending_ += ' ';
  line_begun_ = true;
}

void FieldWriter::integer(std::uint64_t value, std::size_t bytes) {
  separate();
  if (binary_) {
    pending_.append(reinterpret_cast<const char*>(&value), bytes);
  } else {
    append_integer(pending_, static_cast<std::int64_t>(value));
  }
}

void FieldWriter::number(double value) {
  if (!std::isfinite(value)) throw Error("a COLMAP model cannot hold a value that is not finite");
  if (binary_) return integer(std::bit_cast<std::uint64_t>(value), 8);
  separate();
  append_number(pending_, value);
}

void FieldWriter::choice(std::uint32_t index, std::span<const std::string_view> names) {
  if (binary_) return integer(index, 4);
  name(names[index]);
}

void FieldWriter::name(std::string_view text) {
  separate();
  pending_ += text;
  if (binary_) pending_ += '\0';
}

void FieldWriter::begin_list(std::uint64_t length) {
  if (binary_) integer(length, 8);
}

void FieldWriter::end_line() {
  if (!binary_) pending_ += '\n';
  line_begun_ = false;
}

void FieldWriter::end_record() {
  end_line();
  ++records_;
}

void FieldWriter::close() {
  file_->write(pending_);
  if (binary_) file_->overwrite(0, {reinterpret_cast<const char*>(&records_), sizeof records_});
  file_->close();
}

}  // namespace quire::colmap
