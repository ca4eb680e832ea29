#include "kernels/workers.h"

#include <doctest/doctest.h>

#include <atomic>
#include <stdexcept>
#include <string>
#include <vector>

namespace quire::test {
namespace {

TEST_CASE("a stream finishes its pieces in order, and ends with the first that fails") {
  for (const int threads : {1, 2, 9}) {
    const Workers workers(threads);
    std::vector<int> pieces(threads);
    int next = 0, finished = 0;
    std::atomic<int> nested = 0;
    const auto work = [&](int worker) {
      if (pieces[worker] >= 500) throw std::runtime_error(std::to_string(pieces[worker]));
    };
    const auto finish = [&](int worker) {
      finished += pieces[worker] == finished;
      workers.run(3, [&](std::size_t /*index*/, int /*worker*/) { ++nested; });
    };
    CHECK_THROWS_WITH(workers.stream({[&](int worker) { return (pieces[worker] = next++) < 1000; }, work, finish}),
                      "500");
    CHECK(finished == 500);
    CHECK(nested == 1500);
  }
}

}  // namespace
}  // namespace quire::test
