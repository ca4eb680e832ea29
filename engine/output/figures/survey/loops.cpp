// A tree grows outward from the known points, which one more node joins. Each line that is left over is closed by the
// shortest way through the tree and the lines before it.
#include "engine/output/figures/survey/loops.h"

#include <algorithm>

#include "engine/model/network.h"

namespace quire {
namespace {

class LoopFinder {
 public:
  LoopFinder(std::span<const PointPairIds> lines, const std::vector<bool>& known)
      : ground_(static_cast<std::uint32_t>(known.size())),
        ways_(ground_ + 1),
        parent_(ground_ + 1, kNone),
        depth_(ground_ + 1),
        came_from_(ground_ + 1, kNone) {
    for (const auto& [a, b] : lines) ways_[a].push_back(b), ways_[b].push_back(a);
    for (std::uint32_t point = 0; point < ground_; ++point) {
      if (known[point] && !ways_[point].empty()) ways_[ground_].push_back(point);
    }
    grow_tree(ground_);
    for (std::uint32_t point = 0; point < ground_; ++point) grow_tree(point);
    for (std::vector<std::uint32_t>& ways : ways_) ways.clear();
    for (std::uint32_t point = 0; point < ground_; ++point) {
      if (parent_[point] != point) open({point, parent_[point]});
    }
    for (const auto& [a, b] : lines) {
      if (parent_[a] != b && parent_[b] != a) left_over_.push_back({a, b});
    }
    std::ranges::stable_sort(left_over_, {},
                             [&](const PointPairIds& line) { return depth_[line[0]] + depth_[line[1]]; });
  }

  void run(const std::function<void(std::span<const std::uint32_t>)>& visit) {
    for (const PointPairIds& line : left_over_) {
      std::vector<std::uint32_t> route = shortest_way(line[0], line[1]);
      if (route.empty()) route = way_in_tree(line[0], line[1]);
      const auto ground = std::ranges::find(route, ground_);
      const bool closed = ground == route.end();
      std::rotate(route.begin(), closed ? std::ranges::min_element(route) : ground, route.end());
      closed ? route.push_back(route.front()) : void(route.erase(route.begin()));
      if (route[0] > route.back() || (closed && route[1] > route[route.size() - 2])) std::ranges::reverse(route);
      visit(route);
      open(line);
    }
  }

 private:
  void open(PointPairIds line) { ways_[line[0]].push_back(line[1]), ways_[line[1]].push_back(line[0]); }

  void grow_tree(std::uint32_t root) {
    if (parent_[root] != kNone) return;
    parent_[root] = root;
    std::vector queue = {root};
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const std::uint32_t point = queue[next];
      for (const std::uint32_t other : ways_[point]) {
        if (parent_[other] == kNone) parent_[other] = point, depth_[other] = depth_[point] + 1, queue.push_back(other);
      }
    }
  }

  // Empty if it is far, so that the work stays in proportion to the lines.
  std::vector<std::uint32_t> shortest_way(std::uint32_t from, std::uint32_t to) {
    constexpr std::size_t kMostSearched = 2000;
    std::vector queue = {to};
    came_from_[to] = to;
    for (std::size_t next = 0; next < queue.size() && came_from_[from] == kNone; ++next) {
      const std::uint32_t point = queue[next];
      if (queue.size() + ways_[point].size() > kMostSearched) continue;
      for (const std::uint32_t other : ways_[point]) {
        if (came_from_[other] == kNone) came_from_[other] = point, queue.push_back(other);
      }
    }
    std::vector<std::uint32_t> way;
    if (came_from_[from] != kNone) way.push_back(from);
    while (!way.empty() && way.back() != to) way.push_back(came_from_[way.back()]);
    for (const std::uint32_t point : queue) came_from_[point] = kNone;
    return way;
  }

  std::vector<std::uint32_t> way_in_tree(std::uint32_t from, std::uint32_t to) const {
    std::vector up = {from}, down = {to};
    while (up.back() != down.back()) {
      std::vector<std::uint32_t>& deeper = depth_[up.back()] >= depth_[down.back()] ? up : down;
      deeper.push_back(parent_[deeper.back()]);
    }
    up.insert(up.end(), down.rbegin() + 1, down.rend());
    return up;
  }

  std::uint32_t ground_;
  std::vector<std::vector<std::uint32_t>> ways_;
  std::vector<std::uint32_t> parent_, depth_, came_from_;
  std::vector<PointPairIds> left_over_;
};

}  // namespace

void for_each_loop(std::span<const PointPairIds> lines, const std::vector<bool>& known,
                   const std::function<void(std::span<const std::uint32_t>)>& visit) {
  if (!lines.empty()) LoopFinder(lines, known).run(visit);
}

}  // namespace quire
