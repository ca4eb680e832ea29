// split_doubles and join_doubles. A group of eight doubles becomes four symbols and 56 bytes of the rest.
//
// A top byte becomes half a symbol: its sign, and three bits for its magnitude. Two to a symbol halve zstd's time.
// The sign is flipped by the mantissa's last bit. Otherwise its patterns give zstd thousands of short matches, which
// save next to nothing and take three times as long as Huffman's code.
#include <algorithm>
#include <array>
#include <cstring>

#include "storage/word_coding.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace quire {
namespace {

constexpr std::size_t kDoubleBytes = 8;
constexpr std::size_t kLowBytes = 7;
constexpr std::size_t kWholeGroupBytes = kGroupWords * kDoubleBytes;
constexpr std::size_t kGroupSymbols = kGroupWords / 2;

// Code 0 is the magnitude of zero. Codes 1 to 6 span 29 powers of ten, and 7 is left for symbols of whole groups.
constexpr unsigned kLastCode = 6, kUsualCode = 4;
constexpr unsigned kSignOfHalf = 8;
constexpr std::uint8_t kZeroGroup = 0x07;
constexpr std::uint8_t kVerbatimGroup = 0x0f;

using TopBytes = std::array<std::uint8_t, 16>;  // By the half symbol.

TopBytes top_bytes(unsigned usual) {
  TopBytes tops{};
  for (unsigned code = 1; code <= kLastCode; ++code) tops[code] = (usual + code - kUsualCode) & 0x7f;
  for (unsigned code = 0; code <= kLastCode; ++code) tops[kSignOfHalf + code] = tops[code] | 0x80;
  return tops;
}

// Symbol i of a group holds the halves of doubles i and i + 4.
struct PlainGroups {
  static bool all_zero(const std::byte* group) {
    return std::all_of(group, group + kWholeGroupBytes, [](std::byte byte) { return byte == std::byte{0}; });
  }

  // False if a magnitude has no code.
  static bool split(const std::byte* group, const TopBytes& tops, WordParts to) {
    std::fill_n(to.symbols, kGroupSymbols, 0);
    for (std::size_t i = 0; i < kGroupWords; ++i, group += kDoubleBytes) {
      const auto* found =
          std::find(tops.begin(), tops.end(), static_cast<std::uint8_t>(group[kLowBytes] ^ group[0] << 7));
      if (found == tops.end()) return false;
      to.symbols[i % kGroupSymbols] |= (found - tops.begin()) << i / kGroupSymbols * 4;
      std::memcpy(to.rest + i * kLowBytes, group, kLowBytes);
    }
    return true;
  }

  static void join(WordParts from, const TopBytes& tops, std::byte* group) {
    for (std::size_t i = 0; i < kGroupWords; ++i, group += kDoubleBytes) {
      std::memcpy(group, from.rest + i * kLowBytes, kLowBytes);
      group[kLowBytes] = std::byte{tops[from.symbols[i % kGroupSymbols] >> i / kGroupSymbols * 4 & 0xf]} ^ group[0]
                                                                                                               << 7;
    }
  }
};

template <typename Groups>
WordParts split_groups(const std::byte* group, std::size_t count, const TopBytes tops, WordParts to) {
  for (const std::byte* const end = group + count * kDoubleBytes; group != end; group += kWholeGroupBytes) {
    if (Groups::all_zero(group)) {
      *to.symbols++ = kZeroGroup;
    } else if (Groups::split(group, tops, to)) {
      to = {to.symbols + kGroupSymbols, to.rest + kGroupWords * kLowBytes};
    } else {
      *to.symbols++ = kVerbatimGroup;
      to.rest = std::copy_n(group, kWholeGroupBytes, to.rest);
    }
  }
  return to;
}

template <typename Groups>
WordParts join_groups(WordParts from, std::byte* group, std::size_t count, const TopBytes tops) {
  for (const std::byte* const end = group + count * kDoubleBytes; group != end; group += kWholeGroupBytes) {
    if (*from.symbols == kZeroGroup) {
      std::memset(group, 0, kWholeGroupBytes);
      ++from.symbols;
    } else if (*from.symbols == kVerbatimGroup) {
      std::memcpy(group, from.rest, kWholeGroupBytes);
      from = {from.symbols + 1, from.rest + kWholeGroupBytes};
    } else {
      Groups::join(from, tops, group);
      from = {from.symbols + kGroupSymbols, from.rest + kGroupWords * kLowBytes};
    }
  }
  return from;
}

#ifdef __x86_64__
// The same bytes by shuffles, two doubles at a time. An index of -1 gives zero.
struct ShuffledGroups {
  static __m128i load(const void* at) { return _mm_loadu_si128(static_cast<const __m128i*>(at)); }
  static void store(void* at, __m128i bytes) { _mm_storeu_si128(static_cast<__m128i*>(at), bytes); }
  static __m128i flip_signs(__m128i doubles) { return doubles ^ _mm_slli_epi64(doubles, 63); }

  [[gnu::target("avx2")]] static bool all_zero(const std::byte* group) {
    const __m128i any = (load(group) | load(group + 16)) | (load(group + 32) | load(group + 48));
    return _mm_testz_si128(any, any) != 0;
  }

  [[gnu::target("avx2")]] static bool split(const std::byte* group, const TopBytes& tops, WordParts to) {
    const auto pair = [&](std::size_t index) __attribute__((target("avx2"))) {
      const __m128i tops_last = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 13, 14, 7, 15);
      const __m128i bytes = _mm_shuffle_epi8(flip_signs(load(group + 2 * kDoubleBytes * index)), tops_last);
      store(to.rest + 2 * kLowBytes * index, bytes);  // The next pair overwrites the two top bytes.
      return bytes;
    };
    const __m128i first = pair(0), second = pair(1), third = pair(2), fourth = pair(3);
    const __m128i top =
        _mm_srli_si128(_mm_unpackhi_epi32(_mm_unpackhi_epi16(first, second), _mm_unpackhi_epi16(third, fourth)), 8);
    const __m128i code = _mm_subs_epu8(top & _mm_set1_epi8(0x7f), _mm_set1_epi8(static_cast<char>(tops[1] - 1)));
    const __m128i halves = _mm_min_epu8(code, _mm_set1_epi8(kLastCode)) | (_mm_srli_epi16(top, 4) & _mm_set1_epi8(8));
    const std::uint64_t spread = _mm_cvtsi128_si64(halves);
    const auto symbols = static_cast<std::uint32_t>(spread | spread >> 28);
    std::memcpy(to.symbols, &symbols, sizeof symbols);
    return _mm_cvtsi128_si64(_mm_shuffle_epi8(load(tops.data()), halves) ^ top) == 0;
  }

  [[gnu::target("avx2")]] static void join(WordParts from, const TopBytes& tops, std::byte* group) {
    std::uint32_t symbols = 0;
    std::memcpy(&symbols, from.symbols, sizeof symbols);
    const std::uint64_t halves = (symbols | std::uint64_t{symbols} << 28) & 0x0f0f0f0f0f0f0f0f;
    __m128i top = _mm_shuffle_epi8(load(tops.data()), _mm_cvtsi64_si128(static_cast<long long>(halves)));
    top = _mm_unpacklo_epi8(_mm_setzero_si128(), top);
    const __m128i lows = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, -1, 7, 8, 9, 10, 11, 12, 13, -1);
    const __m128i low_half = _mm_unpacklo_epi16(_mm_setzero_si128(), top);
    const __m128i high_half = _mm_unpackhi_epi16(_mm_setzero_si128(), top);
    const auto pair = [&](std::size_t index, __m128i two_tops) __attribute__((target("avx2"))) {
      store(group + 2 * kDoubleBytes * index,
            flip_signs(_mm_shuffle_epi8(load(from.rest + 2 * kLowBytes * index), lows) | two_tops));
    };
    pair(0, _mm_unpacklo_epi32(_mm_setzero_si128(), low_half));
    pair(1, _mm_unpackhi_epi32(_mm_setzero_si128(), low_half));
    pair(2, _mm_unpacklo_epi32(_mm_setzero_si128(), high_half));
    pair(3, _mm_unpackhi_epi32(_mm_setzero_si128(), high_half));
  }
};

[[gnu::target("avx2"), gnu::flatten]] WordParts split_shuffled(const std::byte* words, std::size_t count,
                                                               unsigned usual, WordParts parts) {
  return split_groups<ShuffledGroups>(words, count, top_bytes(usual), parts);
}

[[gnu::target("avx2"), gnu::flatten]] WordParts join_shuffled(WordParts parts, std::byte* words, std::size_t count,
                                                              unsigned usual) {
  return join_groups<ShuffledGroups>(parts, words, count, top_bytes(usual));
}
#endif

}  // namespace

WordParts split_doubles(const std::byte* words, std::size_t count, unsigned usual, WordParts parts,
                        [[maybe_unused]] Instructions instructions) {
#ifdef __x86_64__
  if (instructions == Instructions::best && __builtin_cpu_supports("avx2"))
    return split_shuffled(words, count, usual, parts);
#endif
  return split_groups<PlainGroups>(words, count, top_bytes(usual), parts);
}

WordParts join_doubles(WordParts parts, std::byte* words, std::size_t count, unsigned usual,
                       [[maybe_unused]] Instructions instructions) {
#ifdef __x86_64__
  if (instructions == Instructions::best && __builtin_cpu_supports("avx2"))
    return join_shuffled(parts, words, count, usual);
#endif
  return join_groups<PlainGroups>(parts, words, count, top_bytes(usual));
}

}  // namespace quire
