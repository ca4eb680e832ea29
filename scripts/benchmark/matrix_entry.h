#pragma once

/// factor_benchmark writes the lower triangle of a reduced matrix as a run of these, for factor_peers to read.
struct MatrixEntry {
  int row;
  int column;
  double value;
};
