// Splits 8-byte words into a plane of symbols, which zstd shrinks well and fast, and a rest that is noise to it.
//
// zstd on doubles as they lie spends its time on mantissas, which it cannot shrink, and loses the exponents among them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace quire {

/// Where the two parts lie. For n words there is room for n symbols and for rest_bound(n) bytes.
struct WordParts {
  std::uint8_t* symbols;
  std::byte* rest;
};
constexpr std::size_t rest_bound(std::size_t words) { return words * 8 + 16; }

inline constexpr std::size_t kGroupWords = 8;
/// Both give the same bytes, so a work folder may move between machines.
enum class Instructions : std::uint8_t { best, portable };

/// For matrices, in whole groups. A symbol stands for the top bytes of two doubles, which is their signs and their
/// magnitudes about the `usual` one, or for a group of zeros. Each function returns the ends of the parts.
WordParts split_doubles(const std::byte* words, std::size_t count, unsigned usual, WordParts parts,
                        Instructions instructions = Instructions::best);
WordParts join_doubles(WordParts parts, std::byte* words, std::size_t count, unsigned usual,
                       Instructions instructions = Instructions::best);

/// For records of `stride` words. A symbol names a recent word, such as a sigma, or says how many bytes of the rest
/// hold the step from the same field of the record before, which is short for sorted ids.
WordParts split_records(const std::byte* words, std::size_t count, unsigned stride, WordParts parts);
WordParts join_records(WordParts parts, std::byte* words, std::size_t count, unsigned stride);

struct WordSample {
  enum class Kind : std::uint8_t { doubles, records, text };
  Kind kind;
  std::uint8_t parameter = 0;  ///< The usual magnitude, or the stride.
};
/// Looks at a few stretches of the words.
WordSample sample_words(const std::byte* words, std::size_t count);

}  // namespace quire
