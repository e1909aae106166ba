#include "codecs/t140.hpp"

#include <gtest/gtest.h>

namespace tercet::codecs::t140 {
namespace {

std::string shown(std::initializer_list<std::string_view> pieces) {
  Display display;
  for (const std::string_view piece : pieces) display.feed(piece);
  display.flush();
  return display.text();
}

TEST(T140, CleaningStripsEveryBomAndMarksInvalidBytes) {
  EXPECT_EQ(clean("\uFEFFa\uFEFFé"), "aé");
  EXPECT_EQ(clean("a\xFF\xC3z\xED\xA0\x80"), "a\uFFFDz\uFFFD");
}

TEST(T140, ANameCannotHoldControlsBracketsOrHalfACharacter) {
  EXPECT_EQ(clean_name(" A\b\x1B]\r\n[B\u202E\u2028 "), "A) (B");
  EXPECT_EQ(clean_name("ééé", 5), "éé");
}

TEST(T140, APrefixKeepsCombiningSequencesWholeWhereItCan) {
  EXPECT_EQ(prefix("ae\u0301z", 2, 100), "a");
  EXPECT_EQ(prefix("ae\u0301z", 3, 100), "ae\u0301");
  EXPECT_EQ(prefix("e\u0301z", 1, 100), "e");
  EXPECT_EQ(incomplete_tail("a\xF0\x9F\x98"), 3U);
  EXPECT_EQ(incomplete_tail("aé"), 0U);
}

TEST(T140, OneBackspaceErasesOneCharacterOrANewLine) {
  EXPECT_EQ(shown({"ab😀\b\bc"}), "ac");
  EXPECT_EQ(shown({"a\r", "\n\bb\u2028c"}), "ab\nc");
  EXPECT_EQ(shown({"\b\ba"}), "a");
}

TEST(T140, ControlSequencesShowNothingEvenAcrossPackets) {
  EXPECT_EQ(shown({"a\a\x1B", "ab\u009B3", "1mc\u0098x", "y\u009Cd\x1B[2Je"}), "abcde");
}

TEST(T140, AnUnfinishedSequenceGivesBackWhatItSwallowed) {
  EXPECT_EQ(shown({"a\u0098help"}), "a\uFFFDhelp");
  const std::string long_text(300, 'x');
  EXPECT_EQ(shown({"\u0098", long_text}), "\uFFFD" + long_text);
}

}  // namespace
}  // namespace tercet::codecs::t140
