#include "storage/external_sorter.h"

#include <algorithm>
#include <array>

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
  const RecordHeader* record;
};

constexpr std::size_t kFirstSortBuffer = 256 * kKiB;
constexpr std::size_t kSortOverhead = 2 * sizeof(SortEntry);

std::size_t record_span(std::size_t bytes) { return sizeof(RecordHeader) + (bytes + 7) / 8 * 8; }

// Least-significant-digit radix sort, on only those digits in which keys differ. Returns the sorted half.
SortEntry* radix_sort(SortEntry* from, SortEntry* to, std::size_t count) {
  constexpr int kBits = 11;
  constexpr std::uint64_t kMask = (1 << kBits) - 1;
  std::uint64_t varying = 0;
  bool sorted = true;
  for (std::size_t i = 1; i < count; ++i) {
    varying |= from[i].key ^ from[0].key;
    sorted &= from[i - 1].key <= from[i].key;
  }
  while (varying != 0 && !sorted) {
    const int shift = __builtin_ctzll(varying);
    varying &= ~(kMask << shift);
    std::array<std::uint32_t, kMask + 1> next{};
    for (std::size_t i = 0; i < count; ++i) ++next[from[i].key >> shift & kMask];
    std::uint32_t sum = 0;
    for (std::uint32_t& slot : next) sum += std::exchange(slot, sum);
    for (std::size_t i = 0; i < count; ++i) to[next[from[i].key >> shift & kMask]++] = from[i];
    std::swap(from, to);
  }
  return from;
}

// Packs records into pages. A page starts with the number of bytes used, and no record crosses its end.
class RunWriter {
 public:
  RunWriter(Table& table, SortedRuns& state, std::size_t expected_bytes)
      : table_(table), state_(state), first_(state.next_page), expected_(expected_bytes + sizeof(std::uint64_t)) {}

  void add(const RecordHeader& record) {
    const std::size_t span = record_span(record.bytes);
    if (!page_ || used() + span > page_.size()) {
      page_ = {};
      page_ = table_.create(state_.next_page++, std::max(std::min(kChunkBytes, expected_), span + sizeof used()));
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
  std::size_t expected_;
  Page page_;
};

}  // namespace

ExternalSorter::ExternalSorter(Pager& pager, Table& table, SortedRuns earlier)
    : pager_(pager),
      table_(table),
      state_(std::move(earlier)),
      capacity_(std::clamp(pager.budget().available() / 4, kFirstSortBuffer, 64 * kMiB)) {
  if (state_.next_page == 0) table.clear();
}

std::byte* ExternalSorter::add(std::uint64_t key, std::size_t bytes) {
  const std::size_t span = record_span(bytes);
  if (used_ + span + (count_ + 1) * kSortOverhead > buffer_.size()) {
    flush();
    // The buffer grows from run to run, so that a small sort takes little memory.
    const std::size_t size =
        std::max(span + kSortOverhead, std::clamp(4 * buffer_.size(), kFirstSortBuffer, capacity_));
    if (size != buffer_.size()) {
      buffer_ = {};
      buffer_ = pager_.budget().allocate(size);
    }
  }
  auto* record = reinterpret_cast<RecordHeader*>(buffer_.data() + used_);
  *record = {key, bytes};
  used_ += span;
  ++count_;
  return reinterpret_cast<std::byte*>(record + 1);
}

const SortedRuns& ExternalSorter::flush() {
  if (count_ == 0) return state_;
  auto* entries = reinterpret_cast<SortEntry*>(buffer_.data() + used_);
  for (std::size_t i = 0, offset = 0; i < count_; ++i) {
    const auto* record = reinterpret_cast<const RecordHeader*>(buffer_.data() + offset);
    entries[i] = {record->key, record};
    offset += record_span(record->bytes);
  }
  entries = radix_sort(entries, entries + count_, count_);
  RunWriter writer(table_, state_, used_);
  for (std::size_t i = 0; i < count_; ++i) {
    const auto* ahead = reinterpret_cast<const char*>(entries[std::min(i + 12, count_ - 1)].record);
    __builtin_prefetch(ahead);
    __builtin_prefetch(ahead + 63);
    writer.add(*entries[i].record);
  }
  state_.runs.push_back(writer.run());
  state_.records += count_;
  used_ = count_ = 0;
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
    RunWriter writer(table_, state_, kChunkBytes);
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
  Head head = heap_.front();
  Cursor& cursor = cursors_[head.cursor];
  cursor.run.offset += record_span(bytes().size());
  --records_;
  if (!load(cursor, head.key)) {
    head = heap_.back();
    heap_.pop_back();
    if (heap_.empty()) return false;
  }
  std::size_t hole = 0;
  for (std::size_t child = 1; child < heap_.size(); child = 2 * hole + 1) {
    if (child + 1 < heap_.size() && heap_[child + 1] < heap_[child]) ++child;
    if (head < heap_[child]) break;
    heap_[std::exchange(hole, child)] = heap_[child];
  }
  heap_[hole] = head;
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
