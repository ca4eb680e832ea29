// A page starts with the offsets of its measurements.
#include "engine/model/measurement_list.h"

#include <algorithm>

#include "storage/invariant.h"
#include "storage/pager.h"

namespace quire {
namespace {

const std::byte* packed_measurement(const std::byte* page, std::size_t index) {
  return page + reinterpret_cast<const std::uint64_t*>(page)[index % MeasurementList::kPerPage];
}

void store_measurements(Table& table, std::uint32_t number, std::span<const Measurement> some) {
  std::size_t offset = sizeof(std::uint64_t) * some.size(), bytes = offset;
  for (const Measurement& measurement : some) bytes += measurement.packed_bytes();
  const Page page = table.create(number, bytes);
  for (std::size_t i = 0; i < some.size(); offset += some[i++].packed_bytes()) {
    page.data<std::uint64_t>()[i] = offset;
    some[i].pack(page.data() + offset);
  }
}

}  // namespace

const Measurement& MeasurementList::Iterator::operator*() const {
  if (index_ >= list_->paged_) return list_->latest_[index_ - list_->paged_];
  if (page_number_ != index_ / kPerPage) {
    page_number_ = index_ / kPerPage;
    const Page page = list_->home_.table->read(page_number_);
    page_.assign(page.data(), page.data() + page.size());
  }
  current_.unpack(packed_measurement(page_.data(), index_));
  return current_;
}

void MeasurementList::page_into(Pager& pager, std::string table) {
  home_.pager = &pager;
  home_.table = &pager.table(table);
  home_.name = std::move(table);
  home_.writable = true;
  if (empty()) home_.table->clear();
}

MeasurementList MeasurementList::scratch() const {
  constexpr std::uint32_t kLong = 8 * kPerPage;
  MeasurementList list;
  if (paged_ >= kLong) list.page_into(*home_.pager, home_.name + "-part");
  return list;
}

// NOLINTNEXTLINE(readability-const-return-type)
const Measurement MeasurementList::operator[](std::size_t index) const {
  ensure(index < size(), "an index names a measurement");
  if (index >= paged_) return latest_[index - paged_];
  Measurement measurement;
  measurement.unpack(packed_measurement(home_.table->read(index / kPerPage).data(), index));
  return measurement;
}

Measurement& MeasurementList::add(Measurement measurement) {
  while (home_.writable && latest_.size() >= 2 * std::size_t{kPerPage}) page_out(kPerPage);
  return latest_.emplace_back(std::move(measurement));
}

void MeasurementList::change(std::span<const std::uint32_t> indices,
                             const std::function<void(std::size_t, Measurement&)>& edit) {
  ensure(std::ranges::is_sorted(indices), "measurements are changed in their order");
  std::size_t nth = 0;
  while (nth < indices.size() && indices[nth] < paged_) {
    ensure(home_.writable, "a copy of a list leaves its pages alone");
    const std::uint32_t first = indices[nth] - indices[nth] % kPerPage, after = std::min(first + kPerPage, paged_);
    std::vector<Measurement> page;
    for (const Measurement& measurement : range(first, after)) page.push_back(measurement);
    for (; nth < indices.size() && indices[nth] < after; ++nth) edit(nth, page[indices[nth] - first]);
    store_measurements(*home_.table, first / kPerPage, page);
  }
  for (; nth < indices.size(); ++nth) edit(nth, latest_.at(indices[nth] - paged_));
}

// In place: no page is written before it has been read.
void MeasurementList::rewrite(const std::function<bool(std::uint32_t, Measurement&)>& edit) {
  MeasurementList kept;
  kept.home_ = home_;
  kept.home_.writable = home_.writable;
  std::uint32_t index = 0;
  for (Measurement measurement : *this) {
    if (edit(index++, measurement)) kept.add(std::move(measurement));
  }
  for (std::uint32_t page = kept.paged_ / kPerPage; home_.writable && page * kPerPage < paged_; ++page)
    home_.table->erase(page);
  *this = std::move(kept);
}

void MeasurementList::close() {
  while (!latest_.empty()) page_out(std::min<std::size_t>(kPerPage, latest_.size()));
  latest_.shrink_to_fit();
}

void MeasurementList::clear() {
  if (home_.writable) home_.table->clear();
  paged_ = 0;
  latest_.clear();
}

void MeasurementList::page_out(std::size_t count) {
  ensure(home_.writable && paged_ % kPerPage == 0, "only the last page of measurements is short");
  store_measurements(*home_.table, paged_ / kPerPage, std::span(latest_).first(count));
  paged_ += static_cast<std::uint32_t>(count);
  latest_.erase(latest_.begin(), latest_.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace quire
