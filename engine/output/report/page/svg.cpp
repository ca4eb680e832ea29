#include "engine/output/report/page/svg.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace quire::report {
namespace {

constexpr double kLetterWidth = 7;

// Tenths of a pixel, by integers: a map has tens of thousands of these.
void append_lengths(std::string& out, char command, std::initializer_list<double> lengths) {
  for (const double length : lengths) {
    const long tenths = std::isfinite(length) ? std::lround(10 * std::clamp(length, -1e5, 1e5)) : 0;
    out += command;
    command = ' ';
    if (tenths < 0) out += '-';
    out += std::to_string(std::abs(tenths) / 10);
    if (tenths % 10 != 0) (out += '.') += static_cast<char>('0' + std::abs(tenths) % 10);
  }
}

Spot toward(Spot from, double distance, double direction) {
  return {from[0] + distance * std::cos(direction), from[1] + distance * std::sin(direction)};
}

std::vector<Cell> ticks_of(const Axis& axis, double most) {
  std::vector<Cell> ticks;
  if (!axis.ticks || !(axis.high > axis.low)) return ticks;
  const double step = axis.step > 0 ? axis.step : round_down(2.5 * (axis.high - axis.low) / most);
  const int decimals = std::max(0, -static_cast<int>(std::floor(std::log10(step) + 1e-9)));
  const double first = std::ceil(axis.low / step - 1e-9);
  for (int i = 0; i < 50 && (first + i) * step <= axis.high + 1e-9 * step; ++i) {
    const double value = (first + i) * step;
    ticks.emplace_back(axis.logarithmic ? fmt::format("1e{:.0f}", value) : fixed(value, decimals).text, value);
  }
  return ticks;
}

constexpr double kUprightTicks = 6;

}  // namespace

double round_down(double value) {
  const double power = std::pow(10, std::floor(std::log10(value)));
  return power * (value >= 5 * power ? 5 : value >= 2 * power ? 2 : 1);
}

Path& Path::move(Spot to) { return append_lengths(data_, 'M', {to[0], to[1]}), *this; }
Path& Path::line(Spot to) { return append_lengths(data_, 'L', {to[0], to[1]}), *this; }
Path& Path::dot(Spot at) { return move(at).data_ += "h0", *this; }

Path& Path::box(Spot corner, double width, double height) {
  move(corner);
  append_lengths(data_, 'H', {corner[0] + width});
  append_lengths(data_, 'V', {corner[1] + height});
  append_lengths(data_, 'H', {corner[0]});
  return data_ += 'z', *this;
}

Path& Path::triangle(Spot centre, double radius, double direction) {
  constexpr double kThird = 2 * std::numbers::pi / 3;
  move(toward(centre, radius, direction)).line(toward(centre, radius, direction + kThird));
  return line(toward(centre, radius, direction - kThird)).data_ += 'z', *this;
}

Path& Path::ellipse(Spot centre, double major, double minor, double direction) {
  move(toward(centre, major, direction));
  for (const double side : {-major, major}) {
    const Spot end = toward(centre, side, direction);
    append_lengths(data_, 'A', {major, minor, direction * 180 / std::numbers::pi, 0, 1, end[0], end[1]});
  }
  return *this;
}

Path& Path::arrow(Spot from, Spot to) {
  const double back = std::atan2(from[1] - to[1], from[0] - to[0]);
  const double barb = std::min(4.0, 0.5 * std::hypot(from[0] - to[0], from[1] - to[1]));
  return segment(from, to).move(toward(to, barb, back - 0.5)).line(to).line(toward(to, barb, back + 0.5));
}

Svg::Svg(double width, double height)
    : markup_(fmt::format(R"(<svg role="img" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}">)", width,
                          height)) {}

void Svg::stroke(const Path& path, std::string_view colour, double width) {
  if (path.data().empty()) return;
  markup_ += fmt::format(
      R"(<path fill="none" stroke="{}" stroke-width="{:.1f}" stroke-linecap="round" stroke-linejoin="round" d="{}"/>)",
      colour, width, path.data());
}

void Svg::fill(const Path& path, std::string_view colour, std::string_view outline) {
  if (!path.data().empty())
    markup_ += fmt::format(R"(<path fill="{}" stroke="{}" d="{}"/>)", colour, outline, path.data());
}

void Svg::tile(const Path& path, std::string_view colour) {
  if (!path.data().empty())
    markup_ += fmt::format(R"(<path fill="{}" shape-rendering="crispEdges" d="{}"/>)", colour, path.data());
}

void Svg::text(Spot at, std::string_view words, Anchor anchor, std::string_view style) {
  constexpr const char* kAnchors[] = {"", R"( text-anchor="middle")", R"( text-anchor="end")"};
  markup_ +=
      fmt::format(R"(<text x="{:.1f}" y="{:.1f}"{}{}>{}</text>)", at[0], at[1] + 4, kAnchors[static_cast<int>(anchor)],
                  style.empty() ? "" : fmt::format(R"( class="{}")", style), escaped(words));
}

void Svg::upright_text(Spot middle, std::string_view words) {
  markup_ +=
      fmt::format(R"svg(<text transform="translate({:.1f} {:.1f}) rotate(-90)" text-anchor="middle">{}</text>)svg",
                  middle[0] + 4, middle[1], escaped(words));
}

double Chart::inner_width(double width, const Axis& y) {
  std::size_t longest = 0;
  for (const Cell& tick : ticks_of(y, kUprightTicks)) longest = std::max(longest, tick.text.size());
  return y.ticks ? width - kRight - 24 - kLetterWidth * static_cast<double>(longest) : width - 2;
}

Chart::Chart(double width, double height, const Axis& x, const Axis& y, double footer)
    : Svg(width, kTop + height + (x.ticks ? kBottom : 4) + footer),
      x_(x),
      y_(y),
      left_(y.ticks ? width - kRight - inner_width(width, y) : 1),
      width_(inner_width(width, y)),
      height_(height) {
  Path lines;
  for (const Cell& tick : ticks_of(x, std::max(width_ / 80, 5.0))) {
    const Spot foot = at(tick.key, y.low);
    lines.segment(foot, at(tick.key, y.high));
    if (foot[0] + kLetterWidth * static_cast<double>(tick.text.size()) / 2 < width)
      text({foot[0], foot[1] + 11}, tick.text, Anchor::middle);
  }
  for (const Cell& tick : ticks_of(y, kUprightTicks)) {
    lines.segment(at(x.low, tick.key), at(x.high, tick.key));
    text({left_ - 5, at(x.low, tick.key)[1]}, tick.text, Anchor::end);
  }
  stroke(lines, kPaleGrey);
  stroke(Path().box(share(0, 1), width_, height_), kGrey);
  if (x.ticks) text({left_ + width_ / 2, kTop + height_ + 27}, x.title, Anchor::middle);
  if (y.ticks) upright_text({7, kTop + height_ / 2}, y.title);
}

}  // namespace quire::report
