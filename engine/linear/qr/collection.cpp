#include "engine/linear/qr/collection.h"

#include <bit>
#include <cstring>
#include <mutex>

#include "engine/linear/qr/qr.h"

namespace quire {
namespace {

constexpr std::uint32_t kMostCompressedUnknowns = 1023;

}  // namespace

RowCollector::RowCollector(MemoryBudget& budget, const Grid& grid, const EquationSource& source, double damping)
    : budget_(budget),
      source_(source),
      damping_(damping),
      strips_(strips_together(source.strip_bytes())),
      index_of_(grid.blocks()) {}

std::size_t RowCollector::strips_together(std::size_t strip_bytes) {
  return std::clamp<std::size_t>(2 * kMiB / std::max<std::size_t>(strip_bytes, 1), 1, 8);
}

std::size_t RowCollector::resident_bytes(const Grid& grid, std::size_t strip_bytes) {
  return (2 * strips_together(strip_bytes) + 1) * strip_bytes + sizeof(std::uint32_t) * grid.blocks();
}

std::size_t RowCollector::triangle_bytes(const Grid& grid) {
  TriangleShape widest{0};
  for (std::uint32_t column = 0; column < grid.blocks(); ++column) {
    std::uint32_t unknowns = 0;
    for (const std::uint32_t block : grid.pattern[column]) unknowns += grid.width(block);
    widest.unknowns = std::max(widest.unknowns, std::min(unknowns, kMostCompressedUnknowns));
  }
  return widest.bytes() + widest.chunk_bytes();
}

void RowCollector::collect(std::size_t first_strip, std::size_t end_strip, RowRecordWriter& writer, Squares& squares) {
  bundles_.clear();
  offsets_.clear();
  squares.blocks.clear();
  squares.sums.clear();
  for (std::size_t strip = first_strip; strip < end_strip; ++strip) {
    Equations& equations = strips_[strip - first_strip];
    equations.clear();
    source_.linearise(strip, equations);
    add_squares(equations, squares);
    list_bundles(equations);
  }
  std::stable_sort(bundles_.begin(), bundles_.end(),
                   [](const RowBundle& a, const RowBundle& b) { return a.lead < b.lead; });
  for (std::size_t first = 0, end = 0; first < bundles_.size(); first = end) {
    std::size_t rows = 0;
    touched_.clear();
    for (; end < bundles_.size() && bundles_[end].lead == bundles_[first].lead; ++end) {
      rows += bundles_[end].rows;
      for (const Link& link : bundles_[end].links()) {
        std::uint32_t& index = index_of_[link.block];
        if (index < touched_.size() && touched_[index].block == link.block) continue;
        index = static_cast<std::uint32_t>(touched_.size());
        touched_.push_back(link);
      }
    }
    shared_.clear();
    shared_.add(touched_);
    shared_.close();
    const auto bundles = std::span(bundles_).subspan(first, end - first);
    const bool pays = rows > shared_.unknowns() && shared_.unknowns() <= kMostCompressedUnknowns;
    pays ? compress(bundles, writer) : write(bundles, writer);
  }
}

void RowCollector::add_squares(const Equations& equations, Squares& squares) {
  for (const Equations::Observation& observation : equations.observations) {
    const double* value = &equations.values[observation.first_value];
    for (const Link& link : equations.links_of(observation)) {
      std::uint32_t& index = index_of_[link.block];
      if (index >= squares.blocks.size() || squares.blocks[index].block != link.block) {
        index = static_cast<std::uint32_t>(squares.blocks.size());
        squares.blocks.push_back(link);
        offsets_.push_back(static_cast<std::uint32_t>(squares.sums.size()));
        squares.sums.resize(squares.sums.size() + link.width);
      }
      for (double& sum : std::span(squares.sums).subspan(offsets_[index], link.width)) {
        for (std::uint32_t row = 0; row < observation.rows; ++row, ++value) sum += *value * *value;
      }
    }
  }
}

void RowCollector::list_bundles(const Equations& equations) {
  const auto add = [&](std::span<const Equations::Observation> observations, std::uint32_t rows, std::uint8_t axes) {
    const std::uint32_t used_up = damping_ > 0 ? 0 : std::popcount(axes);
    RowBundle bundle{&equations, observations, UINT32_MAX, rows - std::min(rows, used_up), axes};
    for (const Link& link : bundle.links()) bundle.lead = std::min(bundle.lead, link.block);
    if (!bundle.links().empty()) bundles_.push_back(bundle);
  };
  // The passes over the strips decide by the same call which local unknowns are held.
  elimination_.orthogonalise(equations, damping_);
  for (std::uint32_t index = 0; index < equations.groups.size(); ++index) {
    const Equations::Group& group = equations.groups[index];
    const std::uint8_t axes = group.free_axes & ~elimination_.locals[index].singular_axes;
    if (axes != 0 && group.observations > 0) {
      add(equations.observations_of(group), group.rows, axes);
      continue;
    }
    for (const Equations::Observation& observation : equations.observations_of(group))
      add({&observation, 1}, observation.rows, 0);
  }
}

void RowCollector::find_own_columns(const RowBundle& bundle) {
  own_.clear();
  own_.add(bundle.links());
  own_.close();
}

void RowCollector::write(std::span<const RowBundle> bundles, RowRecordWriter& writer) {
  const LocalRotation::Emit emit = [&](std::uint32_t lead, std::span<const double> values) {
    std::copy(values.begin(), values.end(), writer.add_row(lead));
  };
  for (const RowBundle& bundle : bundles) {
    find_own_columns(bundle);
    writer.begin(own_.blocks(), own_.unknowns());
    rotation_.eliminate(bundle, own_, damping_, emit);
    writer.flush();
  }
}

void RowCollector::compress(std::span<const RowBundle> bundles, RowRecordWriter& writer) {
  const TriangleShape shape{shared_.unknowns()};
  const std::size_t bytes = shape.bytes() + shape.chunk_bytes();
  if (triangle_.size() < bytes) {
    triangle_ = {};
    triangle_ = budget_.allocate(bytes);
  }
  std::memset(triangle_.data(), 0, bytes);
  const auto band = [&](std::uint32_t index) {
    return shape.band(index, triangle_.data<double>() + shape.bytes_before(index) / sizeof(double));
  };
  const Chunk chunk = shape.chunk(triangle_.data() + shape.bytes());
  const auto merge = [&] {
    for (std::uint32_t index = 0; index < shape.bands(); ++index) merge_into_band(band(index), chunk);
  };
  const LocalRotation::Emit emit = [&](std::uint32_t lead, std::span<const double> values) {
    if (chunk.full()) {
      merge();
      std::memset(&chunk.header, 0, shape.chunk_bytes());
    }
    chunk.add_row(std::span(columns_).subspan(lead), values);
  };
  for (const RowBundle& bundle : bundles) {
    find_own_columns(bundle);
    shared_.map(own_.blocks(), columns_);
    rotation_.eliminate(bundle, own_, damping_, emit);
  }
  merge();
  writer.begin(shared_.blocks(), shared_.unknowns());
  for (std::uint32_t index = 0; index < shape.bands(); ++index) writer.add_band(band(index), 0);
  writer.flush();
}

void collect_rows(Runtime& runtime, const Grid& grid, const EquationSource& source, double damping,
                  std::span<double> diagonal, std::uint64_t& next_strip, SortedRuns& rows) {
  const std::size_t threads = runtime.workers().size();
  const std::size_t together = RowCollector::strips_together(source.strip_bytes());
  const Reservation reservation = runtime.budget().reserve(
      threads * RowCollector::resident_bytes(grid, source.strip_bytes()), "for the equations of a few strips");
  std::vector<RowCollector> collectors;
  collectors.reserve(threads);
  while (collectors.size() < threads) collectors.emplace_back(runtime.budget(), grid, source, damping);
  std::vector<RowCollector::Squares> batch(8 * threads);
  ExternalSorter sorter(runtime.pager(), runtime.pager().table(kQrRowTable), rows);
  const BeforeCheckpoint hook(runtime, [&] { rows = sorter.flush(); });
  std::mutex mutex;

  while (next_strip < source.strips()) {
    std::size_t taken = 0;
    runtime.workers().run(threads, [&](std::size_t /*task*/, int worker) {
      std::size_t first = 0;
      // With the strip in the key, it does not matter which thread comes first.
      RowRecordWriter writer([&](std::uint32_t key, std::span<const std::byte> record) {
        const std::lock_guard lock(mutex);
        std::memcpy(sorter.add(std::uint64_t{key} << 32 | first, record.size()), record.data(), record.size());
      });
      while (true) {
        std::unique_lock lock(mutex);
        first = next_strip + taken * together;
        if (taken == batch.size() || first >= source.strips() || (taken > 0 && runtime.stop_requested())) return;
        RowCollector::Squares& squares = batch[taken++];
        lock.unlock();
        const std::size_t ahead = first + threads * together;
        for (std::size_t strip = ahead; strip < std::min(ahead + together, source.strips()); ++strip)
          source.prefetch(strip);
        collectors[worker].collect(first, std::min(first + together, source.strips()), writer, squares);
      }
    });
    for (const RowCollector::Squares& squares : std::span(batch).first(taken)) {
      const double* sum = squares.sums.data();
      for (const Link& link : squares.blocks) {
        for (double& entry : diagonal.subspan(grid.first_unknown[link.block], link.width)) entry += *sum++;
      }
    }
    next_strip = std::min<std::uint64_t>(next_strip + taken * together, source.strips());
    runtime.progress("rotating rows", static_cast<double>(next_strip), static_cast<double>(source.strips()), "strips");
    runtime.commit_point();
  }
  rows = sorter.flush();
}

}  // namespace quire
