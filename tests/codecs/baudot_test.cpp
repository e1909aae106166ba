#include "codecs/baudot.hpp"

#include <gmock/gmock.h>

#include "codecs/t140.hpp"

namespace tercet::codecs::baudot {
namespace {

using testing::ElementsAre;

std::string shown(std::string_view text) {
  std::string all;
  for (std::string_view one; !(one = t140::first_point(text)).empty(); text.remove_prefix(one.size()))
    all += transliterate(one);
  return all;
}

std::vector<Code> encoded(std::string_view text) {
  Encoder encoder;
  std::vector<Code> codes;
  for (const char character : text) std::ranges::copy(encoder.encode(character), std::back_inserter(codes));
  return codes;
}

std::string decoded(const std::vector<Code>& codes, Unshift unshift = Unshift::automatic) {
  Decoder decoder(unshift);
  std::string text;
  for (const Code code : codes) {
    if (const std::optional<char> character = decoder.decode(code)) text += *character;
  }
  return text;
}

TEST(Baudot, TextIsFittedToWhatATtyHas) {
  EXPECT_EQ(shown("a@b #1 5% x&y 2*3 a_b <ok>"), "A(AT)B $1 5/ X+Y 2.3 A B (OK)");
  EXPECT_EQ(shown("Åsa café señor Øl Straße łódź"), "ASA CAFE SENOR OL STRASE LODZ");
  EXPECT_EQ(shown("\uFFFD[^]~½я漢😀"), "'''''''''");
  EXPECT_EQ(transliterate("\u0301"), "");
}

TEST(Baudot, ShiftsAreSentSoThatEveryKindOfReceiverAgrees) {
  EXPECT_THAT(encoded("E3 3 E"),
              ElementsAre(kLetters, 1, kFigures, 1, kSpace, kFigures, 1, kSpace, kLetters, 1));
  const std::string text =
      "CALL 555 0199, FLAT 3\r\nTHE QUICK BROWN FOX JUMPS OVER A LAZY DOG -$'!:(\")=?+./;24678\b";
  for (const Unshift unshift : {Unshift::automatic, Unshift::always, Unshift::never})
    EXPECT_EQ(decoded(encoded(text), unshift), text);
}

TEST(Baudot, TheShiftIsRepeatedAfter72Characters) {
  const std::vector<Code> codes = encoded(std::string(150, '3'));
  EXPECT_EQ(std::ranges::count(codes, kFigures), 3);
  EXPECT_THAT((std::array{codes[0], codes[73], codes[146]}), testing::Each(kFigures));
}

TEST(Baudot, WhetherASpaceUnshiftsIsLearntFromTheSender) {
  const std::vector<Code> three_space_one{kFigures, 1, kSpace, 1};
  EXPECT_EQ(decoded(three_space_one), "3 E");
  EXPECT_EQ(decoded(three_space_one, Unshift::never), "3 3");
  EXPECT_EQ(decoded({kFigures, 1, kSpace, kLetters, 1, kFigures, 1, kSpace, 1}), "3 E3 3");
}

}  // namespace
}  // namespace tercet::codecs::baudot
