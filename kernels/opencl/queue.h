#pragma once

#include <span>

#include "kernels/opencl/device.h"
#include "kernels/opencl/view.h"

namespace quire::opencl {

struct Matrix {
  cl_mem buffer = nullptr;
  View view;

  Matrix row_range(int first, int count) const { return {buffer, view.row_range(first, count)}; }
  Matrix corner(int rows, int columns) const { return {buffer, view.corner(rows, columns)}; }
  Matrix mapped(int map, int rows, int columns) const { return {buffer, view.mapped(map, rows, columns)}; }
  Matrix transpose() const { return {buffer, view.transpose()}; }
};

/// One thread's commands. They run in order, except that prefetches run beside them.
class Queue {
 public:
  explicit Queue(Device& device);

  Device& device() const { return device_; }

  /// Calls `enqueue` and waits for its commands, also when it throws: none outlives the host memory that it uses.
  template <typename Function>
  void run(const Function& enqueue) {
    try {
      enqueue();
      wait();
    } catch (...) {
      clFinish(transfers_.get());
      clFinish(commands_.get());
      throw;
    }
  }
  void wait();

  /// The lists of rows that mapped views refer to from now on.
  void set_maps(std::span<const int> maps);

  /// Where the source ends before the target does, the identity matrix continues it.
  void copy(const Matrix& target, const Matrix& source, Part part = Part::whole);
  /// target = left · right. `left` is row-major or a transposed run of strips, and `right` is in strips.
  void multiply(const Matrix& target, const Matrix& left, const Matrix& right, Part part = Part::whole);
  /// target −= left · right, with operands as for multiply.
  void subtract_product(const Matrix& target, const Matrix& left, const Matrix& right, Part part = Part::whole);
  /// The kernels of device/steps.cl.
  void factor_diagonal(cl_mem factor, cl_mem least, cl_mem states, int step);
  void decompose_step(int strips, cl_mem factor, cl_mem inverse, int tiles, int step, int first_strip);
  void substitute(int strips, cl_mem factor, cl_mem values, int tiles, bool of_identity);

  void clear(cl_mem buffer, std::size_t bytes);
  void write(cl_mem buffer, const void* host, std::size_t bytes);
  void read(cl_mem buffer, void* host, std::size_t bytes);
  /// A write that overlaps the commands. Those that need it, on any queue, come after an await of its event.
  Event prefetch(cl_mem buffer, const void* host, std::size_t bytes);
  void await(cl_event event);

 private:
  template <typename... Arguments>
  void launch(const Kernel& kernel, int tile_rows, int tile_columns, const Arguments&... arguments);
  void product(const Matrix& target, const Matrix& left, const Matrix& right, Part part, bool subtracts);

  Device& device_;
  CommandQueue commands_, transfers_;
  Kernel copy_, multiply_, factor_diagonal_, decompose_step_, substitute_;
  Buffer maps_;
  Event last_launch_;
};

}  // namespace quire::opencl
