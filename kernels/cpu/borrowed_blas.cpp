#include "kernels/cpu/borrowed_blas.h"

#include <cblas.h>

#include <mutex>

namespace quire {
namespace {

std::mutex borrowing;
int borrowers = 0, threads_of_host = 1;

}  // namespace

BorrowedBlas::BorrowedBlas(bool active) : active_(active) {
  const std::lock_guard lock(borrowing);
  if (active_ && borrowers++ == 0) threads_of_host = openblas_get_num_threads();
}

BorrowedBlas::~BorrowedBlas() {
  const std::lock_guard lock(borrowing);
  if (active_ && --borrowers == 0 && openblas_get_num_threads() != threads_of_host)
    openblas_set_num_threads(threads_of_host);
}

}  // namespace quire
