// A·x ≈ b from Matrix Market files. All entries are sorted by row and column, which also brings duplicates together.
#pragma once

#include "engine/commands/solve/prepare/linear_preparation.h"
#include "engine/formats/matrix_market.h"

namespace quire {

struct MatrixFiles {
  std::filesystem::path matrix, right;
  std::filesystem::path sigmas;  ///< May be empty.
  /// If set, the files are cell files with the columns row, column and value, counted from 0, and this is A's size.
  std::optional<MatrixMarketHeader> spooled;

  std::vector<std::filesystem::path> all() const;
  /// The header of the matrix. Throws InputError unless the vectors fit it.
  MatrixMarketHeader check_sizes() const;
};

struct MatrixImport {
  std::uint32_t files_read = 0;
  std::uint64_t entries_read = 0;  ///< Of the next file.
  SortedRuns runs;
  std::uint64_t next_row = 0;

  void fields(auto& visit) { visit(files_read, entries_read, runs, next_row); }
};

void import_matrices(Runtime& runtime, const MatrixFiles& files, const MatrixMarketHeader& header, MatrixImport& state,
                     const LinearPreparation::Sink& sink);

}  // namespace quire
