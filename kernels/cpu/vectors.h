// Short vectors of doubles, and the choice at run time of the widest that the processor has.
#pragma once

#include <cstdint>
#include <cstring>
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

template <int Lanes, int... Lane>
QUIRE_INLINE Vector<Lanes> gather(const auto& value, std::integer_sequence<int, Lane...> /*lanes*/) {
  return Vector<Lanes>{value(Lane)...};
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

/// Swaps the odd runs of `Step` lanes in a with the even ones in b.
template <int Lanes, int Step>
QUIRE_INLINE void exchange(Vector<Lanes>& a, Vector<Lanes>& b) {
  const Vector<Lanes> lower = shuffle<Lanes, detail::Exchange<Lanes, Step, false>>(a, b);
  b = shuffle<Lanes, detail::Exchange<Lanes, Step, true>>(a, b);
  a = lower;
}

/// Transposes the square whose rows are the `Lanes` vectors from `rows` on.
template <int Lanes, int Step = 1>
QUIRE_INLINE void transpose(Vector<Lanes>* rows) {
  if constexpr (Step < Lanes) {
    QUIRE_UNROLL for (int pair = 0; pair < Lanes / 2; ++pair) {
      const int i = pair / Step * 2 * Step + pair % Step;
      exchange<Lanes, Step>(rows[i], rows[i + Step]);
    }
    transpose<Lanes, 2 * Step>(rows);
  }
}

/// Two lanes from an even one on.
template <int Lanes>
QUIRE_INLINE Vector<2> pair_at(const Vector<Lanes>& vector, int lane) {
  Vector<2> pairs[Lanes / 2];
  std::memcpy(pairs, &vector, sizeof pairs);
  return pairs[lane / 2];
}

/// A vector of value(lane).
template <int Lanes>
QUIRE_INLINE Vector<Lanes> gather(const auto& value) {
  return detail::gather<Lanes>(value, std::make_integer_sequence<int, Lanes>());
}

/// columns[k][lane] = row(lane)[k]
template <int Lanes, int Count>
QUIRE_INLINE void gather_rows(const auto& row, Vector<Lanes> (&columns)[Count]) {
  if constexpr (Count < Lanes) {
    QUIRE_UNROLL for (int k = 0; k < Count; ++k) columns[k] = gather<Lanes>([&](int lane) { return row(lane)[k]; });
  } else {
    QUIRE_UNROLL for (int step = 0; step < Count; step += Lanes) {
      const int k = step + Lanes <= Count ? step : Count - Lanes;
      QUIRE_UNROLL for (int lane = 0; lane < Lanes; ++lane) columns[k + lane] = load<Lanes>(row(lane) + k);
      transpose<Lanes>(columns + k);
    }
  }
}

/// 8 with AVX-512, 4 with AVX2 and FMA, else 2. Tests lower it, to reach the code for every processor.
extern int vector_lanes;

namespace detail {
#ifdef __x86_64__
#define QUIRE_TARGET(features) __attribute__((target(features), flatten, noinline))
#else
#define QUIRE_TARGET(features)
#endif
template <typename Kernel, typename... Arguments>
QUIRE_TARGET("avx512f,avx512dq,avx512vl,avx2,fma")
void run_on_8(Arguments&&... arguments) {
  Kernel::template run<8>(arguments...);
}
template <typename Kernel, typename... Arguments>
QUIRE_TARGET("avx2,fma")
void run_on_4(Arguments&&... arguments) {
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
