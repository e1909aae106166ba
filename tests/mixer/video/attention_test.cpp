#include "mixer/video/attention.hpp"

#include <gtest/gtest.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

class Attention : public testing::Test {
 protected:
  Attention() { shown.has_audio = other.has_audio = true; }
  [[nodiscard]] bool switches() const {
    return active_party(std::array<const VideoParty*, 2>{&shown, &other}, &shown, now) == &other;
  }

  Time now = test::kStart;
  VideoParty shown{LegId{1}, Seat{0}};
  VideoParty other{LegId{2}, Seat{1}};
};

TEST_F(Attention, SpeakersTakeTurns) {
  shown.last_spoke = shown.last_moved = other.last_spoke = now;
  EXPECT_FALSE(switches());
  shown.last_spoke = now - 3s;
  EXPECT_TRUE(switches());
}

TEST_F(Attention, ASignerWhoPausesKeepsThePictureFromAVoice) {
  other.last_spoke = now;
  shown.last_moved = now - 20s;
  EXPECT_FALSE(switches());
  shown.last_moved = now - 5min;
  EXPECT_TRUE(switches());
  shown.signs_on_video = true;
  EXPECT_FALSE(switches());
}

TEST_F(Attention, ASignerWhoBeginsTakesThePictureFromAVoice) {
  shown.last_spoke = now;
  other.identity.video.part = Part::interpreter;
  EXPECT_FALSE(switches());
  other.last_moved = now;
  EXPECT_TRUE(switches());
}

}  // namespace
}  // namespace tercet::mixer
