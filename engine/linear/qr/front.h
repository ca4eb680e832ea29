// The triangle of one supernode, on its own unknowns and those below them, and the rows that are merged into it.
//
// Each band and each chunk is a page, so a front may be larger than the memory. Chunks are swept through the bands
// several at a time, which pages the triangle once for all of them. Threads take a band each and hand the chunks on.
// Every band meets the chunks in the same order, however many threads or chunks there are.
#pragma once

#include "engine/linear/qr/qr.h"
#include "engine/linear/qr/row_merge.h"

namespace quire {

class Front {
 public:
  /// `room` is the memory for the chunks of one sweep.
  Front(Runtime& runtime, std::size_t room, QrProgress::Sweep& sweep);

  /// Turns to a triangle on this many unknowns, whose bands may exist already.
  void set_unknowns(std::uint32_t unknowns);
  const TriangleShape& shape() const { return shape_; }

  struct Band {
    Page page;
    Tiles tiles;
  };
  Band create_band(std::uint32_t index);
  Band read_band(std::uint32_t index) { return view(index, bands_.read(index)); }
  Band modify_band(std::uint32_t index) { return view(index, bands_.modify(index)); }
  void erase_band(std::uint32_t index) { bands_.erase(index); }

  /// Adds a row to the next sweep, or returns false if that is full. See Chunk::add_row.
  bool add_row(std::span<const std::uint32_t> columns, std::span<const double> values);
  bool sweeping() const { return sweep_.chunks > 0; }
  /// Takes the rows through some more bands: a second or so of work. No rows may be added until the sweep is over.
  void advance();

 private:
  Band view(std::uint32_t index, Page page) const;
  void sweep_bands(std::uint32_t first, std::uint32_t end, bool parallel);

  Runtime& runtime_;
  Table& bands_;
  Table& chunks_;
  std::size_t room_;
  QrProgress::Sweep& sweep_;
  TriangleShape shape_{0};
  bool fits_ = true;
  std::size_t most_chunks_ = 1;
  Page filling_;
};

}  // namespace quire
