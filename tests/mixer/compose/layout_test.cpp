#include <gmock/gmock.h>

#include <random>

#include "mixer/video/limits.hpp"

namespace tercet::mixer {
namespace {

constexpr std::array kShapes{9.0 / 16, 3.0 / 4, 4.0 / 3, 16.0 / 9};
constexpr std::array kScreens{9.0 / 16, 4.0 / 3, 16.0 / 9};

View fitted(double aspect, int bandwidth = 10'000'000, const rtp::VideoFormat& format = {}) {
  View view;
  std::size_t rung = 0;
  fit_view(format, {bandwidth, 480, aspect}, rung, view);
  return view;
}

double share_of(const Placement& placement, codecs::Size canvas) {
  return static_cast<double>(placement.picture.width * placement.picture.height) / canvas.area();
}

bool overlap(const Rect& a, const Rect& b) {
  return std::max(a.x, b.x) < std::min(a.x + a.width, b.x + b.width) &&
         std::max(a.y, b.y) < std::min(a.y + a.height, b.y + b.height);
}

TEST(Layouts, TheSignerHasMostOfALargeOneWhateverTheShapes) {
  for (const double screen : kScreens) {
    for (const double signer : kShapes) {
      for (const double other : kShapes) {
        for (const std::size_t others : {1, 2, 4}) {
          Scene scene{Layout::large, std::vector(1 + others, other), false, screen};
          scene.aspects[0] = signer;
          for (const View::Shape& shape : fitted(best_aspect(scene)).shapes) {
            if (shape.size.area() < 40'000) continue;  // Names cannot shrink with the rest.
            EXPECT_GE(share_of(arrange(Layout::large, shape.size, scene.aspects, true)[0], shape.size), 0.55)
                << screen << " " << signer << " " << other << " " << others << " " << shape.size.width;
          }
        }
      }
    }
  }
}

TEST(Layouts, TwoPicturesFillMostOfTheCanvasAndALoneOneAllOfIt) {
  for (const double first : kShapes) {
    const codecs::Size own = fitted(best_aspect({.aspects = {first}})).shapes[0].size;
    EXPECT_EQ(share_of(arrange(Layout::grid, own, std::array{first}, false)[0], own), 1) << first;
    for (const double second : kShapes) {
      for (const Layout layout : {Layout::grid, Layout::side_by_side}) {
        const Scene scene{layout, {first, second}};
        const codecs::Size canvas = fitted(best_aspect(scene)).shapes[0].size;
        const std::vector<Placement> placed = arrange(layout, canvas, scene.aspects, true);
        EXPECT_GE(share_of(placed[0], canvas) + share_of(placed[1], canvas), 0.7) << first << " " << second;
      }
    }
  }
}

TEST(Layouts, AGridGivesLikeCamerasLikeSizes) {
  for (const double screen : kScreens) {
    const Scene scene{Layout::grid, {9.0 / 16, 16.0 / 9, 9.0 / 16}, false, screen};
    const codecs::Size canvas = fitted(best_aspect(scene)).shapes[0].size;
    const std::vector<Placement> placed = arrange(Layout::grid, canvas, scene.aspects, true);
    EXPECT_NEAR(share_of(placed[0], canvas) / share_of(placed[2], canvas), 1, 0.35) << screen;
    EXPECT_GT(canvas.area(), 280'000) << screen;
  }
}

TEST(Layouts, AtRandomNothingLeavesTheCanvasOrCoversAPictureOrIsStretched) {
  std::minstd_rand random(1);
  for (int round = 0; round < 20'000; ++round) {
    const bool odd = round % 2 == 0;
    const auto side = [&] { return 2 * static_cast<int>(odd ? 6 + random() % 60 : 100 + random() % 300); };
    const codecs::Size canvas{side(), side()};
    std::vector<double> aspects(1 + random() % 9);
    for (double& aspect : aspects)
      aspect = odd ? std::array{0.09, 1.0, 10.0}[random() % 3] : kShapes[random() % 4];
    const std::vector<Placement> placed = arrange(static_cast<Layout>(random() % 3), canvas, aspects, true);
    ASSERT_EQ(placed.size(), aspects.size());
    for (std::size_t i = 0; i < placed.size(); ++i) {
      const Rect& picture = placed[i].picture;
      for (const Rect& rect : {picture, placed[i].caption}) {
        ASSERT_TRUE(rect.x >= 0 && rect.y >= 0 && rect.width > 0 && rect.height >= 0 &&
                    rect.x + rect.width <= canvas.width && rect.y + rect.height <= canvas.height &&
                    ((rect.x | rect.y | rect.width | rect.height) & 1) == 0)
            << round;
      }
      if (odd) continue;
      ASSERT_NEAR(picture.width, picture.height * aspects[i], 6) << round;
      for (std::size_t j = 0; j < placed.size(); ++j)
        ASSERT_FALSE((i != j && overlap(picture, placed[j].picture)) || overlap(picture, placed[j].caption))
            << round;
    }
  }
}

TEST(ViewSizes, AreThoseThatTheReceiverAsksFor) {
  const rtp::VideoFormat listed{
      .sizes = {{{480, 640}, {480, 640}}, {{240, 320}, {240, 320}}, {{320, 240}, {320, 240}}}};
  EXPECT_EQ(fitted(0.75, 200'000, listed).shapes[0].size, (codecs::Size{240, 320}));
  EXPECT_EQ(fitted(1.8, 200'000, listed).shapes[0].size, (codecs::Size{320, 240}));
  EXPECT_EQ(fitted(1.8, 50'000, listed).shapes[0].size.area(), 240 * 320);
  const rtp::VideoFormat ranged{.sizes = {{{128, 96}, {352, 288}, {16, 16}}}};
  EXPECT_EQ(fitted(16.0 / 9, 2'000'000, ranged).shapes[0].size, (codecs::Size{352, 192}));
}

TEST(ViewSizes, DoNotGoBackAndForthWithARateThatHovers) {
  View view;
  std::size_t rung = 0;
  std::set<int> widths;
  for (const int bandwidth : {370'000, 400'000, 370'000, 420'000}) {
    fit_view({}, {bandwidth, 480}, rung, view);
    widths.insert(view.shapes[0].size.width);
  }
  EXPECT_THAT(widths, testing::ElementsAre(480));
  EXPECT_EQ(fitted(kUsualAspect, 400'000).shapes[0].size.width, 640);
}

}  // namespace
}  // namespace tercet::mixer
