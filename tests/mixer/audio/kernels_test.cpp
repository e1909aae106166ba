#include "mixer/audio/kernels.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "mixer/audio/limiter.hpp"
#include "tests/support/signals.hpp"

namespace tercet::mixer {
namespace {

using test::Samples;

void check_against_scalar(std::size_t size, std::mt19937& random) {
  Samples own(size);
  std::vector<std::int32_t> others(size);
  for (std::int16_t& sample : own) sample = static_cast<std::int16_t>(random());
  for (std::int32_t& sample : others) sample = static_cast<std::int32_t>(random() % 200001) - 100000;
  own[3] = -32768;

  std::vector<std::int32_t> sum = others;
  kernels::accumulate(sum, own);
  Samples plain(size);
  Samples scaled(size);
  const kernels::Ramp ramp{1, -0.01F, 0.3F};
  const std::int32_t peak = kernels::mix_minus(sum, own, plain);
  kernels::mix_minus_scaled(sum, own, ramp, scaled);

  std::int32_t expected_peak = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const double gain = std::max<double>(ramp.from + ramp.step * static_cast<double>(i), ramp.to);
    ASSERT_EQ(sum[i], others[i] + own[i]);
    ASSERT_EQ(plain[i], std::clamp(others[i], -32768, 32767));
    ASSERT_NEAR(scaled[i], std::clamp(others[i] * gain, -32768.0, 32767.0), 0.6);
    expected_peak = std::max(expected_peak, std::abs(others[i]));
  }
  EXPECT_EQ(peak, expected_peak);
  EXPECT_EQ(kernels::peak(own), 32768);
}

TEST(Kernels, EveryVectorTargetMatchesTheScalarReference) {
  std::mt19937 random(1);
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    for (const std::size_t size : {160, 320, 960}) check_against_scalar(size, random);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Limiter, ALoudSumIsTurnedDownWithoutClippingAndThenLetGo) {
  Limiter limiter;
  const Samples silence(160);
  const auto limited = [&](double amplitude, int copies) {
    std::vector<std::int32_t> sum(160);
    for (int i = 0; i < copies; ++i) kernels::accumulate(sum, test::tone(400, amplitude, 8000, 160));
    Samples out(160);
    limiter.apply(sum, silence, out);
    return out;
  };
  EXPECT_EQ(limited(32000, 1), test::tone(400, 32000, 8000, 160));
  for (int frame = 0; frame < 5; ++frame) {
    const Samples out = limited(30000, 3);
    EXPECT_LT(kernels::peak(out), 32767);
    EXPECT_NEAR(test::level(out, 400, 8000), 31000, 1500);
    if (frame > 0) {
      EXPECT_LT(test::level(out, 1200, 8000), 10) << "clipping would add this harmonic";
    }
  }
  for (int frame = 0; frame < 50; ++frame) limited(1000, 1);
  EXPECT_EQ(limited(1000, 1), test::tone(400, 1000, 8000, 160));
}

}  // namespace
}  // namespace tercet::mixer
