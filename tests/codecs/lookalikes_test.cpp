#include "codecs/lookalikes.hpp"

#include <gtest/gtest.h>

namespace tercet::codecs {
namespace {

bool taken_for(std::string_view name, std::string_view other) {
  return passes_for(look_of(name), look_of(other));
}

TEST(Lookalikes, CaseWidthMarksAndPaddingMakeNoDifference) {
  for (const char* name : {"BRIDGE", " b r i d g e ", "Ｂｒｉｄｇｅ", "𝐁𝐫𝐢𝐝𝐠𝐞", "Brídgé",
                           "Bri\u200Bdge\u3164", "*Bridge:", "Bridge\u02BC", "Brldge", "Br1dge"})
    EXPECT_TRUE(taken_for(name, "Bridge")) << name;
  EXPECT_TRUE(taken_for("Ernergency service", "Emergency service"));
  EXPECT_TRUE(taken_for("ИВАН", "Иван"));
}

TEST(Lookalikes, NorDoLettersOfOtherScripts) {
  for (const char* name : {"ОРЕRАТОR", "ΟΡΕRΑΤΟR", "ᴏᴘᴇʀᴀᴛᴏʀ", "Օperatօr", "OpᎬrꓮtor", "Øperator"})
    EXPECT_TRUE(taken_for(name, "Operator")) << name;
}

TEST(Lookalikes, OtherNamesDiffer) {
  for (const char* name : {"Bridget", "Bridg", "Fridge", "Ann Bridge", "Людвиг", "", "\xFF"})
    EXPECT_FALSE(taken_for(name, "Bridge")) << name;
  EXPECT_FALSE(taken_for("王芳", "王伟"));
  EXPECT_FALSE(taken_for("王芳", "Li"));
}

}  // namespace
}  // namespace tercet::codecs
