#pragma once

#include <vector>

#include "kernels/opencl/panel_cache.h"
#include "kernels/opencl/tile_triangle.h"

namespace quire::opencl {

/// Updates are noted as they come and run in batches, each with a single transfer for its row maps. No command is in
/// flight between calls, so a caller may abandon a panel and free its memory at any time.
class TileWorker final : public PanelWorker {
 public:
  TileWorker(Device& device, PanelCache& cache) : cache_(cache), queue_(device), triangle_(queue_) {}

  void open_factor(const Panel& target) override;
  void subtract(const Panel& source, const Overlap& overlap) override { note(source, overlap); }
  void factor(std::span<const double> least_pivots, std::span<Pivot> pivots) override;
  void open_inverse(const Panel* factor, const Panel& inverse, double* scratch) override;
  void gather(const Panel& ancestor, const Overlap& overlap) override { note(ancestor, overlap); }
  void finish_inverse() override;
  void close() override;

  /// As TileBackend::decompose.
  void decompose(const Panel& matrix, std::span<const double> least_pivots, std::span<Pivot> pivots,
                 InverseFactors& result);

  /// The most memory that one worker takes in buffers, apart from the cache.
  static std::size_t buffer_bytes(const Device& device, std::size_t panel_bytes);

 private:
  struct Update {
    Panel other;
    int first, columns, rows, map;
  };

  void open(const Panel& panel, bool reads_values);
  void note(const Panel& other, const Overlap& overlap);
  void enqueue_updates();
  void enqueue_subtract(const Matrix& source, const Update& update);
  void enqueue_gather(const Matrix& ancestor, const Update& update);
  void subtract_transposed(const Matrix& target, const Matrix& left, const Matrix& right, Part part);
  Matrix pack(const Matrix& matrix);
  template <typename Function>
  void run(const Function& enqueue);
  void read_target();
  void release_target(bool finished);

  Matrix target() const { return target_->matrix(); }
  Matrix top() const { return target().row_range(0, panel_.width); }
  Matrix below() const { return target().row_range(panel_.width, panel_.rows - panel_.width); }
  Matrix u() const { return {u_.get(), {Layout::strips, panel_.rows - panel_.width, panel_.width}}; }

  PanelCache& cache_;
  Queue queue_;
  TileTriangle triangle_;
  Workspace packed_, u_;

  Panel panel_;
  double* scratch_ = nullptr;
  bool inverts_ = false;
  std::shared_ptr<Resident> target_;
  std::vector<Update> updates_;
  std::vector<int> maps_;
  std::vector<std::shared_ptr<const Resident>> in_use_;
};

}  // namespace quire::opencl
