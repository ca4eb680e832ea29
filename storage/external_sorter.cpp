#include "storage/external_sorter.h"

#include <algorithm>
#include <array>
#include <bit>

#include "storage/codec.h"
#include "storage/units.h"

namespace quire {
namespace {

struct RecordHeader {
  std::uint64_t key;
  std::uint64_t bytes;
};

struct SortEntry {
  std::uint64_t key;
  std::uint32_t offset, span;  // In the buffer, in units of eight bytes.
};

constexpr std::size_t kFirstSortBuffer = 256 * kKiB;
constexpr std::size_t kSortOverhead = 2 * sizeof(SortEntry);

std::size_t record_span(std::size_t bytes) { return sizeof(RecordHeader) + (bytes + 7) / 8 * 8; }

// Least-significant-digit radix sort, on only those digits in which keys vary. Each part of the entries is counted and
// moved by one thread. Returns the sorted half.
SortEntry* radix_sort(SortEntry* from, SortEntry* to, std::size_t count, std::uint64_t varying,
                      const ExternalSorter::ForEach& for_each) {
  constexpr int kBits = 11;
  constexpr std::uint64_t kMask = (1 << kBits) - 1;
  constexpr std::size_t kLeastPart = 1 << 14, kMostParts = 8;
  std::vector<std::array<std::uint32_t, kMask + 1>> next(std::clamp<std::size_t>(count / kLeastPart, 1, kMostParts));
  const auto entries_of = [&](std::size_t part) {
    return std::span(from + part * count / next.size(), from + (part + 1) * count / next.size());
  };
  for (; varying != 0; std::swap(from, to)) {
    const int shift = std::countr_zero(varying);
    varying &= ~(kMask << shift);
    for_each(next.size(), [&, shift](std::size_t part, int /*thread*/) {
      next[part] = {};
      for (const SortEntry& entry : entries_of(part)) ++next[part][entry.key >> shift & kMask];
    });
    std::uint32_t sum = 0;
    for (std::size_t digit = 0; digit <= kMask; ++digit) {
      for (auto& of_part : next) sum += std::exchange(of_part[digit], sum);
    }
    for_each(next.size(), [&, shift, to](std::size_t part, int /*thread*/) {
      auto& places = next[part];
      for (const SortEntry& entry : entries_of(part)) to[places[entry.key >> shift & kMask]++] = entry;
    });
  }
  return from;
}

void for_each_in_turn(std::size_t count, const std::function<void(std::size_t, int)>& task) {
  for (std::size_t index = 0; index < count; ++index) task(index, 0);
}

SortEntry* end_of_entries(const Buffer& buffer) { return buffer.data<SortEntry>() + buffer.size() / sizeof(SortEntry); }

// Packs records into pages. A page starts with the number of bytes used, and no record crosses its end.
class RunWriter {
 public:
  RunWriter(Table& table, SortedRuns& state) : table_(table), state_(state), first_(state.next_page) {}

  void add(const RecordHeader& record) {
    const std::size_t span = record_span(record.bytes);
    if (!page_ || used() + span > page_.size()) {
      page_ = {};
      page_ = table_.create(state_.next_page++, std::max(kChunkBytes, span + sizeof used()));
      used() = sizeof used();
    }
    std::memcpy(page_.data() + used(), &record, span);
    used() += span;
  }
  SortedRuns::Run run() const { return {first_, state_.next_page, sizeof(std::uint64_t)}; }

 private:
  std::uint64_t& used() { return *page_.data<std::uint64_t>(); }

  Table& table_;
  SortedRuns& state_;
  std::uint64_t first_;
  Page page_;
};

}  // namespace

ExternalSorter::ExternalSorter(Pager& pager, Table& table, SortedRuns earlier, ForEach for_each)
    : for_each_(for_each ? std::move(for_each) : for_each_in_turn),
      pager_(pager),
      table_(table),
      state_(std::move(earlier)),
      capacity_(std::clamp(pager.budget().available() / 4, kFirstSortBuffer, 64 * kMiB)) {
  if (state_.next_page == 0) table.clear();
}

void ExternalSorter::start_run(std::size_t span) {
  flush();
  // The buffer grows from run to run, so that a small sort takes little memory.
  const std::size_t size =
      std::max(span + kSortOverhead + 8, std::clamp(4 * buffer_.size(), kFirstSortBuffer, capacity_)) /
      sizeof(SortEntry) * sizeof(SortEntry);
  if (size == buffer_.size()) return;
  buffer_ = {};
  buffer_ = pager_.budget().allocate(size);
}

void ExternalSorter::expect(std::size_t bytes) {
  if (used_ + count_ * kSortOverhead + std::min(bytes, buffer_.size() / 4) > buffer_.size()) start_run(0);
}

std::byte* ExternalSorter::add(std::uint64_t key, std::size_t bytes) {
  const std::size_t span = record_span(bytes);
  if (used_ + span + (count_ + 1) * kSortOverhead > buffer_.size()) start_run(span);
  auto* record = reinterpret_cast<RecordHeader*>(buffer_.data() + used_);
  *record = {key, bytes};
  // Records fill the buffer from its start, and their entries from its end.
  SortEntry* entry = end_of_entries(buffer_) - ++count_;
  *entry = {key, static_cast<std::uint32_t>(used_ / 8), static_cast<std::uint32_t>(span / 8)};
  if (count_ > 1) varying_ |= key ^ entry[1].key, in_order_ &= entry[1].key <= key;
  used_ += span;
  return reinterpret_cast<std::byte*>(record + 1);
}

const SortedRuns& ExternalSorter::flush() {
  if (count_ == 0) return state_;
  SortEntry* entries = end_of_entries(buffer_) - count_;
  std::reverse(entries, entries + count_);
  if (!in_order_) entries = radix_sort(entries, entries - count_, count_, varying_, for_each_);
  std::vector<std::size_t> firsts, sizes;  // By page.
  for (std::size_t i = 0; i < count_; ++i) {
    const std::size_t span = std::size_t{8} * entries[i].span;
    if (i == 0 || sizes.back() + span > kChunkBytes) firsts.push_back(i), sizes.push_back(sizeof(std::uint64_t));
    sizes.back() += span;
  }
  firsts.push_back(count_);
  const auto fill_page = [&](std::size_t index, int /*thread*/) {
    // Pages of one size can reuse each other's memory.
    const Page page =
        table_.create(state_.next_page + index, std::max(sizes[index], sizes.size() > 1 ? kChunkBytes : 0));
    *page.data<std::uint64_t>() = sizes[index];
    const auto* words = buffer_.data<std::uint64_t>();
    auto* out = page.data<std::uint64_t>() + 1;
    for (std::size_t i = firsts[index]; i < firsts[index + 1]; ++i) {
      const std::uint64_t* ahead = words + entries[std::min(i + 12, count_ - 1)].offset;
      __builtin_prefetch(ahead), __builtin_prefetch(ahead + 7);
      out = std::copy_n(words + entries[i].offset, entries[i].span, out);
    }
  };
  for_each_(sizes.size(), fill_page);
  state_.runs.push_back({state_.next_page, state_.next_page + sizes.size(), sizeof(std::uint64_t)});
  state_.next_page += sizes.size();
  state_.records += count_;
  used_ = count_ = varying_ = 0;
  in_order_ = true;
  return state_;
}

SortedRuns ExternalSorter::finish() {
  flush();
  buffer_ = {};
  const std::size_t fan_in = std::max<std::size_t>(4, capacity_ / kChunkBytes);
  // Only neighbours are merged, which keeps equal keys in their order.
  for (std::size_t first = 0; state_.runs.size() > fan_in; ++first) {
    if (first + 2 > state_.runs.size()) first = 0;
    const std::size_t count = std::min({fan_in, state_.runs.size() - fan_in + 1, state_.runs.size() - first});
    const auto begin = state_.runs.begin() + first;
    RunWriter writer(table_, state_);
    for (SortedReader reader(table_, {{begin, begin + count}}); reader.next();) {
      writer.add(*(reinterpret_cast<const RecordHeader*>(reader.bytes().data()) - 1));
    }
    *begin = writer.run();
    state_.runs.erase(begin + 1, begin + count);
  }
  return state_;
}

SortedReader::SortedReader(Table& table, const SortedRuns& runs) : table_(table), records_(runs.records) {
  for (const SortedRuns::Run& run : runs.runs) {
    cursors_.push_back({run});
    if (std::uint64_t key = 0; load(cursors_.back(), key)) heap_.push_back({key, cursors_.size() - 1});
  }
  std::sort(heap_.begin(), heap_.end());
}

bool SortedReader::load(Cursor& cursor, std::uint64_t& key) {
  if (cursor.page && cursor.run.offset == *cursor.page.data<std::uint64_t>()) {
    cursor.page = {};
    table_.erase(cursor.run.page++);
    cursor.run.offset = sizeof(std::uint64_t);
  }
  if (cursor.run.page == cursor.run.end_page) return false;
  if (!cursor.page) {
    cursor.page = table_.read(cursor.run.page);
    if (cursor.run.page + 1 < cursor.run.end_page) table_.prefetch(cursor.run.page + 1);
  }
  key = reinterpret_cast<const RecordHeader*>(cursor.page.data() + cursor.run.offset)->key;
  return true;
}

bool SortedReader::next() {
  if (!std::exchange(started_, true) || heap_.empty()) return !heap_.empty();
  // Its two halves stay apart, since a load of both would wait for the store of the key.
  auto [key, index] = heap_.front();
  Cursor& cursor = cursors_[index];
  cursor.run.offset += record_span(bytes().size());
  --records_;
  if (!load(cursor, key)) {
    key = heap_.back().key, index = heap_.back().cursor;
    heap_.pop_back();
    if (heap_.empty()) return false;
  }
  std::size_t hole = 0;
  for (std::size_t child = 1; child < heap_.size(); child = 2 * hole + 1) {
    if (child + 1 < heap_.size() && heap_[child + 1] < heap_[child]) ++child;
    if (Head{key, index} < heap_[child]) break;
    heap_[std::exchange(hole, child)] = heap_[child];
  }
  heap_[hole].key = key, heap_[hole].cursor = index;
  return true;
}

std::span<const std::byte> SortedReader::bytes() const {
  const Cursor& cursor = cursors_[heap_.front().cursor];
  const auto* record = reinterpret_cast<const RecordHeader*>(cursor.page.data() + cursor.run.offset);
  return {reinterpret_cast<const std::byte*>(record + 1), record->bytes};
}

SortedRuns SortedReader::remaining() const {
  SortedRuns rest{{}, 0, records_};
  for (const Cursor& cursor : cursors_) rest.runs.push_back(cursor.run);
  return rest;
}

}  // namespace quire
