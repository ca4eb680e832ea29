// A few rows of a linear problem A·x ≈ b that share their columns, as they are sorted and stored.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace quire {

using Bytes = std::vector<std::byte>;

/// The head of a record. Its arrays follow it, and records follow each other, all 8-byte aligned.
/// The values and the right side are whitened: multiplied by L⁻¹, where L·Lᵀ is the covariance of the rows.
struct ObservationRecord {
  std::uint64_t first_row;
  std::uint32_t rows, columns;
  std::uint32_t index_count;
  std::uint32_t correlated;

  /// Column after column.
  double* values() const { return reinterpret_cast<double*>(const_cast<ObservationRecord*>(this) + 1); }
  double* right() const { return values() + std::size_t{rows} * columns; }
  /// A sigma for each row, or if they are correlated all of L, row by row.
  std::span<double> noise() const { return {right() + rows, std::size_t{rows} * (correlated != 0 ? rows : 1)}; }
  /// The columns of A. In a strip, the blocks of the grid.
  std::span<std::uint32_t> indices() const {
    return {reinterpret_cast<std::uint32_t*>(noise().data() + noise().size()), index_count};
  }

  std::size_t bytes() const {
    const std::size_t doubles = std::size_t{rows} * (columns + 1 + (correlated != 0 ? rows : 1));
    return sizeof(*this) + sizeof(double) * (doubles + (index_count + 1) / 2);
  }
  /// Appends a record with this head and zeros in its arrays.
  ObservationRecord& append_to(Bytes& out) const {
    out.resize(out.size() + bytes());
    return *reinterpret_cast<ObservationRecord*>(out.data() + out.size() - bytes()) = *this;
  }
};

static_assert(sizeof(ObservationRecord) == 24, "it lies in pages; see storage/layout.h");

/// The first, if there are several.
inline const ObservationRecord& record_in(std::span<const std::byte> bytes) {
  return *reinterpret_cast<const ObservationRecord*>(bytes.data());
}

inline void for_each_record(std::span<const std::byte> bytes, const auto& visit) {
  while (!bytes.empty()) {
    const ObservationRecord& record = record_in(bytes);
    visit(record);
    bytes = bytes.subspan(record.bytes());
  }
}

/// The squares of whitened values below this can be summed without overflow.
inline constexpr double kLargestWhitened = 1e140;

}  // namespace quire
