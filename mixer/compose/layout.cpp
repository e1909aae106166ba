#include "mixer/compose/layout.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace tercet::mixer {
namespace {

using Placements = std::vector<Placement>;
using Aspects = std::span<const double>;

/// Of the canvas's width or height, beside or above the small pictures.
constexpr double kLargePart = 0.74;
/// Of the canvas's area.
constexpr double kLeastLargeShare = 0.58;
/// How much the large picture's size counts, against that of all the small ones.
constexpr double kLargeWeight = 0.85;
/// How much higher one row of a grid may be than another.
constexpr double kMostUneven = 1.15;
constexpr double kNarrowest = 0.3;
constexpr double kWidest = 3.7;

int even(double value) { return static_cast<int>(value / 2) * 2; }
double area_of(const Placement& placement) { return placement.picture.width * placement.picture.height; }

/// For rounding, and for pictures so thin that they would otherwise vanish.
Rect within(const Rect& area, Rect rect, int least_height) {
  rect.width = std::max(std::min(rect.width, area.width), 2);
  rect.height = std::max(std::min(rect.height, area.height), least_height);
  rect.x = std::max(std::min(rect.x, area.x + area.width - rect.width), 0);
  rect.y = std::max(std::min(rect.y, area.y + area.height - rect.height), 0);
  return rect;
}

/// The mean of the logarithms of their areas, so that no picture gains by making another tiny.
double mean_size(std::span<const Placement> placements) {
  double sum = 0;
  for (const Placement& placement : placements) sum += std::log(area_of(placement));
  return sum / static_cast<double>(placements.size());
}

double merit(Layout layout, std::span<const Placement> placements) {
  if (layout != Layout::large || placements.size() == 1) return mean_size(placements);
  return kLargeWeight * mean_size(placements.first(1)) +
         (1 - kLargeWeight) * mean_size(placements.subspan(1));
}

/// The pictures of a row have one height, and the rows are as high as they can be, centred in `area`.
Placements in_rows(const Rect& area, Aspects aspects, std::size_t rows, int caption) {
  const auto row_of = [&](std::size_t row) {
    const auto start = [&](std::size_t nth) { return (nth * aspects.size() + rows - 1) / rows; };
    return aspects.subspan(start(row), start(row + 1) - start(row));
  };
  const auto breadth = [](Aspects row) { return std::accumulate(row.begin(), row.end(), 0.0); };
  const auto count = static_cast<int>(rows);
  caption = std::min(caption, even(area.height / (3.0 * count)));
  std::vector<double> heights(rows);
  for (std::size_t row = 0; row < rows; ++row) heights[row] = area.width / breadth(row_of(row));
  const double even_limit = kMostUneven * std::ranges::min(heights);
  for (double& height : heights) height = std::min(height, even_limit);
  // Rows that their width keeps low leave the more room to the others.
  std::vector<double> rising = heights;
  std::ranges::sort(rising);
  double left = area.height - count * caption;
  double highest = 0;
  for (std::size_t row = 0; row < rows; left -= highest, ++row)
    highest = std::min(rising[row], left / static_cast<double>(rows - row));

  Placements placements;
  int y = area.y + even((left + 1) / 2);
  for (std::size_t row = 0; row < rows; ++row) {
    const double height = std::min(heights[row], highest);
    const double spare = area.width - height * breadth(row_of(row));
    double x = spare / 2;
    for (const double aspect : row_of(row)) {
      const int from = even(x + 1);
      x += height * aspect;
      const Rect picture{area.x + from, y, even(x + 1) - from, even(height + 0.01)};
      const bool alone = row_of(row).size() == 1;
      const Rect below{alone ? area.x : picture.x, y + picture.height, alone ? area.width : picture.width,
                       caption};
      placements.push_back({within(area, picture, 2), within(area, below, 0)});
    }
    y += placements.back().picture.height + caption;
  }
  return placements;
}

Placements in_grid(const Rect& area, Aspects aspects, int caption) {
  Placements best = in_rows(area, aspects, 1, caption);
  for (std::size_t rows = 2; rows <= aspects.size(); ++rows) {
    Placements other = in_rows(area, aspects, rows, caption);
    if (mean_size(other) > mean_size(best)) best = std::move(other);
  }
  return best;
}

/// The first picture, and the others in a strip to its right or below it.
Placements with_strip(const Rect& whole, Aspects aspects, bool beside, int caption) {
  Rect large = whole;
  int Rect::* const start = beside ? &Rect::x : &Rect::y;
  int Rect::* const extent = beside ? &Rect::width : &Rect::height;
  large.*extent = even(whole.*extent * kLargePart);
  const Placement fitted = in_rows(large, aspects.first(1), 1, caption)[0];
  large.*extent = fitted.picture.*extent + (beside ? 0 : fitted.caption.height);
  Rect strip = whole;
  strip.*extent =
      std::min(whole.*extent - large.*extent, std::max(even(0.75 * std::sqrt(area_of(fitted))), 8));
  large.*start = even((whole.*extent - large.*extent - strip.*extent) / 2.0);
  strip.*start = large.*start + large.*extent;
  Placements placements =
      in_grid(strip, aspects.subspan(1), std::max(even(caption * 0.8), std::min(caption, 12)));
  placements.insert(placements.begin(), in_rows(large, aspects.first(1), 1, caption)[0]);
  return placements;
}

}  // namespace

std::vector<Placement> arrange(Layout layout, codecs::Size canvas, std::span<const double> aspects,
                               bool captions) {
  const Rect whole{0, 0, canvas.width, canvas.height};
  // A canvas made for one camera has its shape, but for rounding.
  if (aspects.size() == 1 && !captions && std::abs(canvas.aspect() / aspects[0] - 1) < 0.02)
    return {{whole, {}}};
  const int caption = captions ? std::max(even(std::sqrt(canvas.area()) / 21), 12) : 0;
  if (layout == Layout::side_by_side) return in_rows(whole, aspects, 1, caption);
  if (layout == Layout::grid || aspects.size() == 1) return in_grid(whole, aspects, caption);
  Placements beside = with_strip(whole, aspects, true, caption);
  Placements below = with_strip(whole, aspects, false, caption);
  return merit(layout, below) > merit(layout, beside) ? below : beside;
}

double best_aspect(const Scene& scene) {
  if (scene.aspects.empty()) return std::clamp(scene.screen, 0.75, kUsualAspect);
  if (scene.aspects.size() == 1)
    return std::clamp(scene.aspects[0] * (scene.has_card ? 0.8 : 1), kNarrowest, kWidest);
  constexpr double kSide = 550;
  constexpr int kTries = 64;
  // Below 1, so that empty canvas counts for more than an empty part of the screen.
  constexpr double kScreenWeight = 0.7;
  double best = kUsualAspect;
  double most = -std::numeric_limits<double>::infinity();
  for (int i = 0; i < kTries; ++i) {
    const double aspect = kNarrowest * std::pow(kWidest / kNarrowest, i / (kTries - 1.0));
    const codecs::Size canvas{even(kSide * std::sqrt(aspect)), even(kSide / std::sqrt(aspect))};
    const codecs::Size above{canvas.width, canvas.height - (scene.has_card ? card_height(canvas) : 0)};
    const Placements placements = arrange(scene.layout, above, scene.aspects, true);
    const double shortfall =
        scene.layout == Layout::large ? kLeastLargeShare - area_of(placements[0]) / above.area() : 0;
    const double score = merit(scene.layout, placements) - std::log(canvas.area()) -
                         kScreenWeight * std::abs(std::log(aspect / scene.screen)) -
                         50 * std::max(shortfall, 0.0);
    if (score > most) best = aspect;
    most = std::max(most, score);
  }
  return best;
}

}  // namespace tercet::mixer
