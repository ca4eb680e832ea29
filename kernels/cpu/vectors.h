// Short vectors of doubles, and the choice at run time of the widest that the processor has.
#pragma once

#include <cstdint>
#include <type_traits>
#include <utility>

#define QUIRE_INLINE inline __attribute__((always_inline))
#define QUIRE_UNROLL _Pragma("GCC unroll 32")

namespace quire {

namespace detail {
template <int Lanes>
struct VectorOf {
  // GCC drops these attributes from an alias.
  typedef double Type __attribute__((vector_size(Lanes * 8)));
  typedef double Unaligned __attribute__((vector_size(Lanes * 8), aligned(8), may_alias));
  typedef std::int64_t Indices __attribute__((vector_size(Lanes * 8)));
};
template <>
struct VectorOf<1> {
  using Type = double;
  using Unaligned = double;
};
}  // namespace detail

template <int Lanes>
using Vector = typename detail::VectorOf<Lanes>::Type;

template <int Lanes>
QUIRE_INLINE Vector<Lanes> load(const double* from) {
  return *reinterpret_cast<const typename detail::VectorOf<Lanes>::Unaligned*>(from);
}
template <int Lanes>
QUIRE_INLINE void store(double* to, const Vector<Lanes>& value) {
  *reinterpret_cast<typename detail::VectorOf<Lanes>::Unaligned*>(to) = value;
}

namespace detail {
template <int Lanes, typename Pick, int... Lane>
QUIRE_INLINE Vector<Lanes> shuffle(const Vector<Lanes>& a, const Vector<Lanes>& b,
                                   std::integer_sequence<int, Lane...> /*lanes*/) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Pick::source(Lane)...);
#else
  return __builtin_shuffle(a, b, typename VectorOf<Lanes>::Indices{Pick::source(Lane)...});
#endif
}

template <int Lanes, int Step, bool Upper>
struct Exchange {
  static constexpr int source(int lane) { return ((lane & Step) != 0 ? Lanes + lane - Step : lane) + Upper * Step; }
};
}  // namespace detail

/// Each lane takes the lane `Pick::source(lane)` of a and b laid end to end.
template <int Lanes, typename Pick>
QUIRE_INLINE Vector<Lanes> shuffle(const Vector<Lanes>& a, const Vector<Lanes>& b) {
  return detail::shuffle<Lanes, Pick>(a, b, std::make_integer_sequence<int, Lanes>());
}

/// Transposes the square whose rows are the `Lanes` vectors from `rows` on.
template <int Lanes, int Step = 1>
QUIRE_INLINE void transpose(Vector<Lanes>* rows) {
  if constexpr (Step < Lanes) {
    QUIRE_UNROLL for (int pair = 0; pair < Lanes / 2; ++pair) {
      const int i = pair / Step * 2 * Step + pair % Step;
      const Vector<Lanes> lower = shuffle<Lanes, detail::Exchange<Lanes, Step, false>>(rows[i], rows[i + Step]);
      rows[i + Step] = shuffle<Lanes, detail::Exchange<Lanes, Step, true>>(rows[i], rows[i + Step]);
      rows[i] = lower;
    }
    transpose<Lanes, 2 * Step>(rows);
  }
}

/// 8 with AVX-512, 4 with AVX2 and FMA, else 2. Tests lower it, to reach the code for every processor.
extern int vector_lanes;

namespace detail {
#ifdef __x86_64__
#define QUIRE_TARGET(features) __attribute__((target(features)))
#else
#define QUIRE_TARGET(features)
#endif
template <typename Kernel, typename... Arguments>
QUIRE_TARGET("avx512f,avx512dq,avx512vl,avx2,fma")
[[gnu::flatten, gnu::noinline]] void run_on_8(Arguments&&... arguments) {
  Kernel::template run<8>(arguments...);
}
template <typename Kernel, typename... Arguments>
QUIRE_TARGET("avx2,fma")
[[gnu::flatten, gnu::noinline]] void run_on_4(Arguments&&... arguments) {
  Kernel::template run<4>(arguments...);
}
template <typename Kernel, typename... Arguments>
[[gnu::noinline]] void run_on_2(Arguments&&... arguments) {
  Kernel::template run<2>(arguments...);
}
}  // namespace detail

/// Calls `Kernel::run<Lanes>`, compiled for this processor together with all that it inlines. Vectors must not be
/// passed by value to a function that is not inlined.
template <typename Kernel, typename... Arguments>
void run_vectorised(Arguments&&... arguments) {
#ifdef __x86_64__
  if (vector_lanes == 8) return detail::run_on_8<Kernel>(arguments...);
  if (vector_lanes == 4) return detail::run_on_4<Kernel>(arguments...);
#endif
  detail::run_on_2<Kernel>(arguments...);
}

}  // namespace quire
