// Parsing on every core, with one parser. Threads take pieces of whole lines and run the ordinary parser on them, and
// the records go to the sink in the file's order. A piece is thrown away if anything in it is unusual: an error, a
// warning, a quote that it cuts, or a row that changes how later ones are read. The caller then reads those lines
// itself, so results and messages are those of a single thread.
#pragma once

#include <functional>

#include "engine/formats/text/line_reader.h"
#include "engine/model/records.h"

namespace quire {

/// Reads a piece to its end into the sink, and says whether it was ordinary. Several threads call it at once.
using PieceParser = std::function<bool(LineReader piece, RecordSink& sink)>;

/// The sink's, or else one thread.
const Workers& workers_of(const RecordSink& sink);

/// What the pieces must keep to.
struct PieceRules {
  std::uint64_t most_records = UINT64_MAX;  ///< In all of them.
  std::uint64_t lines_together = 1;         ///< Each has a multiple of so many lines.
};

class ParallelLines {
 public:
  /// Call it after each record. Now and then it reads on, if the sink has workers, and returns how many records.
  std::uint64_t read_on(LineReader& lines, RecordSink& sink, const auto& parse, const PieceRules& rules = {}) {
    return lines.line() < next_try_ ? 0 : read_pieces(lines, sink, parse, rules);
  }

 private:
  std::uint64_t read_pieces(LineReader& lines, RecordSink& sink, const PieceParser& parse, const PieceRules& rules);

  // The first lines settle a file's habits, and are all there is of a small one.
  std::uint64_t next_try_ = 2000, pause_ = 2000;
};

}  // namespace quire
