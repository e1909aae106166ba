// The jitter buffer and the decoder behind it, against senders and networks of every temper.
#include "mixer/audio/input.hpp"

#include <gtest/gtest.h>

#include "tests/support/signals.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using codecs::AudioCodec;
using test::Samples;

constexpr double kHertz = 430;
constexpr double kAmplitude = 8000;
/// The steepest that the tone gets, with room for G.711's steps.
constexpr int kSmooth = 3200;

class Input : public testing::Test {
 protected:
  struct InFlight {
    rtp::Packet packet;
    std::vector<std::uint8_t> payload;
  };

  void use(AudioCodec codec) {
    format = test::audio_format(codec);
    encoder = codecs::make_encoder(codec, 8000, {.fec = true});
    encoder->expect_loss(20);
    continuity.set_clock_rate(format.incoming[0].clock_rate);
  }
  void SetUp() override { use(AudioCodec::pcmu); }

  void emit(rtp::PayloadType type, Bytes payload) {
    if (const std::optional<Duration> delay = network(sequence)) {
      in_flight.emplace(sender_time + *delay,
                        InFlight{{type, false, sequence, timestamp, ssrc}, {payload.begin(), payload.end()}});
    }
    ++sequence;
  }
  /// Lets the sender's clock run, and the receiver tick meanwhile.
  void pass(int ms) {
    timestamp += static_cast<std::uint32_t>(ms * format.incoming[0].clock_rate / 1000);
    sender_time += std::chrono::duration_cast<Duration>(ms * 1ms / (1 + drift));
    for (; tick <= sender_time; tick += kTick) {
      while (!in_flight.empty() && in_flight.begin()->first <= tick) {
        auto node = in_flight.extract(in_flight.begin());
        node.mapped().packet.payload = node.mapped().payload;
        rtp::Packet& packet = node.mapped().packet;
        const bool noise = packet.payload_type == 13;
        using Verdict = rtp::Continuity::Verdict;
        const Verdict verdict = continuity.place(packet, !noise, node.key());
        if (verdict == Verdict::goes_on || verdict == Verdict::restarts)
          input.push(packet, format.incoming[noise ? 2 : 0], node.key());
      }
      Samples frame(160);
      input.pull(tick, frame);
      heard.insert(heard.end(), frame.begin(), frame.end());
    }
  }
  void talk(Duration length, int packet_ms = 20, double amplitude = kAmplitude) {
    for (; length > 0s; length -= packet_ms * 1ms) {
      const Samples pcm = voice(amplitude, 8 * static_cast<std::size_t>(packet_ms));
      spoken += pcm.size();
      std::array<std::uint8_t, 1200> payload{};
      emit(format.type, {payload.data(), encoder->encode(pcm, payload)});
      pass(packet_ms);
    }
  }
  /// From sending a loud packet to the tick that plays it.
  Duration delay() {
    const Time sent = sender_time;
    const Time first_tick = tick;
    const std::size_t start = heard.size();
    talk(60ms, 20, 30000);
    talk(1s);
    const auto loud = std::find_if(heard.begin() + static_cast<std::ptrdiff_t>(start), heard.end(),
                                   [](int sample) { return std::abs(sample) > 12000; });
    return first_tick + kTick * ((loud - heard.begin() - static_cast<std::ptrdiff_t>(start)) / 160) - sent;
  }
  std::span<const std::int16_t> last(Duration length) {
    return std::span(heard).last(static_cast<std::size_t>(to_ticks(length, 8000)));
  }
  [[nodiscard]] std::uint64_t concealed() const { return counters.audio_concealed.get(); }

  std::function<std::optional<Duration>(int)> network = [](int) { return 0ms; };
  std::function<Samples(double, std::size_t)> voice = [this](double amplitude, std::size_t count) {
    return test::tone(kHertz, amplitude, 8000, count, spoken);
  };
  double drift = 0;
  rtp::AudioFormat format;
  std::unique_ptr<codecs::AudioEncoder> encoder;
  Counters counters;
  rtp::Continuity continuity{rtp::Medium::audio};
  AudioInput input{counters};
  std::multimap<Time, InFlight> in_flight;
  Time sender_time = test::kStart + 7ms;
  Time tick = test::kStart;
  std::uint16_t sequence = 65000;
  std::uint32_t timestamp = 0xFFFF0000;
  std::uint32_t ssrc = 1;
  std::size_t spoken = 0;
  Samples heard;
  std::mt19937 random{1};
};

TEST_F(Input, OnACleanNetworkAPacketPlaysAtTheNextTick) {
  talk(5s);
  EXPECT_EQ(delay(), 13ms);
  EXPECT_EQ(concealed(), 0U);
  EXPECT_NEAR(test::level(last(100ms), kHertz, 8000), kAmplitude, 200);
}

class Drift : public Input, public testing::WithParamInterface<int> {};

TEST_P(Drift, TwentyMinutesKeepLowDelayWithoutClicks) {
  drift = GetParam() * 1e-6;
  for (int minute = 0; minute < 20; ++minute) {
    talk(59s);
    EXPECT_LT(test::largest_step(last(58s)), kSmooth);
    EXPECT_LE(delay(), 25ms);
  }
  // 200 ppm is twelve frames in this time.
  EXPECT_LE(concealed(), 14U);
  EXPECT_EQ(counters.audio_discarded.get(), 0U);
}

INSTANTIATE_TEST_SUITE_P(PartsPerMillion, Drift, testing::Values(-200, 200));

TEST_F(Input, AHiccupDoesNotBringBackTheDelayOfAnEarlierBurst) {
  for (const auto& [stall, then] : {std::pair(400ms, 4600ms), {60ms, 1500ms}}) {
    talk(stall == 400ms ? 3s : 0s);
    network = [this, until = sender_time + stall](int) {
      return std::max<Duration>(until - sender_time, 0s);
    };
    talk(then);
  }
  EXPECT_LE(delay(), 80ms);
}

TEST_F(Input, JitterAndReorderingAreAbsorbed) {
  network = [this](int) { return static_cast<int>(random() % 80) * 1ms; };
  talk(10s);
  const std::uint64_t while_learning = concealed();
  talk(60s);
  EXPECT_LE(concealed() - while_learning, 6U);
  EXPECT_LE(delay(), 105ms);
}

TEST_F(Input, DelayComesBackDownAfterABurst) {
  talk(5s);
  const Time stall_ends = sender_time + 400ms;
  network = [&](int) { return std::max<Duration>(stall_ends - sender_time, 0s); };
  talk(500ms);
  EXPECT_GE(delay(), 380ms);
  talk(3s);
  EXPECT_LT(test::largest_step(last(3s)), kSmooth);
  EXPECT_LE(delay(), 25ms);
  EXPECT_EQ(counters.audio_discarded.get(), 0U);
}

TEST_F(Input, StallsLongerThanTheBufferDoNotSilenceWhatFollows) {
  for (int stall = 0; stall < 2; ++stall) {
    const Time stall_ends = sender_time + 1500ms;
    network = [this, stall_ends](int) { return std::max<Duration>(stall_ends - sender_time, 0s); };
    talk(2s);
    const std::uint64_t before = concealed();
    talk(3s);
    EXPECT_LE(concealed() - before, 1U);
  }
}

TEST_F(Input, RecurringSpikesAreRiddenOutInsteadOfRelearnt) {
  network = [&](int) { return std::max<Duration>(100ms - (sender_time - test::kStart) % 4s, 0s); };
  talk(20s);
  const std::uint64_t while_learning = concealed();
  talk(20s);
  EXPECT_EQ(concealed(), while_learning);
}

TEST_F(Input, LossIsConcealedAndAddsNoDelay) {
  network = [](int number) { return number % 10 == 0 ? std::nullopt : std::optional(0ms); };
  talk(10s);
  EXPECT_EQ(concealed(), 49U);
  for (std::size_t at = 800; at < heard.size() - 160; at += 160)
    ASSERT_GT(test::rms(std::span(heard).subspan(at, 160)), 3000);
  network = [](int) { return 0ms; };
  EXPECT_EQ(delay(), 13ms);
}

TEST_F(Input, OpusRebuildsLostPacketsFromTheirCopies) {
  use(AudioCodec::opus);
  // Opus protects only what sounds like speech: here a voice whose pitch and loudness move.
  voice = [this](double amplitude, std::size_t count) {
    return test::tone(150 + static_cast<double>(spoken / 160 % 7) * 50,
                      amplitude * static_cast<double>(1 + spoken / 160 % 5) / 3, 8000, count, spoken);
  };
  network = [](int number) { return number % 10 == 0 ? std::nullopt : std::optional(0ms); };
  talk(10s);
  EXPECT_LE(concealed(), 12U) << "of 49 losses; the encoder leaves a few packets without a copy";
}

TEST_F(Input, PacketTimeMayChangeUnannounced) {
  for (const int packet_ms : {20, 10, 60, 30, 40, 10, 50, 30}) talk(1830ms, packet_ms);
  talk(4s);
  EXPECT_LT(test::largest_step(heard), kSmooth);
  EXPECT_EQ(counters.audio_discarded.get(), 0U);
  EXPECT_LE(concealed(), 4U);
  EXPECT_LE(delay(), 25ms);
}

TEST_F(Input, SilenceSuppressionLosesNoOnset) {
  for (const int pause_ms : {60, 405, 3000, 120'000}) {
    talk(2s);
    pass(pause_ms);
    EXPECT_LE(delay(), 25ms) << pause_ms;
  }
  EXPECT_EQ(counters.audio_discarded.get(), 0U);
}

TEST_F(Input, ComfortNoiseIsMadeAtTheLevelAskedFor) {
  talk(1s);
  emit(13, std::array<std::uint8_t, 1>{50});
  pass(3000);
  EXPECT_NEAR(test::rms(last(2s)), 32768 * std::pow(10, -2.5), 15);
  EXPECT_LE(delay(), 25ms);
}

TEST_F(Input, TimestampJumpsAndANewSsrcLeaveNoHole) {
  for (const std::int64_t jump : {4000, -4000, 80'000'000, -80'000'000, -160, 0}) {
    talk(1s);
    timestamp += static_cast<std::uint32_t>(jump);
    if (jump == 0) {
      ssrc = 2;
      sequence = 77;
      timestamp = 5;
    }
    EXPECT_EQ(delay(), 13ms) << jump;
  }
  EXPECT_EQ(concealed(), 0U);
}

TEST_F(Input, AFloodIsBoundedAndRecoveredFrom) {
  drift = 9;
  talk(60s);
  drift = 0;
  talk(8s);
  EXPECT_LE(delay(), 25ms);
}

}  // namespace
}  // namespace tercet::mixer
