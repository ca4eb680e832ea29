// Up the supernodes: each merges its children's rows and its own into a front, keeps the rows of its own unknowns as
// panels of L, and passes the rest of the triangle to its parent.
#include <cmath>
#include <numeric>

#include "engine/linear/qr/collection.h"
#include "engine/linear/qr/front.h"
#include "engine/linear/qr/sharp_cofactors.h"
#include "kernels/cpu/dense.h"
#include "storage/codec.h"

namespace quire {
namespace {

class Multifrontal {
 public:
  Multifrontal(Runtime& runtime, const Grid& grid, std::span<const double> diagonal, double damping,
               QrProgress& progress, FactorProgress& factor)
      : runtime_(runtime),
        grid_(grid),
        diagonal_(diagonal),
        damping_(damping),
        progress_(progress),
        factor_(factor),
        reader_(runtime.pager().table(kQrRowTable), progress.rows),
        more_(reader_.next()),
        stack_(runtime.pager().table(kQrStackTable), progress.stack_pages),
        writer_([this](std::uint32_t /*key*/, std::span<const std::byte> record) { stack_.push(record); }),
        front_(runtime, std::min(runtime.budget().available() / 3, runtime.tuning().window_bytes), progress.sweep) {}

  void run() {
    const BeforeCheckpoint hook(runtime_, [this] { progress_.rows.runs = reader_.remaining().runs; });
    while (progress_.supernode < grid_.supernodes.size()) {
      const std::uint32_t supernode = progress_.supernode;
      turn_to(grid_.supernodes[supernode]);
      while (progress_.supernode == supernode) {
        front_.sweeping() ? front_.advance() : take_step();
        runtime_.progress("merging rows", first_unknown_, grid_.unknowns(), "unknowns");
        runtime_.commit_point();
      }
    }
    progress_.rows = {};
  }

 private:
  using Step = QrProgress::Step;

  void turn_to(const Grid::Supernode& supernode) {
    supernode_ = &supernode;
    first_unknown_ = grid_.first_unknown[supernode.first_block];
    own_ = grid_.first_unknown[supernode.end_block] - first_unknown_;
    blocks_.clear();
    for (std::uint64_t entry = supernode.first_entry; entry < supernode.end_entry; ++entry) {
      const Link link = {grid_.row_blocks[entry], grid_.width(grid_.row_blocks[entry])};
      blocks_.add({&link, 1});
    }
    blocks_.close();
    front_.set_unknowns(blocks_.unknowns());
  }

  // Each step does a bounded piece of work, from `position` on.
  void take_step() {
    switch (progress_.step) {
      case Step::open:
        return open();
      case Step::gather:
        return gather();
      case Step::judge:
        return judge();
      case Step::store:
        return store();
      case Step::pass_up:
        return pass_up();
    }
  }

  void go_to(Step step, std::uint32_t position = 0) {
    progress_.step = step;
    progress_.position = position;
  }

  // The damping rows are a triangle already.
  void open() {
    const Front::Band band = front_.create_band(progress_.position);
    for (std::uint32_t row = 0, k = band.tiles.first; damping_ > 0 && row < band.tiles.rows && k < own_; ++row, ++k)
      band.tiles.at(row, k) = std::sqrt(damping_ * diagonal_[first_unknown_ + k]);
    if (++progress_.position == front_.shape().bands()) go_to(Step::gather);
  }

  // The children come first: the rows of one of them then drop into the empty triangle with no arithmetic.
  void gather() {
    for (; !stack_.empty() && stack_.top().key() < supernode_->end_block; stack_.pop()) {
      if (!take(stack_.top())) return;
    }
    for (; more_ && reader_.key() >> 32 < supernode_->end_block; more_ = reader_.next()) {
      if (!take(RowRecord(reader_.bytes().data()))) return;
    }
    go_to(Step::judge);
  }

  // Returns false if the sweep is full before the record's end.
  bool take(const RowRecord& record) {
    blocks_.map(record.blocks(), columns_);
    record.for_each_row([&](std::uint32_t index, std::uint32_t lead, std::span<const double> values) {
      if (index == progress_.position && front_.add_row(std::span(columns_).subspan(lead), values))
        ++progress_.position;
    });
    if (progress_.position < record.rows()) return false;
    progress_.position = 0;
    return true;
  }

  // The row of an unknown that is held still says something about the later ones, so it is merged on without its first
  // entry (Heath, Some extensions of an algorithm for sparse linear least squares problems).
  void judge() {
    const Front::Band band = front_.modify_band(progress_.position / kBandRows);
    const std::uint32_t end = std::min(band.tiles.first + band.tiles.rows, own_);
    while (progress_.position < end && !front_.sweeping()) {
      const std::uint32_t k = progress_.position++;
      const std::uint32_t row = k - band.tiles.first;
      const std::uint32_t unknown = first_unknown_ + k;
      const double pivot = band.tiles.at(row, k);
      Pivot& verdict = factor_.pivots[unknown];
      if (verdict != Pivot::held)
        verdict = pivot * pivot > kQrSingularRatio * diagonal_[unknown] ? Pivot::regular : Pivot::singular;
      if (verdict == Pivot::regular || pivot == 0) continue;
      columns_.resize(blocks_.unknowns() - k);
      std::iota(columns_.begin(), columns_.end(), k + 1);
      std::vector<double> values;
      for (const std::uint32_t column : columns_) values.push_back(std::exchange(band.tiles.at(row, column), 0));
      band.tiles.at(row, k) = 0;
      front_.add_row(columns_, values);
    }
    if (progress_.position == own_) go_to(Step::store, grid_.panel_of(supernode_->first_block));
  }

  void store() {
    const Grid::PanelShape& panel = grid_.panels[progress_.position];
    const Grid::FactorPage& extent = grid_.pages[panel.page];
    Table& table = runtime_.pager().table(kFactorTable);
    Page page =
        panel.offset == 0 ? table.create(panel.page, extent.doubles * sizeof(double)) : table.modify(panel.page);
    const std::uint32_t first = grid_.first_unknown[panel.first_block] - first_unknown_;
    const std::uint32_t end = first + panel.width;
    for (std::uint32_t index = first / kBandRows; index * kBandRows < end; ++index)
      transpose(front_.read_band(index).tiles, first, end, page.data<double>() + panel.offset);
    if (++progress_.position == extent.end_panel) {
      factor_.pages_done = panel.page + 1;
      page.retire();
    }
    if (panel.end_block == supernode_->end_block) go_to(Step::pass_up);
  }

  // Copies the band's share of the rows `first` to `end` of R into their panel, with positive diagonal entries.
  void transpose(const Tiles& band, std::uint32_t first, std::uint32_t end, double* panel) {
    const std::uint32_t from = std::max(first, band.first);
    const std::uint32_t to = std::min(end, band.first + band.rows);
    std::array<double, kBandRows> signs{};
    for (std::uint32_t k = from; k < to; ++k) {
      const std::uint32_t row = k - band.first;
      const std::uint32_t unknown = first_unknown_ + k;
      const double pivot = band.at(row, k);
      signs[row] = pivot < 0 ? -1 : 1;
      factor_.forward[unknown] = signs[row] * band.at(row, blocks_.unknowns());
      factor_.ratios[unknown] = pivot != 0 ? static_cast<float>(pivot * pivot / diagonal_[unknown]) : 0;
    }
    for (std::uint32_t column = first; column < blocks_.unknowns(); ++column, panel += end - first) {
      for (std::uint32_t k = from; k < to; ++k)
        panel[k - first] = column < k ? 0 : signs[k - band.first] * band.at(k - band.first, column);
    }
  }

  void pass_up() {
    const std::uint32_t index = progress_.position++;
    if (own_ < blocks_.unknowns() && (index + 1) * kBandRows > own_) {
      writer_.begin(blocks_.blocks().subspan(supernode_->end_block - supernode_->first_block),
                    blocks_.unknowns() - own_);
      writer_.add_band(front_.read_band(index).tiles, own_);
      writer_.flush();
    }
    front_.erase_band(index);
    if (progress_.position < front_.shape().bands()) return;
    ++progress_.supernode;
    go_to(Step::open);
  }

  Runtime& runtime_;
  const Grid& grid_;
  std::span<const double> diagonal_;
  double damping_;
  QrProgress& progress_;
  FactorProgress& factor_;
  SortedReader reader_;
  bool more_;
  RowStack stack_;
  RowRecordWriter writer_;
  Front front_;

  const Grid::Supernode* supernode_ = nullptr;
  std::uint32_t first_unknown_ = 0;
  std::uint32_t own_ = 0;  // The supernode's unknowns, which lead the front.
  ColumnSet blocks_;
  std::vector<std::uint32_t> columns_;
};

// The lists of a front's blocks and columns, and a record in the making.
std::size_t front_list_bytes(const Grid& grid) { return 64 * kKiB + std::size_t{160} * grid.largest_front(); }

}  // namespace

void factor_qr(Runtime& runtime, const Grid& grid, std::span<const double> diagonal, double damping,
               QrProgress& progress, FactorProgress& factor) {
  // Also on continuing, since there may now be less memory to read the runs with.
  progress.rows = ExternalSorter(runtime.pager(), runtime.pager().table(kQrRowTable), progress.rows).finish();
  const Reservation lists = runtime.budget().reserve(front_list_bytes(grid), "for the widest front of this network");
  Multifrontal(runtime, grid, diagonal, damping, progress, factor).run();
  for (const char* table : kQrTables) runtime.pager().table(table).clear();
}

std::size_t least_qr_bytes(const Grid& grid, std::size_t strip_bytes, int threads) {
  // The reservation for a collector stands beside what it has come to hold.
  const std::size_t collecting =
      threads * (2 * RowCollector::resident_bytes(grid, strip_bytes) + RowCollector::triangle_bytes(grid));
  const TriangleShape widest{grid.largest_front()};
  const std::size_t merging =
      threads * (widest.band_bytes(0) + widest.chunk_bytes()) + grid.largest_page_bytes() + 2 * front_list_bytes(grid);
  const std::size_t sharpening = sharp_cofactor_bytes(grid) + grid.largest_page_bytes() + threads * kBlasWorkspaceBytes;
  // The sorter takes a quarter of what it finds.
  return (std::max({collecting, merging, sharpening}) + 6 * kChunkBytes) * 4 / 3;
}

}  // namespace quire
