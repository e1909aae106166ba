#include <gmock/gmock.h>

#include "tests/support/signals.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using codecs::AudioCodec;
using test::audio_format;
using test::Peer;
using test::Samples;

class Mix : public testing::Test {
 protected:
  Peer& join(AudioCodec codec, int packet_ms = 20) {
    return sim.join(room, "P", audio_format(codec, packet_ms));
  }
  static const codecs::AudioCodecInfo& codec_of(const Peer& peer) {
    return codecs::info(std::get<rtp::AudioFormat>(peer.config.format).codec);
  }

  void sing(Peer& peer, double hertz, double amplitude = 6000) {
    const codecs::AudioCodecInfo& codec = codec_of(peer);
    const auto encoder = codecs::make_encoder(codec.codec, codec.sample_rate);
    const std::size_t samples = frame_samples(codec.sample_rate);
    for (std::uint16_t i = 0; i < 100; ++i) {
      std::vector<std::uint8_t> payload(1200);
      payload.resize(
          encoder->encode(test::tone(hertz, amplitude, codec.sample_rate, samples, i * samples), payload));
      sim.after(i * kTick + 5ms, [&peer, &codec, i, payload] {
        peer.inject({codec.payload_type,
                     false,
                     i,
                     static_cast<std::uint32_t>(i * codec.clock_rate / 50),
                     1,
                     {},
                     payload});
      });
    }
  }
  /// The last second.
  static Samples heard(const Peer& peer) {
    const codecs::AudioCodecInfo& codec = codec_of(peer);
    const auto decoder = codecs::make_decoder(codec.codec, codec.sample_rate);
    Samples all;
    for (const test::Sent& sent : peer.down.rtp) {
      Samples pcm(static_cast<std::size_t>(codecs::packet_duration(codec.codec, sent.packet().payload) *
                                           codec.sample_rate / codecs::kFullRate));
      decoder->decode(sent.packet().payload, pcm);
      all.insert(all.end(), pcm.begin(), pcm.end());
    }
    return {all.end() - std::min<std::ptrdiff_t>(codec.sample_rate, std::ssize(all)), all.end()};
  }
  static double level(const Peer& peer, double hertz) {
    return test::level(heard(peer), hertz, codec_of(peer).sample_rate);
  }

  void press(Peer& peer, std::uint8_t code, Duration length, bool with_end = true) {
    const std::uint32_t start = ++presses * 100000;
    for (Duration elapsed = 20ms; elapsed <= length + 40ms; elapsed += 20ms) {
      const auto payload =
          rtp::write_event({code, elapsed >= length, 10,
                            static_cast<std::uint16_t>(to_ticks(std::min(elapsed, length), 8000))});
      if (elapsed < length || with_end)
        peer.session.send(
            {.payload_type = 101, .marker = elapsed == 20ms, .timestamp = start, .payload = payload}, 0,
            sim.now);
      sim.run(20ms);
    }
  }
  /// Each key as `code:milliseconds`, from its three end packets.
  static std::vector<std::string> keys(const Peer& peer) {
    std::map<std::uint32_t, std::vector<rtp::TelephoneEvent>> ends;
    for (const test::Sent& sent : peer.down.rtp) {
      if (sent.packet().payload_type == 101 && rtp::parse_event(sent.packet().payload)->end)
        ends[sent.packet().timestamp].push_back(*rtp::parse_event(sent.packet().payload));
    }
    std::vector<std::string> list;
    for (const auto& [timestamp, events] : ends) {
      EXPECT_EQ(events.size(), 3U);
      list.push_back(std::to_string(events[0].code) + ":" +
                     std::to_string(events[0].duration * 1000 / codec_of(peer).clock_rate));
    }
    return list;
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  std::uint32_t presses = 0;
};

TEST_F(Mix, FourCodecsHearAllTheOthersAndNeverThemselves) {
  const std::map<double, Peer*> peers{{400, &join(AudioCodec::pcmu)},
                                      {700, &join(AudioCodec::pcma)},
                                      {1100, &join(AudioCodec::g722)},
                                      {1700, &join(AudioCodec::opus)}};
  for (const auto& [hertz, peer] : peers) sing(*peer, hertz);
  sim.run(2s);
  for (const auto& [own, listener] : peers) {
    for (const auto& [hertz, singer] : peers)
      EXPECT_NEAR(level(*listener, hertz), hertz == own ? 0 : 6000, hertz == own ? 200 : 1200)
          << own << " " << hertz;
  }
}

TEST_F(Mix, WidebandPartiesKeepTheirBandwidthBesideANarrowbandOne) {
  const Peer& narrow = join(AudioCodec::pcmu);
  sing(join(AudioCodec::opus), 6000);
  const Peer& wide = join(AudioCodec::g722);
  sim.run(2s);
  EXPECT_GT(level(wide, 6000), 3000);
  EXPECT_LT(test::rms(heard(narrow)), 100) << "no alias";
}

TEST_F(Mix, EachPartyGetsThePacketTimeItAskedFor) {
  const std::vector<std::tuple<Peer*, int>> cases{{&join(AudioCodec::pcmu, 10), 80},
                                                  {&join(AudioCodec::pcma, 30), 240},
                                                  {&join(AudioCodec::g722, 60), 480},
                                                  {&join(AudioCodec::opus, 40), 1920}};
  sing(join(AudioCodec::pcmu), 500);
  sim.run(2s);
  for (const auto& [peer, step] : cases) {
    const std::vector<test::Sent>& sent = peer->down.rtp;
    for (std::size_t i = 1; i < sent.size(); ++i)
      ASSERT_EQ(sent[i].packet().timestamp - sent[i - 1].packet().timestamp, step);
    EXPECT_NEAR(level(*peer, 500), 6000, 700);
  }
}

TEST_F(Mix, TheTimelineIsUnbrokenByHoldAndANewCodec) {
  Peer& peer = join(AudioCodec::pcmu);
  sim.run(1s);
  peer.config.send = false;
  peer.configure(peer.config);
  sim.run(3s);
  const std::size_t before = peer.down.rtp.size();
  peer.config.send = true;
  peer.config.format = audio_format(AudioCodec::g722);
  peer.configure(peer.config);
  sim.run(1s);
  const rtp::Packet last = peer.down.rtp.at(before - 1).packet();
  const rtp::Packet next = peer.down.rtp.at(before).packet();
  EXPECT_EQ(next.ssrc, last.ssrc);
  EXPECT_EQ(rtp::ahead(next.sequence, last.sequence), 1);
  EXPECT_EQ(next.timestamp - last.timestamp, 3020U * 8);
  EXPECT_TRUE(next.marker);
  EXPECT_EQ(next.payload_type, 9);
}

TEST_F(Mix, FaintSoundIsPassedOnWhereNobodyHasOpus) {
  sing(join(AudioCodec::pcmu), 500, 60);
  const Peer& listener = join(AudioCodec::pcmu);
  sim.run(2s);
  EXPECT_NEAR(level(listener, 500), 60, 10);
}

TEST_F(Mix, ARoomInWhichNobodySendsDozesAndKeepsItsStreamsAlive) {
  const std::array peers{&join(AudioCodec::pcmu), &join(AudioCodec::g722, 60), &join(AudioCodec::opus)};
  sim.run(6s);
  EXPECT_TRUE(room.dozing());
  for (Peer* peer : peers) peer->down.rtp.clear();
  sim.run(40s);
  for (const Peer* peer : peers) {
    const std::vector<test::Sent>& sent = peer->down.rtp;
    ASSERT_EQ(sent.size(), 10U);
    EXPECT_EQ(sent.back().packet().timestamp - sent.front().packet().timestamp,
              36U * codec_of(*peer).clock_rate);
    EXPECT_EQ(rtp::ahead(sent.back().packet().sequence, sent.front().packet().sequence), 9);
  }
}

TEST_F(Mix, TheFirstPacketAfterALongSilenceWakesTheRoomAndIsHeardAtTheNextTick) {
  Peer& talker = join(AudioCodec::pcmu);
  const Peer& listener = join(AudioCodec::pcmu);
  const std::vector<std::uint8_t> loud(160, 0x90);
  for (std::uint32_t minute = 0; minute < 3; ++minute) {
    const std::size_t before = listener.down.rtp.size();
    sim.after(5ms,
              [&] { talker.session.send({.timestamp = minute * 60 * 8000, .payload = loud}, 0, sim.now); });
    sim.run(30ms);
    EXPECT_FALSE(room.dozing());
    ASSERT_GT(listener.down.rtp.size(), before);
    EXPECT_EQ(listener.down.rtp.back().bytes.back(), 0x90) << minute;
    sim.run(1min - 30ms);
    EXPECT_TRUE(room.dozing());
  }
}

TEST_F(Mix, APartyThatShouldOnlyListenIsNotHeard) {
  Peer& listener = join(AudioCodec::pcmu);
  const Peer& other = join(AudioCodec::pcmu);
  listener.config.receive = false;
  listener.configure(listener.config);
  sing(listener, 500);
  sim.run(2s);
  EXPECT_EQ(test::rms(heard(other)), 0);
}

TEST_F(Mix, KeysArePassedOnAtEachListenersClockRate) {
  Peer& caller = join(AudioCodec::pcmu);
  const Peer& narrow = join(AudioCodec::pcma);
  const Peer& wide = join(AudioCodec::opus);
  press(caller, 1, 100ms);
  press(caller, 1, 200ms);
  press(caller, 11, 100ms, false);
  sim.run(1s);
  EXPECT_THAT(keys(narrow), testing::ElementsAre("1:100", "1:200", "11:280"));
  EXPECT_EQ(keys(wide), keys(narrow));
  EXPECT_THAT(keys(caller), testing::IsEmpty());
}

TEST_F(Mix, TheControllerIsToldOfEachKeyOnceThoughNobodyListens) {
  Peer& caller = join(AudioCodec::pcmu);
  sim.run(10s);
  for (const int code : {10, 1, 1, 16, 11}) press(caller, static_cast<std::uint8_t>(code), 100ms);
  sim.run(1s);
  std::string told;
  for (const Notice& notice : sim.notices) {
    if (notice.kind == Notice::Kind::key && notice.leg == caller.leg) told += notice.content;
  }
  EXPECT_EQ(told, "*11#") << "16 is a hook flash";
}

TEST_F(Mix, AListenerWithoutTelephoneEventsHearsTheTones) {
  Peer& caller = join(AudioCodec::pcmu);
  rtp::AudioFormat format = audio_format(AudioCodec::pcmu);
  format.dtmf_type.reset();
  const Peer& listener = sim.join(room, "L", format);
  press(caller, 5, 1000ms);
  EXPECT_GT(level(listener, 770), 4000);
  EXPECT_GT(level(listener, 1336), 4000);
  EXPECT_LT(level(listener, 1633), 500);
}

}  // namespace
}  // namespace tercet::mixer
