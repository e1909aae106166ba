// Sound from phones that restart, hold, miscount and echo.
#include <gmock/gmock.h>

#include "codecs/opus.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using codecs::AudioCodec;
using test::Peer;
using test::Samples;

class OddPhones : public testing::Test {
 protected:
  Peer& join(AudioCodec codec = AudioCodec::pcmu, int packet_ms = 20) {
    return sim.join(room, "P", test::audio_format(codec, packet_ms));
  }
  static const codecs::AudioCodecInfo& codec_of(const Peer& peer) {
    return codecs::info(std::get<rtp::AudioFormat>(peer.config.format).codec);
  }
  /// From now on, with numbers from 0.
  void play(Peer& peer, const Samples& sound, std::uint32_t ticks_per_packet = 0) {
    const codecs::AudioCodecInfo& codec = codec_of(peer);
    const auto encoder = codecs::make_encoder(codec.codec, codec.sample_rate);
    const std::size_t size = frame_samples(codec.sample_rate);
    if (ticks_per_packet == 0) ticks_per_packet = codec.clock_rate / 50;
    const auto count = static_cast<std::uint16_t>(sound.size() / size);
    for (std::uint16_t i = 0; i < count; ++i) {
      std::vector<std::uint8_t> payload(1200);
      payload.resize(encoder->encode(std::span(sound).subspan(i * size, size), payload));
      sim.after(i * kTick + 5ms, [&peer, &codec, i, payload, ticks_per_packet] {
        peer.inject({codec.payload_type, false, i, i * ticks_per_packet, 1, {}, payload});
      });
    }
  }
  void sing(Peer& peer, Duration length, double amplitude = 6000, std::uint32_t ticks_per_packet = 0) {
    const int rate = codec_of(peer).sample_rate;
    play(peer, test::tone(500, amplitude, rate, to_ticks(length, rate)), ticks_per_packet);
  }
  /// The level of the tone in each packet that the peer gets meanwhile.
  std::vector<double> listen(const Peer& peer, Duration length) {
    const std::size_t from = peer.down.rtp.size();
    sim.run(length);
    const codecs::AudioCodecInfo& codec = codec_of(peer);
    const auto decoder = codecs::make_decoder(codec.codec, codec.sample_rate);
    std::vector<double> levels;
    Samples pcm(frame_samples(codec.sample_rate));
    for (const test::Sent& sent : std::span(peer.down.rtp).subspan(from)) {
      decoder->decode(sent.packet().payload, pcm);
      levels.push_back(test::level(pcm, 500, codec.sample_rate));
    }
    return levels;
  }
  void hold(Peer& peer) {
    peer.config.send = false;
    peer.configure(peer.config);
  }
  [[nodiscard]] std::string told(Notice::Kind kind, const Peer& peer) const {
    std::string all;
    for (const Notice& notice : sim.notices) {
      if (notice.kind != kind || notice.leg != peer.leg) continue;
      all += kind == Notice::Kind::key ? notice.content : std::string(rtp::word_for(notice.trouble)) + " ";
    }
    return all;
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  Peer& talker = join();
  Peer& listener = join();
};

TEST_F(OddPhones, NumbersThatStartAgainCostNothingAfterAnOfferAndLittleWithout) {
  sing(talker, 1800ms);
  sim.run(1800ms);
  room.on_exchange(talker.leg, Exchange::answered, sim.now);
  sing(talker, 3s);
  EXPECT_THAT(listen(listener, 3s), testing::Each(testing::Gt(5000)));
  sing(talker, 1s);
  sim.run(100ms);
  EXPECT_THAT(listen(listener, 800ms), testing::Each(testing::Gt(5000)));
}

TEST_F(OddPhones, APacketUnderAnotherSsrcDoesNotCutTheTalker) {
  sing(talker, 3s);
  sim.run(500ms);
  talker.inject({13, false, 9, 9, 2, {}, std::vector<std::uint8_t>{70}});
  EXPECT_THAT(listen(listener, 1s), testing::Each(testing::Gt(5000)));
  talker.inject({0, false, 9, 9, 3, {}, std::vector<std::uint8_t>(160, 0xFF)});
  EXPECT_LE(std::ranges::count_if(listen(listener, 1s), [](double level) { return level < 5000; }), 2);
}

TEST_F(OddPhones, G722ThatCountsItsSamplesIsPlayed) {
  sing(join(AudioCodec::g722), 3s, 6000, 320);
  sim.run(200ms);
  EXPECT_THAT(listen(listener, 2500ms), testing::Each(testing::DoubleNear(6000, 400)));
}

TEST_F(OddPhones, PacketsOfEveryLengthLeaveEvenly) {
  sing(talker, 2s);
  std::vector<std::pair<int, const Peer*>> listeners;
  for (const int ms : {10, 30, 40, 50}) listeners.emplace_back(ms, &join(AudioCodec::pcmu, ms));
  sim.run(2s);
  for (const auto& [ms, peer] : listeners) {
    const std::vector<test::Sent>& sent = peer->down.rtp;
    ASSERT_GT(sent.size(), 30U);
    for (std::size_t i = 1; i < sent.size(); ++i) {
      ASSERT_EQ(sent[i].at - sent[i - 1].at, ms * 1ms) << i;
      ASSERT_EQ(sent[i].packet().timestamp - sent[i - 1].packet().timestamp, 8U * ms);
    }
  }
}

TEST_F(OddPhones, FaintSpeechThatIsTurnedUpPassesTheGate) {
  join(AudioCodec::opus);
  room.route(talker.leg, {.gain = 10}, sim.now);
  sing(talker, 2s, 100);
  sim.run(1s);
  EXPECT_THAT(listen(listener, 500ms), testing::Each(testing::Gt(800)));
}

TEST_F(OddPhones, HoldMusicIsOnlyForSomebodyWhoHasNobodyElse) {
  const auto is_heard = [&] { return listen(listener, 200ms).back() > 5000; };
  sing(talker, 5s);
  hold(talker);
  EXPECT_TRUE(is_heard());
  Peer& third = join();
  EXPECT_FALSE(is_heard());
  sim.settings.audio.hold_music = true;
  room.route(third.leg, {}, sim.now);
  EXPECT_TRUE(is_heard());
  third.leave();
  room.join(LegId{99}, {.emergency_caller = true}, sim.now);
  EXPECT_FALSE(is_heard());
}

TEST_F(OddPhones, MarkerAndEndBitsSayWhereKeysBeginAndEnd) {
  struct Part {
    std::uint32_t timestamp;
    std::uint16_t length;
    bool marker;
    bool end;
  };
  auto keys = [&, start = 0U](const std::vector<Part>& parts) mutable {
    sim.notices.clear();
    start += 80000;
    for (const Part& part : parts) {
      const auto payload = rtp::write_event({2, part.end, 10, part.length});
      talker.session.send({101, part.marker, 0, start + part.timestamp, 0, {}, payload}, 0, sim.now);
      sim.run(20ms);
    }
    sim.run(1s);
    return told(Notice::Kind::key, talker);
  };
  EXPECT_EQ(
      keys({{0, 160, true, false}, {0, 480, false, true}, {0, 480, false, true}, {480, 480, false, true}}),
      "2");
  EXPECT_EQ(keys({{0, 160, true, false},
                  {160, 320, false, false},
                  {320, 480, false, false},
                  {480, 640, false, true},
                  {640, 640, false, true},
                  {800, 640, false, true}}),
            "2");
  EXPECT_EQ(
      keys({{0, 160, true, false}, {0, 320, false, true}, {0, 160, true, false}, {0, 320, false, true}}),
      "22")
      << "a timestamp that stands still";
  EXPECT_EQ(keys({{0, 160, true, false}, {0, 480, false, false}, {1600, 320, false, false}}), "22")
      << "an end and a marker that are lost";
}

TEST_F(OddPhones, AKeyBySignallingIsPassedOnOnceThoughItComesAsPacketsToo) {
  room.press(talker.leg, '#', 100ms, sim.now);
  talker.session.send({101, true, 0, 0, 0, {}, rtp::write_event({11, true, 10, 800})}, 0, sim.now);
  sim.run(1s);
  EXPECT_EQ(std::ranges::count_if(listener.down.rtp,
                                  [](const test::Sent& sent) {
                                    const rtp::Packet packet = sent.packet();
                                    return packet.payload_type == 101 && packet.marker &&
                                           packet.payload[0] == 11;
                                  }),
            1);
}

TEST_F(OddPhones, PacketsThatStopOrCannotBeReadAreTold) {
  sing(talker, 2s);
  sim.run(4s);
  EXPECT_EQ(told(Notice::Kind::trouble, talker), "");
  sim.run(3s);
  for (std::uint16_t i = 0; i < 20; ++i) talker.inject({18, false, i, 0, 1, {}, rtp::as_bytes("G.729")});
  sim.run(100ms);
  sing(talker, 1s);
  sim.run(1s);
  hold(talker);
  sim.run(10s);
  EXPECT_EQ(told(Notice::Kind::trouble, talker), "stopped refused none ");
}

TEST_F(OddPhones, TheLegThatEchoesIsFoundAndTalkersAreNot) {
  Peer& echoing = join();
  const Samples said = test::speech(40, 8000, 1);
  Samples echo(1900);
  for (const int sample : std::span(said).first(said.size() / 2)) echo.push_back(sample / 10);
  echo.resize(said.size());
  play(talker, said);
  play(echoing, echo);
  play(listener, Samples(said.size()));
  sim.run(12s);
  EXPECT_EQ(told(Notice::Kind::trouble, echoing), "echo ");
  sim.run(28s);
  EXPECT_EQ(told(Notice::Kind::trouble, echoing), "echo none ");
  for (std::uint64_t seed = 2; Peer * each : {&talker, &listener, &echoing})
    play(*each, test::speech(60, 8000, seed++));
  sim.run(60s);
  EXPECT_EQ(told(Notice::Kind::trouble, talker) + told(Notice::Kind::trouble, listener), "");
  EXPECT_EQ(told(Notice::Kind::trouble, echoing), "echo none ");
}

TEST_F(OddPhones, AnEchoIsFoundWhileTwoTakeTurnsAndStaysFound) {
  Samples first = test::speech(90, 8000, 1);
  Samples second = test::speech(90, 8000, 2);
  for (std::size_t i = 0; i < first.size(); ++i) {
    (i / 24000 % 2 == 0 ? second : first)[i] = 0;
    if (i >= 2000) second[i] += first[i - 2000] / 4;
  }
  play(talker, first);
  play(listener, second);
  sim.run(89s);
  EXPECT_EQ(told(Notice::Kind::trouble, listener), "echo ");
  EXPECT_EQ(told(Notice::Kind::trouble, talker), "");
}

TEST(OpusFec, IsThereForTheLeastLossAtEveryRate) {
  for (const int rate : {8000, 16000, 48000}) {
    const Samples sound = test::speech(4, rate, 1);
    for (const int loss : {1, 2, 5}) {
      codecs::OpusEncoder encoder(rate, {.fec = true}, codecs::OpusEncoder::Input::mix);
      encoder.expect_loss(loss);
      int with_fec = 0;
      std::array<std::uint8_t, 1200> payload{};
      for (std::size_t at = 0; at < sound.size(); at += rate / 50)
        with_fec += codecs::opus_has_fec(
                        {payload.data(), encoder.encode(std::span(sound).subspan(at, rate / 50), payload)})
                        ? 1
                        : 0;
      EXPECT_GT(with_fec, 50) << rate << " Hz, " << loss << " %";
    }
  }
}

TEST(G722, ALowVoiceIsConcealedAtItsPitch) {
  const auto encoder = codecs::make_encoder(AudioCodec::g722, 16000);
  const auto decoder = codecs::make_decoder(AudioCodec::g722, 16000);
  const auto concealer = codecs::make_decoder(AudioCodec::g722, 16000);
  Samples real(160);
  Samples invented(160);
  for (std::size_t at = 0; at < 8000; at += 160) {
    std::array<std::uint8_t, 80> payload{};
    encoder->encode(test::tone(90, 8000, 16000, 160, at), payload);
    decoder->decode(payload, real);
    at < 7840 ? concealer->decode(payload, invented) : concealer->conceal(invented);
  }
  for (std::size_t i = 0; i < real.size(); ++i) invented[i] -= real[i];
  EXPECT_LT(test::rms(invented), 0.5 * test::rms(real));
}

}  // namespace
}  // namespace tercet::mixer
