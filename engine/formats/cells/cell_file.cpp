#include "engine/formats/cells/cell_file.h"

#include <algorithm>

#include "engine/formats/text/csv_cells.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::string_view kCellsMagic = "quire cells 1\n";
constexpr std::size_t kLongestShortText = 255 - TypedCell::text;
constexpr std::size_t kCellBufferBytes = 1 << 16, kLongestCellRow = 1 << 28;
constexpr std::int64_t kMostCellColumns = 1 << 16;

template <typename T>
bool take_bytes(const char*& at, const char* end, T& value) {
  if (static_cast<std::size_t>(end - at) < sizeof value) return false;
  std::memcpy(&value, at, sizeof value);
  at += sizeof value;
  return true;
}

}  // namespace

void append_cell(std::string& out, std::string_view text) {
  if (text.size() > kLongestShortText) {
    append_tagged(out, TypedCell::text, static_cast<std::uint32_t>(text.size()));
  } else {
    out.push_back(static_cast<char>(text.empty() ? 0 : TypedCell::text + text.size()));
  }
  out += text;
}

std::string cell_file_header(const std::vector<std::string>& names) {
  std::string header(kCellsMagic);
  append_cell(header, static_cast<std::int64_t>(names.size()));
  for (const std::string& name : names) append_cell(header, name);
  return header;
}

CellReader::CellReader(const std::filesystem::path& path)
    : file_(path.string()), source_(open_bytes(path)), buffer_(kCellBufferBytes), cells_(1) {
  if (std::string_view(buffer_.data(), source_->read(buffer_.data(), kCellsMagic.size())) != kCellsMagic) fail();
  if (!read_cells(1) || cells_[0].whole < 1 || cells_[0].whole > kMostCellColumns) fail();
  const auto count = static_cast<std::size_t>(cells_[0].whole);
  cells_.resize(count + 1);
  if (!read_cells(count)) fail();
  for (std::size_t i = 0; i < count; ++i) names_.emplace_back(cells_[i].characters);
  spellings_.resize(count);
}

bool CellReader::next() {
  if (!read_cells(names_.size())) return false;
  ++row_;
  return true;
}

bool CellReader::read_cells(std::size_t count) {
  while (!decode(count)) {
    std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
    end_ -= begin_, begin_ = 0;
    if (end_ == kLongestCellRow) fail();
    if (end_ == buffer_.size()) buffer_.resize(2 * end_);
    const std::size_t more = source_->read(buffer_.data() + end_, buffer_.size() - end_);
    if (more == 0 && end_ > 0) fail();
    if (more == 0) return false;
    end_ += more;
  }
  return true;
}

// False if the buffer ends inside the row.
bool CellReader::decode(std::size_t count) {
  const char *at = buffer_.data() + begin_, *end = buffer_.data() + end_;
  for (std::size_t i = 0; i < count; ++i) {
    std::uint8_t tag = 0;
    if (!take_bytes(at, end, tag)) return false;
    TypedCell& cell = cells_[i] = {static_cast<TypedCell::Kind>(std::min<int>(tag, TypedCell::text))};
    if (tag == TypedCell::number) {
      if (!take_bytes(at, end, cell.value)) return false;
    } else if (tag == TypedCell::integer) {
      if (!take_bytes(at, end, cell.whole)) return false;
      cell.value = static_cast<double>(cell.whole);
    } else if (tag != TypedCell::empty) {
      std::uint32_t length = tag - TypedCell::text;
      if ((length == 0 && !take_bytes(at, end, length)) || length > end - at) return false;
      cell.characters = {at, length};
      at += length;
    }
  }
  begin_ = at - buffer_.data();
  return true;
}

std::string_view CellReader::text(std::size_t cell) const {
  const TypedCell& typed = (*this)[cell];
  if (typed.kind == TypedCell::empty || typed.kind == TypedCell::text) return typed.characters;
  auto& [row, text] = spellings_[cell];
  if (row == row_) return text;
  row = row_;
  text.clear();
  typed.kind == TypedCell::integer ? append_integer(text, typed.whole) : append_number(text, typed.value);
  if (text.empty()) text = typed.value < 0 ? "-inf" : "inf";
  return text;
}

void CellReader::fail() const { throw InputError(file_, 0, "the file is damaged or cut short"); }

}  // namespace quire
