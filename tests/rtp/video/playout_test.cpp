#include "rtp/video/playout.hpp"

#include <gtest/gtest.h>

namespace tercet::rtp {
namespace {

TEST(Playout, AJumpInTheTimestampsAddsNoDelay) {
  for (const int jump_ms : {300, 1000, 60'000, -1000, -60'000}) {
    Playout playout;
    for (int frame = 0; frame < 200; ++frame) {
      const Time now = Time() + 1h + frame * 40ms;
      const auto timestamp = static_cast<std::uint32_t>(90 * (40 * frame + (frame >= 60 ? jump_ms : 0)));
      ASSERT_EQ(playout.schedule(timestamp, now), now) << jump_ms << " " << frame;
    }
  }
}

}  // namespace
}  // namespace tercet::rtp
