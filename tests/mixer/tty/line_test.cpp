// A TTY's audio leg: detection, voice, and a bad network.
#include <gmock/gmock.h>

#include <numbers>

#include "tests/support/simulated_tty.hpp"

namespace tercet::mixer {
namespace {

using testing::HasSubstr;

class TtyLeg : public testing::Test {
 protected:
  [[nodiscard]] bool detected() const {
    return std::ranges::any_of(sim.notices, [](const Notice& notice) { return notice.tty.detected; });
  }
  /// The loudest that Ann has heard from that frame on.
  [[nodiscard]] int loudest(std::size_t from) const {
    int most = 0;
    for (const test::Sent& sent : std::span(ears.down.rtp).subspan(from)) {
      std::array<std::int16_t, 160> pcm{};
      codecs::g711_decode(codecs::Law::mu, sent.packet().payload, pcm);
      most = std::max<int>(most, std::ranges::max(pcm));
    }
    return most;
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  test::Peer& ann = sim.join(room, "Ann", test::text_format(true));
  test::Peer& ears = sim.add_stream(ann, test::audio_format(codecs::AudioCodec::pcmu));
  test::SimulatedTty tty{sim, room, "Tom"};
};

TEST_F(TtyLeg, DetectionLosesNoneOfTheCharactersThatCausedIt) {
  sim.run(1s);
  for (const std::string key : {"H", "E", "L"}) {
    tty.type_and_finish(key);
    sim.run(4s);
  }
  const std::size_t from = ears.down.rtp.size();
  tty.type_and_finish("P ME");
  sim.run(1s);
  EXPECT_EQ(ann.from("Tom"), "HELP ME");
  EXPECT_EQ(loudest(from), 0);
  ann.type("ok");
  sim.run(10s);
  EXPECT_EQ(tty.display, " OK GA");
}

TEST_F(TtyLeg, SpeechAndMusicAreNoTty) {
  tty.voice = test::speech(60, 8000, 1);
  // Pure tones, on F6 and A6 above all: they are within 3 % of the modem's.
  std::minstd_rand random(1);
  for (double phase = 0; tty.voice.size() < std::size_t{240} * 8000;) {
    const double hertz = std::array{1396.9, 1760.0, 1396.9, 1760.0, 1568.0, 1864.7, 0.0}[random() % 7];
    for (std::size_t left = 8 * (60 + random() % 200); left > 0; --left)
      tty.voice.push_back(8000 * std::sin(phase += 2 * std::numbers::pi * hertz / 8000));
  }
  sim.run(240s);
  EXPECT_FALSE(detected());
}

TEST_F(TtyLeg, ALegWithTextOrAnOperatorsWordIsNoTty) {
  room.route(tty.peer.leg, {.tty = TtyMode::never}, sim.now);
  tty.type_and_finish("HELLO");
  room.route(tty.peer.leg, {}, sim.now);
  sim.add_stream(tty.peer, test::text_format(true));
  tty.type_and_finish("HELLO");
  EXPECT_FALSE(detected());
}

TEST_F(TtyLeg, ItsTonesPassWhileNobodyCanReadThem) {
  room.close(ann.leg, rtp::Medium::text, sim.now);
  ann.present = false;
  ann.up.deliver = nullptr;
  tty.type_and_finish("HELLO");
  const std::size_t from = ears.down.rtp.size();
  tty.type_and_finish("AGAIN");
  EXPECT_TRUE(detected());
  EXPECT_GT(loudest(from + 10), 7000);
}

TEST_F(TtyLeg, VoicePassesBothWaysWheneverNoTextDoes) {
  room.route(tty.peer.leg, {.tty = TtyMode::on}, sim.now);
  sim.run(1s);
  tty.type_and_finish("VCO PLS GA");
  sim.run(1s);
  EXPECT_EQ(loudest(0), 0);
  tty.voice = test::tone(500, 8000, 8000, 8000);
  sim.run(2s);
  EXPECT_GT(loudest(0), 7000);

  room.route(tty.peer.leg,
             {.sound = std::make_shared<Sound>(test::tone(500, 30000, 48000, 48000)), .tty = TtyMode::on},
             sim.now);
  ann.type("go ahead and speak");
  sim.run(2s);
  const auto last = [&] { return std::span(tty.heard).last(8000); };
  EXPECT_LT(test::level(last(), 500, 8000), 200);
  EXPECT_NEAR(test::rms(last()), 7200 / std::numbers::sqrt2, 100) << "neither mixed nor limited";
  sim.run(8s);
  EXPECT_GT(test::level(last(), 500, 8000), 20000);
}

TEST_F(TtyLeg, JitterAndReorderingCostNothingAndLossIsMarked) {
  room.route(tty.peer.leg, {.tty = TtyMode::on}, sim.now);
  sim.run(1s);
  std::minstd_rand random(1);
  int to_lose = 0;
  tty.peer.up.fate = [&](const rtp::Packet& /*packet*/) {
    return to_lose-- > 0 ? std::vector<Duration>()
                         : std::vector<Duration>(1 + random() % 2, random() % 100 * 1ms);
  };
  tty.type_and_finish("FIRE AT 14 MILL LANE, FLAT 3 ");
  sim.run(1s);
  EXPECT_EQ(ann.from("Tom"), "FIRE AT 14 MILL LANE, FLAT 3 ");
  for (const int packets : {6, 12, 40}) {
    ann.read.clear();
    tty.type("ABCDEFHIJKLMNOPQRTUVWXYZ");
    sim.run(1500ms);
    to_lose = packets;
    tty.type_and_finish("");
    sim.run(1s);
    // Until the V, the letters after the loss might as well be figures.
    EXPECT_THAT(ann.from("Tom"), testing::AllOf(HasSubstr("ABCDE"), HasSubstr("\uFFFD"), HasSubstr("VWXYZ")))
        << packets;
  }
}

TEST_F(TtyLeg, AShortLossIsMadeGoodOrMarkedWhereverItFalls) {
  room.route(tty.peer.leg, {.tty = TtyMode::on}, sim.now);
  int to_lose = 0;
  tty.peer.up.fate = [&](const rtp::Packet& /*packet*/) {
    return std::vector<Duration>(to_lose-- > 0 ? 0 : 1);
  };
  for (int packet = 0; packet < 90; ++packet) {
    ann.read.clear();
    tty.type("AVXMOVE ");
    sim.run(500ms + packet % 30 * 20ms);
    to_lose = 2 + packet / 30;
    tty.type_and_finish("");
    sim.run(1s);
    EXPECT_THAT(ann.from("Tom"), testing::AnyOf("AVXMOVE ", HasSubstr("\uFFFD"))) << packet;
  }
}

TEST(TtyModem, FiftyBaudAndAWideBandRoom) {
  test::Simulation sim;
  sim.settings.tty.bit_ms = codecs::tty::kShortBitMs;
  Room& room = sim.add_room();
  test::Peer& ann = sim.join(room, "Ann", test::text_format(true));
  for (const std::string name : {"A", "B"})
    sim.join(room, name, test::audio_format(codecs::AudioCodec::opus));
  test::SimulatedTty tty(sim, room, "Tom");
  sim.run(100ms);
  tty.type_and_finish("RYRY 50 GA");
  ann.type("read you\u2028");
  sim.run(8s);
  EXPECT_EQ(ann.from("Tom"), "RYRY 50 \u2028");
  EXPECT_EQ(tty.display, " READ YOU GA");
  EXPECT_NEAR((tty.shown_at[8] - tty.shown_at[1]) / 1ms, 7 * 160, 20);
}

}  // namespace
}  // namespace tercet::mixer
