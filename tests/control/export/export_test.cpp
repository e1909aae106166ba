#include <gmock/gmock.h>

#include <random>

#include "control/export/sound_track.hpp"
#include "control/export/transcript.hpp"

namespace tercet::exporting {
namespace {

TEST(ExportedTranscript, EndsAsADisplayWouldAndKeepsAllThatWasErased) {
  for (unsigned seed = 1; seed <= 300; ++seed) {
    std::minstd_rand random(seed);
    Transcript transcript;
    codecs::t140::Display display;
    std::size_t typed = 0;
    Duration time{};
    for (int step = 0; step < 300; ++step) {
      const std::size_t choice = random() % 7;
      const std::string key = std::array{"a", "é", " ", "z", "\b", "\b", "\u2028"}[choice];
      typed += choice < 4 ? 1 : 0;
      transcript.add({.party = 1}, key, time += random() % 20 == 0 ? 20s : 0s);
      display.feed(key);
    }
    std::string shown;
    std::size_t kept = 0;
    for (const Passage& passage : transcript.finish()) {
      shown += passage.text();
      for (const Passage::Piece& piece : passage.pieces) kept += codecs::t140::count_characters(piece.text);
    }
    std::string expected = display.text();
    std::erase(expected, '\n');
    ASSERT_EQ(shown, expected) << seed;
    ASSERT_EQ(kept, typed) << seed;
  }
}

class DriftingSender : public testing::TestWithParam<double> {};

/// A loud packet each second, between silent ones, for an hour.
TEST_P(DriftingSender, StaysInStepAndLosesNoSound) {
  SoundTrack track(8000);
  std::minstd_rand random(1);
  std::uint32_t sent = 0;
  std::size_t loud_samples = 0;
  const auto sent_at = [&](std::size_t packet) {
    return std::chrono::duration_cast<Duration>(packet * 20.0ms * GetParam());
  };
  std::array<std::int16_t, 160> frame{};
  for (Duration now{}; now < 1h + 5s; now += 20ms) {
    for (; sent < 180'000 && sent_at(sent) < now + kLookAhead; ++sent) {
      const std::vector<std::uint8_t> payload(160, sent % 50 == 0 ? 0x80 : 0xFF);
      track.push({.sequence = static_cast<std::uint16_t>(sent),
                  .timestamp = 0xFFFF0000 + 160 * sent,
                  .payload = payload},
                 codecs::AudioCodec::pcmu, sent_at(sent) + random() % 50 * 1ms);
    }
    track.pull(frame);
    const auto loud = static_cast<std::size_t>(std::ranges::count(frame, 32124));
    if (loud > 0) {
      ASSERT_LT(std::chrono::abs(now - sent_at(loud_samples / 160 * 50)), 130ms) << now / 1s;
    }
    loud_samples += loud;
  }
  EXPECT_EQ(loud_samples, 3600U * 160);
}

INSTANTIATE_TEST_SUITE_P(Clocks, DriftingSender, testing::Values(1, 1.0005, 0.9995));

}  // namespace
}  // namespace tercet::exporting
