// An observation partition: the linearised equations of one strip, which is all that the linear solver sees.
//
//     minimise Σ |residual + local·dp + Σ over links V_iᵀ·dx_i|²          rows already divided by their sigma
//
// dx are the unknowns of the reduced system, in blocks numbered by their place in the elimination order. dp are up to
// three unknowns that only one group of observations uses, such as a tie point; they are eliminated first.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "kernels/cpu/submatrix.h"

namespace quire {

/// A vector for the inner loops: it keeps its memory, and appends without initialising.
template <typename T>
class Appendable {
 public:
  T* append(std::size_t count = 1) {
    // One spare element lets the kernels read a whole vector register at the end.
    if (size_ + count >= capacity_) [[unlikely]]
      grow(size_ + count);
    size_ += count;
    return storage_.data() + (size_ - count);
  }
  T* reset(std::size_t count = 0) {
    size_ = 0;
    return append(count);
  }

  std::uint32_t size() const { return static_cast<std::uint32_t>(size_); }
  T& operator[](std::size_t index) { return storage_[index]; }
  const T& operator[](std::size_t index) const { return storage_[index]; }
  T& back() { return storage_[size_ - 1]; }
  T* begin() { return storage_.data(); }
  T* end() { return begin() + size_; }
  const T* begin() const { return storage_.data(); }
  const T* end() const { return begin() + size_; }

 private:
  [[gnu::noinline]] void grow(std::size_t size) {
    storage_.reserve(size * 5 / 4 + 16);  // Or resize would double it.
    storage_.resize(capacity_ = storage_.capacity());
  }

  std::vector<T> storage_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

using Pair = std::array<double, 2>;
using Triple = std::array<double, 3>;

inline double dot_three(const double* a, const double* b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

struct Equations {
  struct Observation {
    std::uint32_t first_row, rows;
    std::uint32_t first_link, links;
    std::uint32_t first_value;  ///< One row per linked unknown, with a value per row of the observation.
    std::uint32_t tag;          ///< The source's own.
    double weight;              ///< The source's own: a factor that it has put on the rows.
  };
  struct Group {
    std::uint32_t first_observation, observations;
    std::uint32_t first_row, rows;
    std::uint8_t free_axes;  ///< A bit for each local unknown; `local` is zero in the other columns.
    /// A local pivot is also singular against this. It lets unknowns of one unit share a scale, so that a ray along an
    /// axis is judged like any other.
    double scale;
  };

  Appendable<Group> groups;
  Appendable<Observation> observations;
  Appendable<Link> links;
  Appendable<double> values;
  Appendable<double> residual;
  Appendable<Triple> local;

  void clear() {
    groups.reset();
    observations.reset();
    links.reset();
    values.reset();
    residual.reset();
    local.reset();
  }

  void add_group(std::uint8_t free_axes) {
    *groups.append() = {observations.size(), 0, residual.size(), 0, free_axes, 0};
  }

  struct Rows {
    double* residual;
    Triple* local;
    double* values;
  };
  /// Adds to the last group. The links are in increasing order. The caller fills all that is returned.
  Rows add_observation(std::uint32_t rows, std::span<const Link> linked, std::uint32_t tag, double weight = 1) {
    const auto count = static_cast<std::uint32_t>(linked.size());
    *observations.append() = {residual.size(), rows, links.size(), count, values.size(), tag, weight};
    ++groups.back().observations;
    groups.back().rows += rows;
    std::size_t width = 0;
    Link* copy = links.append(count);
    for (const Link& link : linked) width += (*copy++ = link).width;
    return {residual.append(rows), local.append(rows), values.append(width * rows)};
  }

  std::span<const Observation> observations_of(const Group& group) const {
    return {observations.begin() + group.first_observation, group.observations};
  }
  std::span<const Link> links_of(const Observation& observation) const {
    return {links.begin() + observation.first_link, observation.links};
  }
};

/// Strips are sorted by their first block, so that each touches few partitions of the normal equations.
class EquationSource {
 public:
  virtual ~EquationSource() = default;
  virtual std::size_t strips() const = 0;
  /// Fills `out`, which comes cleared. Several threads call this at once.
  virtual void linearise(std::size_t strip, Equations& out) const = 0;
  /// About how many bytes the largest strip's Equations take.
  virtual std::size_t strip_bytes() const = 0;
  virtual void prefetch(std::size_t /*strip*/) const {}
};

}  // namespace quire
