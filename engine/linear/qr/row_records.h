// Rows of the reduced observation equations while they wait for their front.
//
// A record lists some blocks, and holds a few rows on the unknowns of those blocks. A row is stored from its leading
// column on, and ends with its right-hand side.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "engine/linear/qr/row_merge.h"
#include "storage/pager.h"

namespace quire {

struct RowRecordHeader {
  std::uint32_t key;  ///< A block of the supernode that takes the rows.
  std::uint32_t blocks, unknowns, rows;
};

static_assert(sizeof(RowRecordHeader) == 16, "it lies in pages; see storage/layout.h");

class RowRecord {
 public:
  explicit RowRecord(const std::byte* bytes) : header_(reinterpret_cast<const RowRecordHeader*>(bytes)) {}

  std::uint32_t key() const { return header_->key; }
  std::uint32_t rows() const { return header_->rows; }
  std::span<const std::uint32_t> blocks() const {
    return {reinterpret_cast<const std::uint32_t*>(header_ + 1), header_->blocks};
  }

  /// Calls visit(index, leading column, values) for each row.
  void for_each_row(const auto& visit) const {
    const double* next = reinterpret_cast<const double*>(header_ + 1) + (header_->blocks + 1) / 2;
    for (std::uint32_t index = 0; index < rows(); ++index) {
      const auto lead = static_cast<std::uint32_t>(*next);
      const std::span values(next + 1, header_->unknowns + 1 - lead);
      visit(index, lead, values);
      next += 1 + values.size();
    }
  }

 private:
  const RowRecordHeader* header_;
};

/// Cuts a sequence of rows into records that are small beside a page.
class RowRecordWriter {
 public:
  using Sink = std::function<void(std::uint32_t key, std::span<const std::byte> record)>;
  explicit RowRecordWriter(Sink sink) : sink_(std::move(sink)) {}

  /// The blocks are in increasing order, and the first is the key.
  void begin(std::span<const std::uint32_t> blocks, std::uint32_t unknowns);
  /// Space for the row, to be filled before the next call.
  double* add_row(std::uint32_t lead);
  /// Adds the band's rows that are not empty. The first `skipped` unknowns of its triangle are not the record's.
  void add_band(const Tiles& band, std::uint32_t skipped);
  void flush();

 private:
  Sink sink_;
  RowRecordHeader header_{};
  std::size_t header_doubles_ = 0;
  std::vector<double> buffer_;
};

/// The rows that finished supernodes pass up. In postorder, those for the next supernode are on top.
class RowStack {
 public:
  RowStack(Table& table, std::uint32_t& pages) : table_(table), pages_(pages) {
    if (pages > 0) top_ = table.modify(pages - 1);
  }

  bool empty() const { return pages_ == 0; }
  /// Valid until the next push or pop.
  RowRecord top() const { return RowRecord(top_.data() + used() - top_span()); }
  void push(std::span<const std::byte> record);
  void pop();

 private:
  // A page starts with the number of bytes used, and each record is followed by its size.
  std::uint64_t& used() const { return *top_.data<std::uint64_t>(); }
  std::uint64_t top_span() const { return top_.data<std::uint64_t>()[used() / sizeof used() - 1] + sizeof used(); }

  Table& table_;
  std::uint32_t& pages_;
  Page top_;
};

}  // namespace quire
