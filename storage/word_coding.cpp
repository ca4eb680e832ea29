#include "storage/word_coding.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace quire {
namespace {

static_assert(std::endian::native == std::endian::little, "the rest is cut from the low end of each word");

using Word = std::uint64_t;

constexpr unsigned kLongestStride = 16;

Word load_word(const std::byte* at) {
  Word word = 0;
  std::memcpy(&word, at, sizeof word);
  return word;
}
Word nth_word(const std::byte* words, std::size_t index) { return load_word(words + index * sizeof(Word)); }
void store_word(std::byte* at, Word word) { std::memcpy(at, &word, sizeof word); }

// Symbols of records: 0 to 8 bytes of a step, then 0 to 8 bytes of a plain word, then the slots of recent words.
constexpr unsigned kFirstPlain = 9;
constexpr unsigned kFirstRecent = 128;
constexpr int kRecentBits = 7;
unsigned recent_slot(Word word) { return word * 0x9e3779b97f4a7c15 >> (64 - kRecentBits); }
unsigned bytes_of(Word word) { return (std::bit_width(word) + 7) / 8; }

// Small steps of either sign become small numbers.
Word folded(Word step) { return step << 1 ^ (0 - (step >> 63)); }
Word unfolded(Word code) { return code >> 1 ^ (0 - (code & 1)); }

// What a symbol takes from where, as masks, since a branch on it could not be predicted.
struct Recipe {
  Word step = 0, plain = 0, earlier = 0;
  std::size_t bytes = 0;
};
constexpr std::array<Recipe, 256> kRecipes = [] {
  std::array<Recipe, 256> recipes{};
  for (std::size_t bytes = 0; bytes <= sizeof(Word); ++bytes) {
    const Word mask = bytes == sizeof(Word) ? ~Word{0} : (Word{1} << 8 * bytes) - 1;
    recipes[bytes] = {mask, 0, ~Word{0}, bytes};
    recipes[kFirstPlain + bytes] = {0, mask, 0, bytes};
  }
  return recipes;
}();

// A double's top byte without its sign.
unsigned magnitude_of(Word word) { return word >> 56 & 0x7f; }

// Round numbers are mostly constants, which repeat.
bool is_computed_double(Word word) {
  constexpr unsigned kLeast = 0x20, kMost = 0x4c;  // 1e-154 and 1e62
  return magnitude_of(word) >= kLeast && magnitude_of(word) <= kMost && (word & 0xffff) != 0;
}

bool is_ascii(Word word) { return (word & 0x8080808080808080) == 0 && std::popcount(word & 0x6060606060606060) >= 7; }

}  // namespace

WordParts split_records(const std::byte* words, std::size_t count, unsigned stride, WordParts parts) {
  std::array<Word, 1 << kRecentBits> recent{};
  auto [symbols, rest] = parts;
  for (std::size_t i = 0; i < count; ++i) {
    const Word word = nth_word(words, i);
    const Word step = folded(word - (i >= stride ? nth_word(words, i - stride) : 0));
    const unsigned slot = recent_slot(word);
    const bool plain = word < step;
    const Word code = plain ? word : step;
    const unsigned bytes = bytes_of(code);
    const bool known = (recent[slot] == word) & (bytes > 0);
    recent[slot] = word;
    *symbols++ = known ? kFirstRecent + slot : bytes + (plain ? kFirstPlain : 0);
    store_word(rest, code);
    rest += known ? 0 : bytes;
  }
  return {symbols, rest};
}

WordParts join_records(WordParts parts, std::byte* words, std::size_t count, unsigned stride) {
  std::array<Word, 256> recent{};  // By symbol, so zero for those that name no slot.
  auto [symbols, rest] = parts;
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint8_t symbol = *symbols++;
    const Recipe& recipe = kRecipes[symbol];
    const Word code = load_word(rest);
    const Word earlier = i >= stride ? nth_word(words, i - stride) : 0;
    const Word word =
        (earlier & recipe.earlier) + unfolded(code & recipe.step) + (code & recipe.plain) + recent[symbol];
    rest += recipe.bytes;
    recent[kFirstRecent + recent_slot(word)] = word;
    store_word(words + i * sizeof(Word), word);
  }
  return {symbols, rest};
}

WordSample sample_words(const std::byte* words, std::size_t count) {
  constexpr std::size_t kStretches = 4, kStretchWords = 40;
  const auto for_each_sampled = [&](const auto& visit) {
    for (std::size_t stretch = 0; stretch < kStretches; ++stretch) {
      const std::size_t first = std::max<std::size_t>(count * (2 * stretch + 1) / (2 * kStretches), kLongestStride);
      for (std::size_t i = first; i < std::min(first + kStretchWords, count); ++i) visit(i, nth_word(words, i));
    }
  };
  std::size_t sampled = 0, zeros = 0, doubles = 0, texts = 0;
  std::array<std::uint8_t, kStretches * kStretchWords> magnitudes{};
  for_each_sampled([&](std::size_t /*index*/, Word word) {
    ++sampled;
    texts += is_ascii(word);
    zeros += word == 0;
    if (is_computed_double(word)) magnitudes[doubles++] = magnitude_of(word);
  });
  if ((zeros + doubles) * 20 > sampled * 19) {
    constexpr std::uint8_t kMagnitudeOfOne = 0x3f;
    std::nth_element(magnitudes.begin(), magnitudes.begin() + doubles / 2, magnitudes.begin() + doubles);
    return {WordSample::Kind::doubles, doubles > 0 ? magnitudes[doubles / 2] : kMagnitudeOfOne};
  }
  if (texts * 3 > sampled) return {WordSample::Kind::text};
  std::array<std::size_t, kLongestStride> costs{};
  for_each_sampled([&](std::size_t index, Word word) {
    for (unsigned stride = 1; stride <= kLongestStride; ++stride)
      costs[stride - 1] += bytes_of(std::min(word, folded(word - nth_word(words, index - stride))));
  });
  const auto stride = 1 + std::min_element(costs.begin(), costs.end()) - costs.begin();
  return {WordSample::Kind::records, static_cast<std::uint8_t>(stride)};
}

}  // namespace quire
