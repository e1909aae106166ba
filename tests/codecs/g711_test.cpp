#include "codecs/g711.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>
#include <spandsp/telephony.h>

#include <spandsp/bit_operations.h>
#include <spandsp/g711.h>
#undef lrint
#undef lrintf

#include <numeric>

namespace tercet::codecs {
namespace {

// spandsp's scalar code is the reference. The odd lengths also run the kernels' tails.
TEST(G711, EveryVectorTargetMatchesTheScalarReferenceForEveryValue) {
  std::vector<std::int16_t> samples(65536 + 7);
  for (std::size_t i = 0; i < samples.size(); ++i) samples[i] = static_cast<std::int16_t>(i);
  std::vector<std::uint8_t> codes(256 + 7);
  std::iota(codes.begin(), codes.end(), 0);

  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    for (const Law law : {Law::mu, Law::a}) {
      std::vector<std::uint8_t> encoded(samples.size());
      g711_encode(law, samples, encoded);
      for (std::size_t i = 0; i < samples.size(); ++i) {
        ASSERT_EQ(encoded[i], law == Law::mu ? linear_to_ulaw(samples[i]) : linear_to_alaw(samples[i]))
            << samples[i];
      }
      std::vector<std::int16_t> decoded(codes.size());
      g711_decode(law, codes, decoded);
      for (std::size_t i = 0; i < codes.size(); ++i) {
        ASSERT_EQ(decoded[i], law == Law::mu ? ulaw_to_linear(codes[i]) : alaw_to_linear(codes[i])) << i;
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace tercet::codecs
