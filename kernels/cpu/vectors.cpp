#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

int widest_lanes() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 2;
  return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") ? 8 : 4;
#else
  return 2;
#endif
}

}  // namespace

int vector_lanes = widest_lanes();

}  // namespace quire
