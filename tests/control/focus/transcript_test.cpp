#include "control/focus/transcript.hpp"

#include <gmock/gmock.h>

namespace tercet::focus {
namespace {

using testing::ElementsAre;

const Passage::Source kAnn{mixer::LegId{1}};
const Passage::Source kBob{mixer::LegId{2}};

std::vector<std::string> texts(const Transcript& transcript) {
  std::vector<std::string> all;
  std::ranges::transform(transcript.passages(), std::back_inserter(all), &Passage::text);
  return all;
}

TEST(Transcript, AuthorsWhoTypeAtOnceKeepTheirOwnPassages) {
  Transcript transcript;
  transcript.add(kAnn, "14 Mi", Time(1s));
  transcript.add(kBob, "Where?", Time(2s));
  transcript.add(kAnn, "ll Lane", Time(3s));
  transcript.add(kAnn, "Leeds", Time(7s));
  EXPECT_THAT(texts(transcript), ElementsAre("14 Mill Lane", "Where?", "Leeds"));
}

TEST(Transcript, ErasureCrossesLinesAndStaysWithItsAuthor) {
  Transcript transcript;
  transcript.add(kBob, "Bob", {});
  transcript.add(kAnn, "flat 3\u2028é\b\b\b4", {});
  transcript.add(kAnn, "\x1b[", {});
  transcript.add(kAnn, "1m!", {});
  std::vector<std::string> shown = texts(transcript);
  std::erase(shown, "");
  EXPECT_THAT(shown, ElementsAre("Bob", "flat 4!"));
  transcript.add(kAnn, std::string(20, '\b'), {});
  EXPECT_EQ(texts(transcript)[0], "Bob");
}

TEST(Transcript, ItIsBoundedAndCountsWhatItDrops) {
  Transcript transcript;
  for (int i = 0; i < 100; ++i) transcript.add(kAnn, std::string(1000, 'x'), {});
  EXPECT_EQ(transcript.passages().size() + transcript.dropped(), 125U);
  EXPECT_EQ(transcript.passages().size(), Transcript::kMaxBytes / 800);
}

}  // namespace
}  // namespace tercet::focus
