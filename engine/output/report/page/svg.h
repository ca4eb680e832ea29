// Static drawings. Lengths are CSS pixels at the width of a desktop page, with y down.
#pragma once

#include <array>
#include <numbers>
#include <span>
#include <vector>

#include "engine/output/report/page/cell.h"

namespace quire::report {

inline constexpr double kFullWidth = 960, kHalfWidth = 468, kThirdWidth = 305;
inline constexpr std::string_view kBlue = "#1f5b94", kPaleBlue = "#8fb4d9", kRed = "#c0392b", kGreen = "#1b7442",
                                  kOrange = "#d9822b", kGrey = "#8a96a3", kPaleGrey = "#e3e8ec", kInk = "#1c2733";

using Spot = std::array<double, 2>;
/// The direction that is up on the page.
inline constexpr double kNorthward = -std::numbers::pi / 2;

/// The outline of many small shapes of one colour, which is far shorter than an element for each.
class Path {
 public:
  Path& move(Spot to);
  Path& line(Spot to);
  Path& segment(Spot from, Spot to) { return move(from).line(to); }
  /// Round when it is stroked.
  Path& dot(Spot at);
  Path& box(Spot corner, double width, double height);
  Path& triangle(Spot centre, double radius, double direction);
  Path& ellipse(Spot centre, double major, double minor, double direction);
  Path& arrow(Spot from, Spot to);

  const std::string& data() const { return data_; }

 private:
  std::string data_;
};

class Svg {
 public:
  enum class Anchor : std::uint8_t { start, middle, end };

  Svg(double width, double height);

  void stroke(const Path& path, std::string_view colour, double width = 1);
  void fill(const Path& path, std::string_view colour, std::string_view outline = "none");
  /// Without seams between boxes that touch.
  void tile(const Path& path, std::string_view colour);
  /// `style` is a class of report.css.
  void text(Spot at, std::string_view words, Anchor anchor = Anchor::start, std::string_view style = {});
  void upright_text(Spot middle, std::string_view words);

  std::string finish() const { return markup_ + "</svg>"; }

 private:
  std::string markup_;
};

struct Axis {
  double low, high;
  std::string title;
  double step = 0;           ///< Between ticks; 0 chooses one.
  bool logarithmic = false;  ///< Values are exponents of ten.
  bool ticks = true;
};

/// A drawing with axes.
class Chart : public Svg {
 public:
  /// The area within the axes is `height` high. There is room for `footer` below the axes' labels.
  Chart(double width, double height, const Axis& x, const Axis& y, double footer = 0);

  /// What is left of this width for the area within the axes.
  static double inner_width(double width, const Axis& y);

  Spot at(double x, double y) const {
    return share((x - x_.low) / (x_.high - x_.low), (y - y_.low) / (y_.high - y_.low));
  }
  /// From (0, 0) at the lower left to (1, 1).
  Spot share(double x, double y) const { return {left_ + x * width_, kTop + (1 - y) * height_}; }
  /// The start of the first line below the axes' labels.
  Spot footer() const { return {left_, kTop + height_ + (x_.ticks ? kBottom : 4) + 10}; }
  double width() const { return width_; }
  double height() const { return height_; }

 private:
  static constexpr double kTop = 8, kRight = 14, kBottom = 36;
  Axis x_, y_;
  double left_, width_, height_;
};

/// A row of symbols with their names, below a chart.
class Legend {
 public:
  explicit Legend(Chart& chart) : chart_(chart), at_(chart.footer()) {}

  /// Returns the left end of the room for the symbol.
  Spot add(std::string_view name, double room = 10) {
    const Spot symbol = at_;
    chart_.text({at_[0] + room + 6, at_[1]}, name);
    at_[0] += room + 24 + 6 * static_cast<double>(name.size());
    return symbol;
  }
  Spot add_centred(std::string_view name) { return {add(name)[0] + 5, at_[1]}; }
  void add_bar(std::string_view name, double length, std::string_view colour) {
    const Spot start = add(name, length);
    chart_.fill(Path().box({start[0], start[1] - 1.5}, length, 3), colour);
  }

 private:
  Chart& chart_;
  Spot at_;
};

/// The largest of 1, 2 and 5 times a power of ten that does not exceed the positive value.
double round_down(double value);

/// From pale yellow to dark violet in steps of even lightness, so that it survives a monochrome printer.
inline constexpr std::array<std::string_view, 9> kRamp = {"#fbe98a", "#f9c869", "#f6a35c", "#ec7f5c", "#d75f68",
                                                          "#b54876", "#8b387c", "#5e2b76", "#2f1e5b"};

}  // namespace quire::report
