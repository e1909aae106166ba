#include "bench/load/report/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace tercet::load {
namespace {

constexpr double kLeft = 60;
constexpr double kRight = 440;
constexpr double kTop = 34;
constexpr double kBottom = 200;
/// They stay apart for the colour-blind, and the dashes differ too.
constexpr std::array kStyles{R"(stroke="#0072b2")", R"(stroke="#d55e00" stroke-dasharray="7 3")"};

/// An axis from 0, in steps of 1, 2 or 5 times a power of ten.
struct Axis {
  explicit Axis(double greatest) {
    const double rough = std::max(greatest, 1e-3) / 5;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    step = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
    steps = static_cast<int>(std::ceil(5 * rough / step - 1e-9));
  }

  [[nodiscard]] double place(double value, double from, double to) const {
    return std::lerp(from, to, value / (step * steps));
  }

  double step;
  int steps;
};

}  // namespace

std::string to_svg(const Plot& plot) {
  if (std::ranges::all_of(plot.lines, [](const Plot::Line& line) { return line.points.empty(); })) return "";
  double widest = 0;
  double highest = 0;
  for (const Plot::Line& line : plot.lines) {
    for (const auto& [x, y] : line.points) {
      widest = std::max(widest, x);
      highest = std::max(highest, y);
    }
  }
  const Axis across(widest);
  const Axis up(highest);
  std::string svg = fmt::format(
      R"(<figure><figcaption>{0}</figcaption><svg viewBox="0 0 460 240" role="img" aria-label="{0}, by {1}">)"
      R"(<text x="250" y="234" text-anchor="middle">{1}</text>)",
      plot.title, plot.x_label);
  for (int i = 0; i <= up.steps; ++i) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0} {1:.1f}H{2}"/><text x="{3}" y="{1:.1f}" dy="4" text-anchor="end">{4:g}</text>)",
        kLeft, up.place(i * up.step, kBottom, kTop), kRight, kLeft - 6, i * up.step);
  }
  for (int i = 0; i <= across.steps; ++i) {
    svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{:g}</text>)",
                       across.place(i * across.step, kLeft, kRight), kBottom + 16, i * across.step);
  }
  std::size_t drawn = 0;
  for (const Plot::Line& line : plot.lines) {
    if (line.points.empty()) continue;
    const char* style = kStyles[drawn % kStyles.size()];
    const double key = kLeft + 130 * static_cast<double>(drawn++);
    if (!line.name.empty())
      svg += fmt::format(R"(<path class="line" {} d="M{} 14h24"/><text x="{}" y="18">{}</text>)", style, key,
                         key + 30, line.name);
    svg += fmt::format(R"(<polyline class="line" {} points=")", style);
    for (const auto& [x, y] : line.points)
      svg += fmt::format("{:.1f},{:.1f} ", across.place(x, kLeft, kRight), up.place(y, kBottom, kTop));
    svg += R"("/>)";
  }
  return svg + "</svg></figure>\n";
}

}  // namespace tercet::load
