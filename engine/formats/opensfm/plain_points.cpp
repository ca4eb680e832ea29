#include "engine/formats/opensfm/plain_points.h"

#include <fast_float/fast_float.h>

#include <atomic>

#include "engine/formats/text/words.h"
#include "storage/announce.h"

namespace quire::opensfm {
namespace {

constexpr std::size_t kPointPieceBytes = 1 << 16, kPointBatchBytes = 24 * kPointPieceBytes;

// The plain points at the start of a text. It accepts nothing that is not JSON.
class alignas(64) PointScanner {
 public:
  void scan(std::string_view text) {
    rest_ = text;
    points.clear(), squeezed_.clear();
    squeezed_.reserve(text.size());  // The points refer to it, so it must not move.
    used = line_ends = line_ = 0;
    for (PlainPoint point{}; take_point(point); used = text.size() - rest_.size(), line_ends = line_)
      points.push_back(point);
    is_whole = used == text.size();
  }

  std::vector<PlainPoint> points;  // Their lines count from the text's first.
  std::size_t used = 0;
  std::uint64_t line_ends = 0;
  bool is_whole = false;

 private:
  void skip_blanks() {
    std::size_t at = 0;
    for (; at < rest_.size(); ++at) {
      while (rest_.substr(at).starts_with("        ") && at + 8 < rest_.size()) at += 8;
      const char c = rest_[at];
      if (c != ' ' && c != '\n' && c != '\r' && c != '\t') break;
      line_ += c == '\n' ? 1 : 0;
    }
    rest_.remove_prefix(at);
  }
  std::string_view keep(std::size_t size) {
    const std::string_view token = rest_.substr(0, size);
    squeezed_ += token;
    rest_.remove_prefix(size);
    return token;
  }

  bool take(char sign) {
    skip_blanks();
    if (!rest_.starts_with(sign)) return false;
    squeezed_ += sign;
    rest_.remove_prefix(1);
    return true;
  }

  bool take_key(std::string_view& name) {
    constexpr std::size_t kLongest = 64;
    if (!take('"')) return false;
    const auto is_simple = [](char c) { return is_digit(c) || c == '_' || ((c | ' ') >= 'a' && (c | ' ') <= 'z'); };
    name = keep(std::ranges::find_if_not(rest_, is_simple) - rest_.begin());
    return !name.empty() && name.size() <= kLongest && rest_.starts_with('"') && take('"') && take(':');
  }

  bool take_number(double& value) {
    skip_blanks();
    const auto [end, error] = fast_float::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error != std::errc() || !(std::abs(value) < 1e100)) return false;
    // JSON wants digits on both sides of a point, and no leading zero.
    const std::string_view text = keep(end - rest_.data()), digits = text.substr(text[0] == '-' ? 1 : 0);
    const std::size_t whole = std::ranges::find_if_not(digits, is_digit) - digits.begin();
    const std::string_view fraction = digits.substr(whole);
    return whole > 0 && (whole == 1 || digits[0] != '0') &&
           (!fraction.starts_with('.') || (fraction.size() > 1 && is_digit(fraction[1])));
  }

  bool take_numbers() {
    double unused = 0;
    if (!take('[')) return take_number(unused);
    do {
      if (!take_number(unused)) return false;
    } while (take(','));
    return take(']');
  }

  bool take_point(PlainPoint& point) {
    if (!take(',') || !take_key(point.id)) return false;
    std::size_t start = squeezed_.size();
    if (!take('{')) return false;
    point.line = line_;
    point.head = {};
    do {
      std::string_view name;
      if (!take_key(name)) return false;
      if (name != "coordinates") {
        if (!take_numbers()) return false;
        continue;
      }
      if (!point.head.empty()) return false;
      point.head = std::string_view(squeezed_).substr(start);
      auto& [x, y, z] = point.position;
      if (!(take('[') && take_number(x) && take(',') && take_number(y) && take(',') && take_number(z) && take(']')))
        return false;
      start = squeezed_.size();
    } while (take(','));
    if (point.head.empty() || !take('}')) return false;
    point.tail = std::string_view(squeezed_).substr(start);
    return true;
  }

  std::string_view rest_;
  std::string squeezed_;
  std::uint64_t line_ = 0;
};

}  // namespace

void PlainPoints::read_on(const JsonPiece& point, const std::function<void(const PlainPoint&)>& visit) {
  constexpr std::uint64_t kWorthwhile = 1000, kHeldPerScanner = 5 * kPointPieceBytes;
  if (!point.value.is_object() || (pause_ > 0 && --pause_ > 0)) return;
  announce_memory(kPointBatchBytes + kHeldPerScanner * workers_.size(), "for the points of the reconstruction");
  JsonText& text = *point.rest;
  std::vector<PointScanner> scanners(workers_.size());
  std::vector<std::string_view> pieces(workers_.size());
  std::uint64_t count = 0;
  for (std::atomic<bool> stopped = false; !stopped;) {
    std::string_view batch = text.ahead(kPointBatchBytes);
    std::size_t used = 0;
    std::uint64_t line_ends = 0;
    const auto cut = [&](int worker) {
      pieces[worker] = batch.substr(0, batch.substr(0, kPointPieceBytes).rfind('}') + 1);
      batch.remove_prefix(pieces[worker].size());
      return !stopped && !pieces[worker].empty();
    };
    const auto finish = [&](int worker) {
      if (stopped) return;
      PointScanner& scanner = scanners[worker];
      for (PlainPoint& found : scanner.points) found.line += text.line() + line_ends, visit(found);
      count += scanner.points.size(), used += scanner.used, line_ends += scanner.line_ends;
      stopped = !scanner.is_whole;
    };
    workers_.stream({cut, [&](int worker) { scanners[worker].scan(pieces[worker]); }, finish});
    text.skip(used, line_ends);
    if (used == 0) break;
  }
  pause_ = count < kWorthwhile ? kWorthwhile : 0;
}

}  // namespace quire::opensfm
