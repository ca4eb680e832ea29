#include "engine/linear/qr/row_records.h"

#include <cstring>

#include "storage/codec.h"

namespace quire {

void RowRecordWriter::begin(std::span<const std::uint32_t> blocks, std::uint32_t unknowns) {
  header_ = {blocks.front(), static_cast<std::uint32_t>(blocks.size()), unknowns, 0};
  header_doubles_ = sizeof header_ / sizeof(double) + (blocks.size() + 1) / 2;
  buffer_.assign(header_doubles_, 0);
  std::memcpy(&buffer_[sizeof header_ / sizeof(double)], blocks.data(), blocks.size_bytes());
}

double* RowRecordWriter::add_row(std::uint32_t lead) {
  constexpr std::size_t kRecordDoubles = 2048;
  if (buffer_.size() > std::max(kRecordDoubles, 8 * header_doubles_)) flush();
  ++header_.rows;
  buffer_.push_back(lead);
  const std::size_t start = buffer_.size();
  buffer_.resize(start + header_.unknowns + 1 - lead);
  return &buffer_[start];
}

void RowRecordWriter::add_band(const Tiles& band, std::uint32_t skipped) {
  const std::uint32_t unknowns = skipped + header_.unknowns;
  for (std::uint32_t lead = std::max(band.first, skipped); lead < std::min(band.first + band.rows, unknowns); ++lead) {
    const std::uint32_t row = lead - band.first;
    if (band.at(row, lead) != 0) band.copy_row(row, lead, unknowns + 1, add_row(lead - skipped));
  }
}

void RowRecordWriter::flush() {
  if (header_.rows == 0) return;
  std::memcpy(buffer_.data(), &header_, sizeof header_);
  sink_(header_.key, std::as_bytes(std::span(buffer_)));
  buffer_.resize(header_doubles_);
  header_.rows = 0;
}

void RowStack::push(std::span<const std::byte> record) {
  const std::uint64_t size = record.size();
  if (empty() || used() + size + sizeof size > top_.size()) {
    top_ = {};
    top_ = table_.create(pages_++, std::max<std::size_t>(kChunkBytes, size + 2 * sizeof size));
    used() = sizeof size;
  }
  std::memcpy(top_.data() + used(), record.data(), size);
  std::memcpy(top_.data() + used() + size, &size, sizeof size);
  used() += size + sizeof size;
}

void RowStack::pop() {
  used() -= top_span();
  if (used() > sizeof used()) return;
  top_ = {};
  table_.erase(--pages_);
  if (!empty()) top_ = table_.modify(pages_ - 1);
}

}  // namespace quire
