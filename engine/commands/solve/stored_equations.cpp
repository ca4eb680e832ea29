#include "engine/commands/solve/stored_equations.h"

#include <algorithm>

#include "engine/linear/memory_estimates.h"

namespace quire {
namespace {

constexpr const char* kLinearStripTable = "linear-strips";

}  // namespace

StripPacker::StripPacker(Runtime& runtime, StripExtent& extent)
    : table_(runtime.pager().table(kLinearStripTable)), tuning_(runtime.tuning()), extent_(extent) {}

void StripPacker::add(std::span<const std::byte> group) {
  pending_.insert(pending_.end(), group.begin(), group.end());
  for_each_record(group.subspan(sizeof(StoredGroup)), [&](const ObservationRecord& record) { rows_ += record.rows; });
}

bool StripPacker::full() const {
  return rows_ >= 2 * tuning_.strip_observations || pending_.size() >= tuning_.page_bytes;
}

void StripPacker::flush() {
  if (pending_.empty()) return;
  Page page = table_.create(extent_.strips++, pending_.size());
  std::memcpy(page.data(), pending_.data(), pending_.size());
  extent_.most_rows = std::max<std::uint64_t>(extent_.most_rows, rows_);
  extent_.most_bytes =
      std::max<std::uint64_t>(extent_.most_bytes, pending_.size() * 3 / 2 + rows_ * estimate::kStripPerLinearRow);
  pending_.clear();
  rows_ = 0;
}

StoredEquations::StoredEquations(Pager& pager, const Grid& grid, const StripExtent& extent)
    : table_(pager.table(kLinearStripTable)), grid_(grid), extent_(extent) {}

void StoredEquations::linearise(std::size_t strip, Equations& out) const {
  const Page page = table_.read(strip);
  std::vector<Link> links;
  for (std::size_t at = 0; at < page.size();) {
    const auto& group = *reinterpret_cast<const StoredGroup*>(page.data() + at);
    at += sizeof group + group.record_bytes;
    out.add_group((1 << group.width) - 1);
    for_each_record(group.records(), [&](const ObservationRecord& record) {
      links.clear();
      for (const std::uint32_t block : record.indices()) links.push_back({block, grid_.width(block)});
      const auto place = static_cast<std::uint32_t>(reinterpret_cast<const double*>(&record) - page.data<double>());
      const Equations::Rows rows = out.add_observation(record.rows, links, place);
      for (std::uint32_t row = 0; row < record.rows; ++row) {
        rows.residual[row] = -record.right()[row];
        rows.local[row] = {};
        for (std::uint32_t j = 0; j < group.width; ++j) rows.local[row][j] = record.values()[j * record.rows + row];
      }
      std::copy(record.values() + group.width * record.rows, record.right(), rows.values);
    });
  }
}

}  // namespace quire
