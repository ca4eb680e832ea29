// Dense panel arithmetic behind one interface.
//
// A panel is a row-major rows × width matrix: a width × width diagonal block on top of the rows below it.
//
//     factor    [A11]      [L11]   A11 = L11·L11ᵀ          inverse   [Z11]   U = L21·L11⁻¹,  Z21 = −Z22·U
//               [A21]  →   [L21]   A21 = L21·L11ᵀ                    [Z21]   Z11 = (L11·L11ᵀ)⁻¹ − Uᵀ·Z21
//
// Only the lower triangle of A11 is read, and updates may leave anything above it. L11 has zeros above its diagonal.
// Z11 is stored whole. The same calls in the same order give the same bits, however they are split by open and close.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

namespace quire {

inline constexpr int kMaxPanelWidth = 384;  ///< The widest panel that the grid cuts.

struct Panel {
  double* values = nullptr;
  int rows = 0;
  int width = 0;
  /// Names the panel's finished contents, so that a device may keep its copy. A key is never used for other contents.
  /// With 0, nothing is kept.
  std::uint64_t key = 0;
};

/// Where the rows of a panel meet a later panel, its ancestor in the elimination tree.
struct Overlap {
  int first = 0;    ///< The earlier panel's first row that belongs to the ancestor's diagonal block.
  int columns = 0;  ///< How many rows from there belong to that block.
  /// For each row from `first` to the end, the ancestor's row; increasing. The leading `columns` are its columns too.
  std::span<const int> rows;
};

/// What became of an unknown. A held unknown has a zero column in L, its diagonal entry included, and takes no part in
/// anything after it; its row and column of Z are zero. Its row of L may hold anything finite.
enum class Pivot : std::uint8_t { regular, held, singular };

struct DeviceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Works on one panel at a time, for one thread. Host memory is up to date only after close, factor or finish_inverse.
/// Sources and ancestors stay valid until then; an Overlap is valid only during the call.
class PanelWorker {
 public:
  virtual ~PanelWorker() = default;

  virtual void open_factor(const Panel& target) = 0;
  /// target[rows, columns] −= source[first.., :] · source[first..first + columns, :]ᵀ
  virtual void subtract(const Panel& source, const Overlap& overlap) = 0;
  /// Factors and closes the open panel. An unknown that comes in as `held` stays so; a regular one becomes `singular`,
  /// and is held too, unless its pivot L(i,i)² exceeds least_pivots[i].
  virtual void factor(std::span<const double> least_pivots, std::span<Pivot> pivots) = 0;

  /// `inverse` receives Z, and `scratch`, of the same shape, is the worker's own until finish_inverse. The first
  /// opening passes the `factor`; a later one passes nullptr and goes on from what close left in `inverse` and
  /// `scratch`.
  virtual void open_inverse(const Panel* factor, const Panel& inverse, double* scratch) = 0;
  /// Z21 −= Z22·U, for the entries of Z22 that this finished panel of Z holds, and for their mirror images.
  virtual void gather(const Panel& ancestor, const Overlap& overlap) = 0;
  /// Completes Z11 and closes the open panel.
  virtual void finish_inverse() = 0;

  /// Leaves the open panel unfinished in host memory, for any worker of the same back end to open again.
  virtual void close() = 0;
};

class Backend {
 public:
  virtual ~Backend() = default;

  /// "cpu", or "opencl:N" followed by the device's name.
  virtual std::string name() const = 0;
  /// Workers of one back end may run at the same time.
  virtual std::unique_ptr<PanelWorker> make_worker() = 0;
  /// Resident host memory that may yet be taken, beyond what is held now, while workers handle panels up to this size.
  virtual std::size_t workspace_bytes(int workers, std::size_t panel_bytes) const = 0;
};

std::unique_ptr<Backend> make_cpu_backend();

}  // namespace quire
