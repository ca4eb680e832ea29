#include "engine/linear/normal/elimination.h"

#include <algorithm>

#include "kernels/cpu/rays.h"
#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

[[gnu::noinline]] void sort_keys(std::vector<std::uint64_t>& keys) { std::sort(keys.begin(), keys.end()); }

// y += V·Q for one link.
QUIRE_INLINE void add_to_y(const double* values, std::uint32_t width, std::uint32_t rows, const Triple* q, double* y) {
  if (rows == 2) {
    const Triple first = q[0];
    const Triple second = q[1];
    for (std::uint32_t j = 0; j < width; ++j, y += 3) {
      const double a = values[2 * j];
      const double b = values[2 * j + 1];
      y[0] += a * first[0] + b * second[0], y[1] += a * first[1] + b * second[1], y[2] += a * first[2] + b * second[2];
    }
    return;
  }
  for (std::uint32_t j = 0; j < width; ++j) {
    for (std::uint32_t row = 0; row < rows; ++row) {
      for (int k = 0; k < 3; ++k) y[3 * j + k] += values[j * rows + row] * q[row][k];
    }
  }
}

// change −= Q·g with g = Qᵀ(residual + change), or without `residual` the same for `change` alone.
QUIRE_INLINE Triple take_out(const Triple* q, const double* residual, double* change, std::uint32_t rows) {
  Vector<2> xy{};
  double z = 0;
  for (std::uint32_t row = 0; row < rows; ++row) {
    const double value = residual != nullptr ? residual[row] + change[row] : change[row];
    xy += value * load<2>(q[row].data()), z += value * q[row][2];
  }
  const Triple g = {xy[0], xy[1], z};
  for (std::uint32_t row = 0; row < rows; ++row) change[row] -= dot_three(q[row].data(), g.data());
  return g;
}

// See Elimination::Local::rays.
QUIRE_INLINE std::uint32_t count_rays(const Equations& equations, const Equations::Group& group) {
  const auto observations = equations.observations_of(group);
  const Link* links = &equations.links[observations[0].first_link];
  const std::uint32_t count = observations.back().first_link + observations.back().links - observations[0].first_link;
  if (count == 0 || count > observations.size() || links[0].width < kLeastRayWidth || links[0].width > kMostRayWidth)
    return 0;
  for (std::uint32_t i = 0; i < count; ++i) {
    if (observations[i].rows != 2 || observations[i].links != 1) return 0;
    if (i > 0 && (links[i].width != links[0].width || links[i].block <= links[i - 1].block)) return 0;
  }
  return count;
}

struct MultiplyRows {
  template <int Lanes>
  QUIRE_INLINE static void run(const Equations& equations, const std::uint32_t* first_unknown, const double* dx,
                               double* product) {
    for (const Equations::Observation& observation : equations.observations) {
      const double* value = &equations.values[observation.first_value];
      double* sums = product + observation.first_row;
      if (observation.rows == 2) {
        Vector<2> sum{};
        for (const Link link : equations.links_of(observation)) {
          const double* step = dx + first_unknown[link.block];
          const double* end = step + link.width;
          for (; end - step >= 3; step += 3, value += 6) {
            sum += step[0] * load<2>(value) + step[1] * load<2>(value + 2) + step[2] * load<2>(value + 4);
          }
          for (; step != end; ++step, value += 2) sum += *step * load<2>(value);
        }
        store<2>(sums, sum);
        continue;
      }
      std::fill_n(sums, observation.rows, 0.0);
      for (const Link link : equations.links_of(observation)) {
        for (const double step : std::span(dx + first_unknown[link.block], link.width)) {
          for (std::uint32_t row = 0; row < observation.rows; ++row) sums[row] += *value++ * step;
        }
      }
    }
  }
};

}  // namespace

[[gnu::flatten]] double Elimination::reduce(const Equations& equations, Groups groups) {
  slots.reset();
  y.reset();
  y_of_link.reset(equations.links.size());
  std::copy(equations.residual.begin(), equations.residual.end(), residual.reset(equations.residual.size()));
  double energy = 0;
  std::vector<std::uint64_t> sorted;  // The block above the link's index.
  for (std::uint32_t index = 0; index < equations.groups.size(); ++index) {
    const Equations::Group& group = equations.groups[index];
    Local& local = locals[index];
    local.first_slot = slots.size();
    local.first_y = y.size();
    local.slots = local.rays = 0;
    if (group.free_axes == 0 || group.observations == 0) continue;
    const Triple g = take_out(&q[group.first_row], nullptr, &residual[group.first_row], group.rows);
    energy += dot_three(g.data(), g.data());
    if (groups == Groups::unless_rays) local.rays = count_rays(equations, group);
    if (local.rays > 0) continue;

    const auto observations = equations.observations_of(group);
    sorted.clear();
    for (std::uint32_t link = observations[0].first_link;
         link < observations.back().first_link + observations.back().links; ++link) {
      sorted.push_back(std::uint64_t{equations.links[link].block} << 32 | link);
    }
    if (!std::is_sorted(sorted.begin(), sorted.end())) sort_keys(sorted);
    std::uint32_t end = local.first_y;
    for (const std::uint64_t key : sorted) {
      const Link link = equations.links[key & 0xffffffff];
      if (local.slots == 0 || slots.back().block != link.block) {
        *slots.append() = link;
        ++local.slots;
        end += 3 * link.width;
      }
      y_of_link[key & 0xffffffff] = end - 3 * link.width;
    }
    std::fill_n(y.append(end - local.first_y), end - local.first_y, 0.0);

    for (const Equations::Observation& observation : observations) {
      const double* values = &equations.values[observation.first_value];
      for (std::uint32_t link = observation.first_link; link < observation.first_link + observation.links; ++link) {
        const std::uint32_t width = equations.links[link].width;
        add_to_y(values, width, observation.rows, &q[observation.first_row], &y[y_of_link[link]]);
        values += width * observation.rows;
      }
    }
  }
  return energy;
}

void multiply_rows(const Equations& equations, std::span<const std::uint32_t> first_unknown, const double* dx,
                   double* product) {
  run_vectorised<MultiplyRows>(equations, first_unknown.data(), dx, product);
}

Triple substitute_local(const Equations& equations, const Elimination& elimination, std::size_t index, double* change) {
  const Equations::Group& group = equations.groups[index];
  if (group.free_axes == 0) return {};
  const Triple g = take_out(&elimination.q[group.first_row], &equations.residual[group.first_row],
                            change + group.first_row, group.rows);
  const auto& t = elimination.locals[index].t;
  return {-dot_three(t[0], g.data()), -dot_three(t[1], g.data()), -dot_three(t[2], g.data())};
}

}  // namespace quire
