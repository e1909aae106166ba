#include "mixer/engine/load_meter.hpp"

#include <gtest/gtest.h>

namespace tercet::mixer {
namespace {

TEST(LoadMeter, TicksThatStayLateAreOverloadAndAStallIsNot) {
  LoadMeter meter;
  Time now = Time() + 1000h;
  std::uint64_t ticks = 0;
  std::uint64_t late = 0;
  const auto run = [&](Duration length, bool is_late) {
    float load = 0;
    for (const Time end = now + length; now < end; now += 20ms)
      load = meter.update(now, ++ticks, late += is_late ? 1 : 0);
    return load;
  };
  EXPECT_LT(run(2s, false), 0.1F);
  EXPECT_LT(run(500ms, true), 0.1F);
  EXPECT_GT(run(3s, true), 0.75F);
  EXPECT_LT(run(2s, false), 0.1F);
}

}  // namespace
}  // namespace tercet::mixer
