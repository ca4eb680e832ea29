#pragma once

#include "engine/commands/solve/prepare/linear_preparation.h"

namespace quire {

/// A RowJoiner's user flushes it at least so often.
inline constexpr std::uint64_t kMostJoinedRows = 64;

struct MatrixRow {
  std::vector<std::uint32_t> columns;
  std::vector<double> values;
  double right = 0, sigma = 0;
};

/// Neighbouring rows with the same columns become one observation, so that their products run as matrix products.
class RowJoiner {
 public:
  explicit RowJoiner(const LinearPreparation::Sink& sink) : sink_(sink) {}

  void add(std::uint64_t index, const MatrixRow& row) {
    constexpr std::size_t kMostValues = 1 << 15;
    if (row.columns != columns_ || values_.size() >= kMostValues) flush();
    if (rows_++ == 0) first_row_ = index, columns_ = row.columns;
    for (const double value : row.values) values_.push_back(value / row.sigma);
    values_.push_back(row.right / row.sigma);
    values_.push_back(row.sigma);
  }

  void flush() {
    if (rows_ == 0) return;
    const auto count = static_cast<std::uint32_t>(columns_.size());
    bytes_.clear();
    const ObservationRecord header{first_row_, rows_, count, count, 0};
    const ObservationRecord& record = header.append_to(bytes_);
    // The right side and the sigmas follow the values like two more columns.
    for (std::size_t row = 0; row < rows_; ++row) {
      for (std::size_t j = 0; j < count + 2; ++j) record.values()[j * rows_ + row] = values_[row * (count + 2) + j];
    }
    std::copy(columns_.begin(), columns_.end(), record.indices().begin());
    sink_(bytes_);
    values_.clear();
    rows_ = 0;
  }

 private:
  const LinearPreparation::Sink& sink_;
  std::uint64_t first_row_ = 0;
  std::uint32_t rows_ = 0;
  std::vector<std::uint32_t> columns_;
  std::vector<double> values_;  // Row by row.
  Bytes bytes_;
};

}  // namespace quire
