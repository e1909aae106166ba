#include "mixer/compose/captions.hpp"

#include <gtest/gtest.h>

namespace tercet::mixer {
namespace {

std::vector<std::uint8_t> drawn(Captions& captions, std::string_view name, const Rect& area) {
  codecs::Picture canvas;
  canvas.resize({160, 48});
  captions.draw(name, area, canvas);
  return canvas.pixels;
}

TEST(Captions, EachScriptHasLettersOfItsOwn) {
  Captions captions;
  const auto look = [&](std::string_view name) { return drawn(captions, name, {0, 0, 160, 24}); };
  // Letters that no font has would come out as the same box.
  for (const auto& [one, other] : {std::pair("a", "b"),
                                   {"ж", "ю"},
                                   {"λ", "π"},
                                   {"ש", "ר"},
                                   {"م", "س"},
                                   {"क", "ल"},
                                   {"ก", "ม"},
                                   {"ሀ", "መ"},
                                   {"山", "田"},
                                   {"あ", "の"},
                                   {"김", "민"}})
    EXPECT_TRUE(look(one) != look(other)) << one;
}

TEST(Captions, ALongNameStaysInItsArea) {
  Captions captions;
  const std::vector<std::uint8_t> pixels = drawn(captions, std::string(200, 'W'), {40, 12, 80, 24});
  int inside = 0;
  int outside = 0;
  for (int y = 0; y < 48; ++y) {
    for (int x = 0; x < 160; ++x)
      (x >= 40 && x < 120 && y >= 12 && y < 36 ? inside : outside) += pixels[y * 160 + x];
  }
  EXPECT_GT(inside, 0);
  EXPECT_EQ(outside, 0);
}

}  // namespace
}  // namespace tercet::mixer
