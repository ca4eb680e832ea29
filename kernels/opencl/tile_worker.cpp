#include "kernels/opencl/tile_worker.h"

#include <algorithm>

namespace quire::opencl {
namespace {

constexpr std::size_t kUpdatesPerBatch = 64;
constexpr std::size_t kMapEntriesPerBatch = 1 << 17;
constexpr int kTermsPerProduct = 256;  ///< Longer sums are cut, to keep their operands in the cache.
constexpr std::size_t kPanelsInFlight = 2;
constexpr std::size_t kBytesInFlight = 16 << 20;  ///< Beyond kPanelsInFlight, for small panels.

}  // namespace

std::size_t TileWorker::buffer_bytes(const Device& device, std::size_t panel_bytes) {
  const std::size_t square = sizeof(double) * kMaxPanelWidth * (kMaxPanelWidth + kTile);
  const std::size_t maps = 4 * sizeof(int) * kMapEntriesPerBatch;
  const std::size_t copies = device.in_place() ? 0 : (1 + kPanelsInFlight) * panel_bytes + kBytesInFlight;
  return panel_bytes + square + TileTriangle::solve_bytes(device) + maps + copies;
}

// Lets go of the operands when the commands have ended, well or not: the caller may then reuse their addresses.
template <typename Function>
void TileWorker::run(const Function& enqueue) {
  try {
    queue_.run(enqueue);
  } catch (...) {
    in_use_.clear();
    release_target(false);
    throw;
  }
  in_use_.clear();
}

void TileWorker::open(const Panel& panel, bool reads_values) {
  release_target(false);
  panel_ = panel;
  const Device& device = queue_.device();
  const View view = panel_view(panel);
  Buffer buffer = device.in_place()
                      ? device.allocate(view.stored_bytes(), CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR, panel.values)
                      : device.allocate(view.stored_bytes());
  target_ = std::make_shared<Resident>(Resident{std::move(buffer), view});
  if (reads_values && !device.in_place()) queue_.write(target().buffer, panel.values, view.stored_bytes());
}

// In place this copies nothing, but it is what makes the host's memory valid.
void TileWorker::read_target() { queue_.read(target().buffer, panel_.values, target_->view.stored_bytes()); }

void TileWorker::release_target(bool finished) {
  if (finished && !queue_.device().in_place()) cache_.keep(panel_.key, target_);
  target_.reset();
  updates_.clear();
  maps_.clear();
}

void TileWorker::note(const Panel& other, const Overlap& overlap) {
  if (overlap.columns == 0) return;
  updates_.push_back(
      {other, overlap.first, overlap.columns, static_cast<int>(overlap.rows.size()), static_cast<int>(maps_.size())});
  maps_.insert(maps_.end(), overlap.rows.begin(), overlap.rows.end());
  if (updates_.size() >= kUpdatesPerBatch || maps_.size() >= kMapEntriesPerBatch) run([&] { enqueue_updates(); });
}

void TileWorker::enqueue_updates() {
  if (updates_.empty()) return;
  queue_.set_maps(maps_);
  // Copies that commands still need cannot leave the device, so only so many are sent ahead.
  const Device& device = queue_.device();
  const std::size_t allowance =
      device.info().shares_host_memory ? kBytesInFlight : std::max(kBytesInFlight, cache_.capacity() / 64);
  std::size_t held = 0;
  for (const Update& update : updates_) {
    const std::size_t bytes = device.in_place() ? 0 : panel_view(update.other).stored_bytes();
    if (in_use_.size() >= kPanelsInFlight && held + bytes > allowance) {
      queue_.wait();
      in_use_.clear();
      held = 0;
    }
    held += bytes;
    const Matrix other = in_use_.emplace_back(cache_.fetch(update.other, queue_))->matrix();
    inverts_ ? enqueue_gather(other, update) : enqueue_subtract(other, update);
  }
  updates_.clear();
  maps_.clear();
}

Matrix TileWorker::pack(const Matrix& matrix) {
  const View layout{Layout::strips, matrix.view.rows, matrix.view.columns};
  const Matrix strips{packed_.reserve(queue_.device(), layout.stored_bytes()), layout};
  queue_.copy(strips, matrix);
  return strips;
}

void TileWorker::close() {
  run([&] {
    enqueue_updates();
    read_target();
    if (inverts_) queue_.read(u_.get(), scratch_, u().view.stored_bytes());
  });
  release_target(false);
}

void TileWorker::open_factor(const Panel& target) {
  inverts_ = false;
  run([&] { open(target, true); });
}

void TileWorker::enqueue_subtract(const Matrix& source, const Update& update) {
  const Matrix right = pack(source.row_range(update.first, update.columns).transpose());
  queue_.subtract_product(target().mapped(update.map, update.rows, update.columns),
                          source.row_range(update.first, update.rows), right, Part::lower);
}

void TileWorker::factor(std::span<const double> least_pivots, std::span<Pivot> pivots) {
  run([&] {
    enqueue_updates();
    triangle_.load(top());
    triangle_.decompose(least_pivots, pivots, TileTriangle::Steps::forward);
    queue_.copy(top(), triangle_.factor(), Part::lower_and_zeros);
    triangle_.solve(below(), packed_);
    read_target();
  });
  release_target(true);
}

void TileWorker::open_inverse(const Panel* factor, const Panel& inverse, double* scratch) {
  inverts_ = true;
  scratch_ = scratch;
  run([&] {
    open(inverse, factor == nullptr);
    u_.reserve(queue_.device(), u().view.stored_bytes());
    if (factor == nullptr) return queue_.write(u_.get(), scratch, u().view.stored_bytes());

    const Matrix l = in_use_.emplace_back(cache_.fetch(*factor, queue_))->matrix();
    triangle_.load(l.row_range(0, panel_.width));
    triangle_.invert();
    const Matrix x = triangle_.inverse();
    queue_.multiply(u(), l.row_range(panel_.width, panel_.rows - panel_.width), x);
    queue_.clear(target().buffer, target_->view.stored_bytes());
    queue_.multiply(top(), x.transpose(), x, Part::lower);
  });
}

// target −= leftᵀ · right
void TileWorker::subtract_transposed(const Matrix& target, const Matrix& left, const Matrix& right, Part part) {
  for (int first = 0; first < left.view.rows; first += kTermsPerProduct) {
    const int terms = std::min(kTermsPerProduct, left.view.rows - first);
    queue_.subtract_product(target, pack(left.row_range(first, terms)).transpose(), right.row_range(first, terms),
                            part);
  }
}

void TileWorker::enqueue_gather(const Matrix& ancestor, const Update& update) {
  const Matrix z = ancestor.mapped(update.map, update.rows, update.columns);
  const Matrix u_rows = u().row_range(update.first - panel_.width, update.rows);
  const Matrix z_rows = target().row_range(update.first, update.rows);
  const int mirrored = update.rows - update.columns;
  queue_.subtract_product(z_rows, z, u_rows.row_range(0, update.columns));
  subtract_transposed(z_rows.row_range(0, update.columns), z.row_range(update.columns, mirrored),
                      u_rows.row_range(update.columns, mirrored), Part::whole);
}

void TileWorker::finish_inverse() {
  run([&] {
    enqueue_updates();
    subtract_transposed(top(), below(), u(), Part::lower);
    queue_.copy(top().transpose(), top(), Part::lower);
    read_target();
  });
  release_target(true);
}

void TileWorker::decompose(const Panel& matrix, std::span<const double> least_pivots, std::span<Pivot> pivots,
                           InverseFactors& result) {
  const auto width = static_cast<std::size_t>(matrix.width);
  result.s.resize(width * width);
  result.d.resize(width);
  run([&] {
    const Panel square{matrix.values, matrix.width, matrix.width};
    open({result.s.data(), matrix.width, matrix.width}, false);
    triangle_.load(in_use_.emplace_back(cache_.fetch(square, queue_))->matrix());
    triangle_.decompose(least_pivots, pivots, TileTriangle::Steps::both);
    queue_.copy(top(), triangle_.inverse(), Part::lower_and_zeros);
    read_target();
  });
  release_target(false);

  for (std::size_t row = 0; row < width; ++row) {
    const std::span<double> line(&result.s[row * width], row + 1);
    const double root = line.back();
    result.d[row] = root * root;
    const double scale = root > 0 ? 1 / root : 0;
    for (double& value : line) value *= scale;
    line.back() = 1;
  }
}

}  // namespace quire::opencl
