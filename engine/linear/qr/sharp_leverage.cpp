#include "engine/linear/qr/sharp_leverage.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace quire {
namespace {

constexpr std::uint32_t kPathColumns = 8;
using PathRow = std::array<double, kPathColumns>;
using PathGram = std::array<PathRow, kPathColumns>;

inline void add_path_row(double factor, const PathRow from, PathRow& to) {
#pragma GCC unroll 8
  for (std::uint32_t c = 0; c < kPathColumns; ++c) to[c] += factor * from[c];
}

// Forward substitution for a few columns X that lie within the rows of one panel.
class PathSubstitution {
 public:
  PathSubstitution(Table& factor, const Grid& grid) : factor_(factor), grid_(grid) {}

  void start(std::uint32_t panel) {
    panel_ = &grid_.panels[panel];
    x_.assign(panel_->rows, {});
    starts_.assign(1, 0);
    for (const std::uint32_t block : grid_.rows_of(*panel_)) starts_.push_back(starts_.back() + grid_.width(block));
  }
  PathRow* rows_of(std::uint32_t block) {
    const auto blocks = grid_.rows_of(*panel_);
    return &x_[starts_[std::lower_bound(blocks.begin(), blocks.end(), block) - blocks.begin()]];
  }

  /// (L⁻¹·X)ᵀ·(L⁻¹·X)
  PathGram finish() {
    PathGram gram{};
    while (true) {
      const Grid::PanelShape& panel = *panel_;
      substitute(panel);
      for (const PathRow& solved : std::span(x_).first(panel.width)) {
        for (std::uint32_t c = 0; c < kPathColumns; ++c) add_path_row(solved[c], solved, gram[c]);
      }
      if (panel.rows == panel.width) return gram;
      std::swap(x_, passed_);
      start(panel.parent);
      const PathRow* from = &passed_[panel.width];
      for (const std::uint32_t block : grid_.rows_of(panel).subspan(panel.end_block - panel.first_block)) {
        std::copy_n(from, grid_.width(block), rows_of(block));
        from += grid_.width(block);
      }
    }
  }

 private:
  void substitute(const Grid::PanelShape& panel) {
    const Page page = factor_.read(panel.page);
    const double* l = page.data<double>() + panel.offset;
    for (std::uint32_t i = 0; i < panel.rows; ++i, l += panel.width) {
      PathRow sum = x_[i];
      for (std::uint32_t k = 0; k < std::min(i, panel.width); ++k) add_path_row(-l[k], x_[k], sum);
      if (i < panel.width) {
        for (double& value : sum) value = l[i] != 0 ? value / l[i] : 0;
      }
      x_[i] = sum;
    }
  }

  Table& factor_;
  const Grid& grid_;
  const Grid::PanelShape* panel_ = nullptr;
  std::vector<std::uint32_t> starts_;
  std::vector<PathRow> x_, passed_;
};

// Rows wait until they fill the columns of a substitution. Y takes the first three, if their group has one.
class Sharpener {
 public:
  Sharpener(Table& factor, const Grid& grid, const StripWork& work, Leverage& leverage)
      : grid_(grid),
        equations_(work.equations),
        elimination_(work.elimination),
        leverage_(leverage),
        path_(factor, grid) {}

  void add(std::uint32_t group, const Equations::Observation& observation) {
    const auto slots = elimination_.slots_of(elimination_.locals[group]);
    const std::uint32_t panel = grid_.panel_of((slots.empty() ? equations_.links_of(observation) : slots)[0].block);
    const std::uint32_t owner = slots.empty() ? kNoGroup : group;
    const std::uint32_t together = observation.rows <= 3 ? observation.rows : 1;
    for (std::uint32_t first = 0; first < observation.rows; first += together) {
      if (panel != panel_ || owner != owner_ || columns_ + together > kPathColumns) flush();
      if (pieces_.empty()) begin(panel, owner);
      pieces_.push_back({observation.first_row + first, together, columns_});
      for (std::uint32_t row = first; row < first + together; ++row) place(observation, row, columns_++);
    }
  }

  void flush() {
    if (pieces_.empty()) return;
    const PathGram gram = path_.finish();
    for (const Piece& piece : pieces_) {
      const Triple* q = &elimination_.q[piece.first_row];
      for (std::uint32_t i = 0; i < piece.rows; ++i) {
        Leverage::Row& out = leverage_.rows[piece.first_row + i];
        const PathRow& products = gram[piece.column + i];
        for (std::uint32_t j = 0; j < piece.rows; ++j) out.hat[j] = dot(q[i], q[j].data()) + products[piece.column + j];
        if (owner_ != kNoGroup)
          out.shift = times_t({q[i][0] - products[0], q[i][1] - products[1], q[i][2] - products[2]});
      }
    }
    pieces_.clear();
    if (owner_ == kNoGroup) return;
    const auto& t = elimination_.locals[owner_].t;
    for (int i = 0; i < 3; ++i) {
      Triple row = {t[i][0], t[i][1], t[i][2]};
      const Triple plain = row;
      for (int k = 0; k < 3; ++k) row[k] += dot(plain, gram[k].data());
      leverage_.cofactors[owner_][i] = times_t(row);
    }
  }

 private:
  static constexpr std::uint32_t kNoGroup = UINT32_MAX;
  // Rows whose block of the hat matrix is wanted.
  struct Piece {
    std::uint32_t first_row, rows, column;
  };

  static double dot(const Triple& a, const double* b) { return std::inner_product(a.begin(), a.end(), b, 0.0); }
  Triple times_t(const Triple& u) const {
    const auto& t = elimination_.locals[owner_].t;
    return {dot(u, t[0]), dot(u, t[1]), dot(u, t[2])};
  }

  void for_each_row_of_y(const auto& visit) {
    if (owner_ == kNoGroup) return;
    const Elimination::Local& local = elimination_.locals[owner_];
    const double* y = &elimination_.y[local.first_y];
    for (const Link& slot : elimination_.slots_of(local)) {
      for (PathRow& x : std::span(path_.rows_of(slot.block), slot.width)) visit(std::exchange(y, y + 3), x);
    }
  }

  void begin(std::uint32_t panel, std::uint32_t owner) {
    panel_ = panel;
    owner_ = owner;
    columns_ = owner == kNoGroup ? 0 : 3;
    path_.start(panel);
    for_each_row_of_y([](const double* y, PathRow& x) { std::copy_n(y, 3, x.begin()); });
  }

  void place(const Equations::Observation& observation, std::uint32_t row, std::uint32_t column) {
    std::size_t value = observation.first_value + row;
    for (const Link& link : equations_.links_of(observation)) {
      for (PathRow& x : std::span(path_.rows_of(link.block), link.width))
        x[column] = equations_.values[std::exchange(value, value + observation.rows)];
    }
    const Triple& q = elimination_.q[observation.first_row + row];
    for_each_row_of_y([&](const double* y, PathRow& x) { x[column] -= dot(q, y); });
  }

  const Grid& grid_;
  const Equations& equations_;
  const Elimination& elimination_;
  Leverage& leverage_;
  PathSubstitution path_;
  std::vector<Piece> pieces_;
  std::uint32_t panel_ = 0, owner_ = kNoGroup, columns_ = 0;
};

}  // namespace

void sharpen_leverage(Table& factor, const Grid& grid, BlockColumns& inverse, const StripWork& work,
                      std::span<std::uint32_t> scratch, Leverage& leverage) {
  // A small factor is cheap to walk, so there more digits are kept.
  const double largest_harmless_terms = grid.entries < 100000 ? 1e4 : 1e8;
  const Equations& equations = work.equations;
  std::vector<double> variances;  // A block's start at scratch[block].
  {
    BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::read);
    for (const StripWork::Column& column : work.columns) {
      scratch[column.block] = static_cast<std::uint32_t>(variances.size());
      const double* values = cursor.values(column.block);
      const std::size_t width = grid.width(column.block);
      for (std::size_t j = 0; j < width; ++j) variances.push_back(values[j * (width + 1)]);
    }
  }
  const auto blunt = [&](const Equations::Observation& observation) {
    const double* value = &equations.values[observation.first_value];
    double terms = 0;
    for (const Link& link : equations.links_of(observation)) {
      for (const double variance : std::span(variances).subspan(scratch[link.block], link.width)) {
        for (std::uint32_t row = 0; row < observation.rows; ++row, ++value)
          terms += *value * *value * std::abs(variance);
      }
    }
    return terms > largest_harmless_terms;
  };

  Sharpener sharpener(factor, grid, work, leverage);
  for (std::uint32_t group = 0; group < equations.groups.size(); ++group) {
    const auto observations = equations.observations_of(equations.groups[group]);
    const bool mixed = work.elimination.locals[group].slots > 0;
    if (mixed && std::none_of(observations.begin(), observations.end(), blunt)) continue;
    for (const Equations::Observation& observation : observations) {
      if (mixed || blunt(observation)) sharpener.add(group, observation);
    }
  }
  sharpener.flush();
}

}  // namespace quire
