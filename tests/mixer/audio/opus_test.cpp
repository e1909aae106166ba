// The gate, shared encoders and relaying: what they save, and that none of it can be heard.
#include <gtest/gtest.h>

#include <cmath>

#include "bench/load/media/voice.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using test::Peer;
using test::Samples;
constexpr codecs::AudioCodec kOpus = codecs::AudioCodec::opus;
constexpr int kRate = codecs::kFullRate;

/// Frames of background noise, to put sounds into.
struct Track {
  explicit Track(std::size_t frames, double noise = 16, unsigned seed = 1) : samples(frames * kMaxFrame) {
    std::minstd_rand random(seed);
    for (std::int16_t& sample : samples)
      sample = static_cast<std::int16_t>(noise * std::normal_distribution()(random));
  }

  /// A hum that fades in and out over one frame, so that it has no click of its own.
  Track& hum(double hertz, std::size_t from, std::size_t until, double amplitude = 6000) {
    const Samples tone = test::tone(hertz, amplitude, kRate, (until - from) * kMaxFrame);
    for (std::size_t i = 0; i < tone.size(); ++i)
      samples[from * kMaxFrame + i] +=
          tone[i] * std::min(static_cast<double>(std::min(i, tone.size() - i)) / kMaxFrame, 1.0);
    return *this;
  }

  Track& babble(std::size_t from, std::size_t until, double gain, unsigned seed) {
    const std::vector<float> voice = load::make_babble((until - from) * kMaxFrame, seed);
    for (std::size_t i = 0; i < voice.size(); ++i) samples[from * kMaxFrame + i] += gain * voice[i];
    return *this;
  }

  Samples samples;
};

std::span<const std::int16_t> frames(const Samples& sound, std::size_t from, std::size_t until) {
  return std::span(sound).subspan(from * kMaxFrame, (until - from) * kMaxFrame);
}

/// The sharpest bend in the wave. In a low hum it is tiny, and a click stands far above it.
int sharpest(std::span<const std::int16_t> sound) {
  int most = 0;
  for (std::size_t i = 8; i < sound.size(); ++i)
    most = std::max(most, std::abs(sound[i] - 2 * sound[i - 4] + sound[i - 8]));
  return most;
}

struct Conference {
  explicit Conference(AudioSettings settings = {}) { sim.settings.audio = settings; }

  Peer& join(const Track& track, codecs::OpusOptions options = {}) {
    rtp::AudioFormat format = test::audio_format(kOpus);
    format.opus = options;
    Peer& peer = sim.join(room, "P", format);
    const auto encoder = codecs::make_encoder(kOpus, kRate);
    for (std::uint32_t i = 0; i < track.samples.size() / kMaxFrame; ++i) {
      std::vector<std::uint8_t> payload(rtp::kMaxPayload);
      payload.resize(encoder->encode(frames(track.samples, i, i + 1), payload));
      sim.after(i * kTick + 5ms, [this, &peer, i, payload] {
        peer.session.send({.payload_type = 111, .timestamp = 960 * i, .payload = payload}, 960 * i, sim.now);
      });
    }
    return peer;
  }

  static Samples heard(const Peer& peer) {
    const auto decoder = codecs::make_decoder(kOpus, kRate);
    Samples all(peer.down.rtp.size() * kMaxFrame);
    for (std::size_t i = 0; i < peer.down.rtp.size(); ++i)
      decoder->decode(peer.down.rtp[i].packet().payload, std::span(all).subspan(i * kMaxFrame, kMaxFrame));
    return all;
  }

  /// How many of the talker's packets, from that frame to that, reached the listener as they were.
  static std::size_t relayed(const Peer& talker, const Peer& listener, std::size_t from, std::size_t until) {
    return std::ranges::count_if(std::span(talker.up.rtp).subspan(from, until - from),
                                 [&](const test::Sent& sent) {
                                   return std::ranges::any_of(listener.down.rtp, [&](const test::Sent& got) {
                                     return std::ranges::equal(got.packet().payload, sent.packet().payload);
                                   });
                                 });
  }

  test::Simulation sim;
  Room& room = sim.add_room();
};

constexpr AudioSettings kNoRelay{.opus_relay = false};
constexpr AudioSettings kNoShortCuts{.gate = false, .opus_relay = false};

TEST(OpusRoom, NeitherRelayingNorSharingGetsRoundTheRoutes) {
  const auto levels =
      [](const std::function<void(Routing & talker, Routing & first, LegId firsts_leg)>& set) {
        Conference call;
        const std::array peers{&call.join(Track(100).hum(300, 10, 100)), &call.join(Track(100, 16, 2)),
                               &call.join(Track(100, 16, 3))};
        call.sim.run(700ms);
        std::array<Routing, 2> routings;
        set(routings[0], routings[1], peers[1]->leg);
        for (const std::size_t i : {0, 1}) call.room.route(peers[i]->leg, routings[i], call.sim.now);
        call.sim.run(1s);
        const auto level = [](const Peer* peer) {
          return std::lround(std::ranges::max(frames(Conference::heard(*peer), 50, 80)) / 3000.0);
        };
        return std::pair(level(peers[1]), level(peers[2]));
      };
  constexpr auto kAudio = rtp::Medium::audio;
  EXPECT_EQ(levels([](auto&&...) {}), std::pair(2L, 2L));
  EXPECT_EQ(levels([](Routing& talker, auto&&...) { talker.gain = 0.5; }), std::pair(1L, 1L));
  EXPECT_EQ(levels([](Routing& talker, auto&&...) { talker.reach[kAudio].muted = true; }), std::pair(0L, 0L));
  EXPECT_EQ(levels([](Routing& talker, Routing&, LegId first) { talker.reach[kAudio].only_to = first; }),
            std::pair(2L, 0L));
  EXPECT_EQ(levels([](Routing&, Routing& first, LegId) { first.reach[kAudio].held = true; }),
            std::pair(0L, 2L));
}

TEST(OpusRoom, ASoundWakesADozingRoomAndReachesItsListenerAlone) {
  Conference call;
  const Peer& listener = call.join(Track(0));
  const Peer& other = call.join(Track(0));
  call.sim.run(10s);
  ASSERT_TRUE(call.room.dozing());
  call.room.route(listener.leg, {.sound = std::make_shared<Sound>(test::tone(300, 6000, kRate, kRate))},
                  call.sim.now);
  call.sim.run(10s);
  EXPECT_FALSE(call.room.dozing());
  EXPECT_GT(std::ranges::max(frames(Conference::heard(listener), 700, 720)), 5000);
  EXPECT_LT(std::ranges::max(Conference::heard(other)), 100);
}

TEST(OpusRoom, OneDecodeAndOneEncodeServeATalkerAndAllListeners) {
  Conference call(kNoRelay);
  const Peer& talker = call.join(Track(150).hum(300, 40, 150));
  std::vector<const Peer*> listeners(10);
  for (unsigned i = 0; i < listeners.size(); ++i) listeners[i] = &call.join(Track(150, 16, i + 2));
  call.sim.run(1s);
  const std::uint64_t decoded = call.sim.counters.opus_decoded.get();
  const std::uint64_t encoded = call.sim.counters.opus_encoded.get();
  call.sim.run(2s);
  EXPECT_EQ(call.sim.counters.opus_encoded.get() - encoded, 100U);
  EXPECT_LE(call.sim.counters.opus_decoded.get() - decoded, 100U + 2 * 10);
  for (const Peer* listener : listeners)
    EXPECT_NEAR(test::level(frames(call.heard(*listener), 60, 140), 300, kRate), 6000, 600);
  EXPECT_LT(test::rms(frames(call.heard(talker), 60, 140)), 2) << "the repeated packet is silent";
}

TEST(OpusRoom, TheFirstFrameOfAWordIsWithin3DbOfWhatItIsWithNoGate) {
  for (const double gain : {400.0, 2000.0, 20000.0}) {  // From a murmur to a raised voice.
    Track words(400);
    for (unsigned word = 1; word < 10; ++word) words.babble(40 * word, 40 * word + 10, gain, word);
    const auto hear = [&](AudioSettings settings) {
      Conference call(settings);
      call.join(words);
      const Peer& listener = call.join(Track(400, 0));
      call.sim.run(8s);
      return call.heard(listener);
    };
    const Samples plain = hear(kNoShortCuts);
    for (const AudioSettings settings : {kNoRelay, AudioSettings()}) {
      Samples gated = hear(settings);
      if (settings.opus_relay) gated.insert(gated.begin(), codecs::opus_lookahead(kRate), 0);
      for (std::size_t word = 1; word < 10; ++word) {
        std::size_t first = 40 * word;
        while (first < 40 * word + 10 && test::rms(frames(plain, first, first + 1)) < 80) ++first;
        ASSERT_LT(first, 40 * word + 10);
        EXPECT_GT(test::rms(frames(gated, first, first + 1)),
                  0.7 * test::rms(frames(plain, first, first + 1)))
            << gain << " " << word;
      }
    }
  }
}

TEST(OpusRoom, NoClickWhenAListenerLeavesOrJoinsASharedEncoder) {
  const auto bend = [](AudioSettings settings) {
    Conference call(settings);
    call.join(Track(300).hum(173, 20, 300));
    const Peer& changing =
        call.join(Track(300, 16, 2).hum(240, 60, 80).hum(240, 140, 163).hum(240, 220, 231));
    call.join(Track(300, 16, 3));
    call.join(Track(300, 16, 4));
    call.sim.run(6s);
    const Samples sound = call.heard(changing);
    for (std::size_t frame = 40; frame < 290; ++frame)
      EXPECT_NEAR(test::rms(frames(sound, frame, frame + 1)), 4240, 900) << frame;
    return std::pair(sharpest(frames(sound, 40, 290)), call.sim.counters.opus_encoded.get());
  };
  const auto [shared, shared_work] = bend(kNoRelay);
  const auto [alone, work_alone] = bend(kNoShortCuts);
  EXPECT_LT(shared, 1.5 * alone);
  EXPECT_LT(shared_work, work_alone / 2);
}

TEST(OpusRoom, ALoneTalkersPacketsAreRelayedAndSoAreTwoTalkersToEachOther) {
  Conference call;
  const Peer& first = call.join(Track(200).babble(30, 200, 8000, 1));
  const Peer& second = call.join(Track(200, 16, 2).hum(240, 120, 200));
  const Peer& listener = call.join(Track(200, 16, 3));
  call.sim.run(4s);
  EXPECT_EQ(call.relayed(first, listener, 35, 115), 80U);
  EXPECT_EQ(call.relayed(first, listener, 125, 195), 0U);
  EXPECT_EQ(call.relayed(first, second, 35, 195), 160U);
  EXPECT_EQ(call.relayed(second, first, 125, 195), 70U);
  EXPECT_GT(test::level(frames(call.heard(listener), 130, 190), 240, kRate), 5000);
}

TEST(OpusRoom, NothingIsRelayedToAListenerWithALimitOrWithLoss) {
  Conference call;
  const Peer& talker = call.join(Track(100).babble(30, 100, 8000, 1));
  const std::array listeners{&call.join(Track(0), {.max_bitrate = 16000}),
                             &call.join(Track(0), {.max_playback_rate = 16000}),
                             &call.join(Track(0), {.fec = true})};
  listeners[2]->down.fate = [](const rtp::Packet& packet) {
    return std::vector<Duration>(packet.sequence % 5 == 0 ? 0 : 1);
  };
  call.sim.run(2s);
  for (const Peer* listener : listeners) {
    EXPECT_EQ(call.relayed(talker, *listener, 0, 100), 0U);
    EXPECT_GT(test::rms(frames(call.heard(*listener), 40, 95)), 500);
  }
}

TEST(OpusRoom, NoClickWhenRelayingEndsInMidSound) {
  for (const double hertz :
       {110.0, 154.0, 231.0, 290.0}) {  // The encoder's lag is from half a period to two.
    for (const bool by_loss : {false, true}) {
      const auto bend = [&](AudioSettings settings) {
        Conference call(settings);
        Peer& talker = call.join(Track(100).hum(hertz, 30, 100));
        talker.up.fate = [&](const rtp::Packet& packet) {
          return std::vector<Duration>(by_loss && packet.timestamp == 960 * 60 ? 0 : 1);
        };
        call.join(by_loss ? Track(100) : Track(100).hum(400, 60, 100, 300));
        const Peer& listener = call.join(Track(0));
        call.sim.run(2s);
        EXPECT_EQ(call.relayed(talker, listener, 35, 55), settings.opus_relay ? 20U : 0U);
        const Samples sound = call.heard(listener);
        double weakest = 1e9;
        for (std::size_t frame = 55; frame < 70; ++frame)
          weakest = std::min(weakest, test::rms(frames(sound, frame, frame + 1)));
        return std::pair(sharpest(frames(sound, 55, 70)), weakest);
      };
      const auto [relayed, relayed_level] = bend({});
      const auto [plain, plain_level] = bend(kNoShortCuts);
      EXPECT_LT(relayed, 1.25 * plain) << hertz << " " << by_loss;
      EXPECT_GT(relayed_level, 0.8 * plain_level) << hertz << " " << by_loss;
    }
  }
}

TEST(OpusRoom, ASteadySoundThatCreepsUpIsNoticed) {
  Track creeping(1000, 1000);
  for (std::size_t i = 0; i < creeping.samples.size(); ++i)
    creeping.samples[i] = static_cast<std::int16_t>(
        creeping.samples[i] * 0.016 * std::pow(6.0, static_cast<double>(i) / creeping.samples.size()));
  Conference call;
  call.join(creeping);
  const Peer& listener = call.join(Track(0));
  call.sim.run(20s);
  EXPECT_LT(test::rms(frames(call.heard(listener), 50, 100)), 2);
  EXPECT_GT(test::rms(frames(call.heard(listener), 900, 990)), 30);
}

TEST(OpusRoom, AnEmergencyCallersFaintestBackgroundIsHeard) {
  Conference call;
  Peer& caller = call.join(Track(100));
  call.room.identify(caller.leg, {.emergency_caller = true}, call.sim.now);
  caller.configure(caller.config);
  const Peer& taker = call.join(Track(100, 16, 2));
  call.sim.run(2s);
  EXPECT_GT(test::rms(frames(call.heard(taker), 50, 95)), 5);
  EXPECT_LT(test::rms(frames(call.heard(caller), 50, 95)), 2);
}

TEST(OpusRoom, BackgroundIsHeardInASmallRoomButNotFromACrowd) {
  for (const unsigned noisy : {2, 10}) {
    Conference call;
    for (unsigned i = 0; i < noisy; ++i)
      call.join(Track(250, 100, i + 1).hum(300, 220, 250, i == 0 ? 2000 : 0));
    const Peer& listener = call.join(Track(0));
    call.sim.run(5s);
    const Samples sound = call.heard(listener);
    EXPECT_EQ(test::rms(frames(sound, 190, 215)) > 50, noisy == 2);
    EXPECT_GT(test::level(frames(sound, 225, 245), 300, kRate), 1600);
  }
}

TEST(OpusStream, InAHurryRelayingBeginsInMidSoundAndEndsWithOneEncode) {
  const Samples sound = Track(20).hum(300, 0, 20).samples;
  for (const bool hurried : {false, true}) {
    codecs::OpusEncoder talker(kRate, {});
    OpusStream stream(kRate, {});
    int encodes = 0;
    for (std::size_t frame = 0; frame < 20; ++frame) {
      std::array<std::uint8_t, rtp::kMaxPayload> packet{};
      const Bytes source(packet.data(), talker.encode(frames(sound, frame, frame + 1), packet));
      encodes += stream.advance(frames(sound, frame, frame + 1), {frame == 5 ? Bytes() : source, hurried});
    }
    EXPECT_EQ(encodes, hurried ? 1 : 3 + 15);
  }
}

TEST(SharedEncoder, AfterAnyComingsAndGoingsEachStreamIsTheOneItsOwnEncoderWouldMake) {
  // They all begin alike, and those that have had another sound are kept apart, so sharing must be exact.
  const Samples sound = Track(120).babble(0, 120, 8000, 1).samples;
  const Samples other = Track(1, 3000).samples;
  Counters counters;
  std::minstd_rand random(1);
  struct Listener {
    std::unique_ptr<SharedEncoder> shared;
    OpusStream alone{kRate, {}};
    bool apart = false;
  };
  std::vector<Listener> listeners(12);
  for (Listener& each : listeners)
    each.shared = std::make_unique<SharedEncoder>(kRate, codecs::OpusOptions(), counters);
  std::size_t packets = 0;
  for (std::size_t frame = 0; frame < 120; ++frame) {
    const auto chosen =
        listeners.begin() + static_cast<int>(frame % 20 == 0 ? 0 : random() % listeners.size());
    if (frame % 30 == 20) listeners.erase(chosen);
    if (frame % 30 == 10 && frame > 30) chosen->apart = true;
    if (frame == 65) {
      chosen->shared->expect_loss(7);
      chosen->alone.expect_loss(10);
    }
    std::vector<SharedEncoder*> all;
    for (const Listener& each : listeners) all.emplace_back(each.shared.get())->expect(!each.apart, {});
    SharedEncoder::merge(all, false);
    for (Listener& each : listeners) {
      const auto pcm = each.apart ? std::span(other) : frames(sound, frame, frame + 1);
      std::array<std::uint8_t, rtp::kMaxPayload> payload{};
      each.alone.advance(pcm, {});
      ASSERT_TRUE(std::ranges::equal(std::span(payload).first(each.shared->encode(pcm, payload)),
                                     each.alone.payload()))
          << frame;
      ++packets;
    }
  }
  EXPECT_LT(counters.opus_encoded.get(), packets / 2);
}

}  // namespace
}  // namespace tercet::mixer
