// Real encoders and decoders at both ends, in virtual time.
#include <gmock/gmock.h>

#include "control/demo/camera.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using testing::AllOf;
using testing::Ge;
using testing::Le;

constexpr std::array<demo::Colour, 4> kShirts{
    {{90, 104, 200}, {110, 100, 84}, {70, 186, 110}, {100, 190, 200}}};
constexpr codecs::Size kQcif{176, 144};

rtp::VideoFormat usual() { return {.pli = true, .nack = true}; }

struct Videophone {
  Videophone(test::Peer& its_peer, demo::Colour shirt, codecs::Size size)
      : peer(its_peer), camera(size, shirt) {
    const auto& format = std::get<rtp::VideoFormat>(peer.config.format);
    decoder = codecs::make_video_decoder(format.codec);
    peer.video.emplace(peer.session, &camera, [this](const codecs::CodedFrame& frame) {
      const auto result = decoder->decode(frame.bytes, screen);
      if (result.has_picture && !result.damaged) pictures.push_back(peer.sim.now);
    });
    set_camera(peer.config.lane == 0);
  }
  void set_camera(bool on) {
    peer.video->configure(std::get<rtp::VideoFormat>(peer.config.format), on, peer.sim.now);
  }

  /// The shirts on the screen, from left to right.
  [[nodiscard]] std::string sees() const {
    std::multimap<double, char> found;
    for (std::size_t i = 0; i < kShirts.size(); ++i) {
      const demo::Patch patch = demo::find_colour(screen, kShirts[i]);
      if (patch.share > 0.004) found.emplace(patch.centre_x, static_cast<char>('A' + i));
    }
    std::string letters;
    for (const auto& [x, letter] : found) letters += letter;
    return letters;
  }
  [[nodiscard]] long frames_in_last_second() const {
    return std::ranges::count_if(pictures, [&](Time at) { return at > peer.sim.now - 1s; });
  }
  [[nodiscard]] Duration longest_freeze_since(Time start) const {
    Duration longest{};
    for (const Time at : pictures) {
      if (at > start) longest = std::max(longest, at - std::exchange(start, at));
    }
    return std::max(longest, peer.sim.now - start);
  }
  [[nodiscard]] std::size_t bits_in_last_second() const {
    std::size_t bits = 0;
    for (const test::Sent& sent : peer.down.rtp)
      bits += sent.at > peer.sim.now - 1s ? 8 * sent.bytes.size() : 0;
    return bits;
  }

  test::Peer& peer;
  demo::Camera camera;
  std::unique_ptr<codecs::VideoDecoder> decoder;
  codecs::Picture screen;
  std::vector<Time> pictures;
};

class Composite : public testing::Test {
 protected:
  Composite() { sim.settings.video.max_height = 240; }

  Videophone& join(const rtp::VideoFormat& format = usual(), VideoWishes wishes = {},
                   codecs::Size size = kQcif) {
    const std::string name(1, static_cast<char>('A' + joined));
    return phones.emplace_back(sim.join(room, name, format, std::move(wishes)), kShirts.at(joined++), size);
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  std::list<Videophone> phones;
  std::size_t joined = 0;
};

TEST_F(Composite, AThirdPartyComesAndGoesWithoutAFrozenPicture) {
  const Videophone& a = join();
  const Videophone& b = join();
  sim.run(1s);
  EXPECT_EQ(a.sees() + " " + b.sees(), "B A");
  EXPECT_EQ(sim.video_counters.decoded.get(), 0U);

  const Time start = sim.now;
  const Videophone& c = join();
  sim.run(500ms);
  EXPECT_EQ(a.sees() + " " + b.sees() + " " + c.sees(), "BC AC AB");
  sim.run(1s);
  EXPECT_THAT(c.frames_in_last_second(), AllOf(Ge(29), Le(31)));
  EXPECT_LE(sim.video_counters.decoded.get(), 3U * 46);

  c.peer.leave();
  sim.run(1s);
  const std::uint64_t encoded = sim.video_counters.encoded.get();
  sim.run(500ms);
  EXPECT_EQ(a.sees(), "B");
  EXPECT_EQ(a.screen.size, kQcif);
  EXPECT_EQ(sim.video_counters.encoded.get(), encoded);
  EXPECT_LE(a.longest_freeze_since(start), 110ms);
}

TEST_F(Composite, CallerAndInterpreterSeeEachOtherLarge) {
  const Videophone& taker = join();
  const Videophone& interpreter = join(usual(), {.part = Part::interpreter});
  const Videophone& caller = join(usual(), {.part = Part::caller});
  sim.run(1s);
  const auto ratio = [](const Videophone& viewer, std::size_t first, std::size_t second) {
    return demo::find_colour(viewer.screen, kShirts[first]).share /
           demo::find_colour(viewer.screen, kShirts[second]).share;
  };
  EXPECT_THAT(ratio(caller, 1, 0), AllOf(Ge(5), Le(15)));
  EXPECT_THAT(ratio(interpreter, 2, 0), AllOf(Ge(5), Le(15)));
  EXPECT_NEAR(ratio(taker, 1, 2), 1, 0.3);
}

TEST_F(Composite, ACardGoesBelowThePictureAndForwardingResumesWithoutIt) {
  const Videophone& a = join();
  const Videophone& b = join();
  room.route(a.peer.leg, {.card = "Please hold"}, sim.now);
  sim.run(1s);
  EXPECT_EQ(a.sees(), "B");
  EXPECT_EQ(b.screen.size, kQcif) << "the other is still forwarded to";
  const std::span<const std::uint8_t> pixels = a.screen.pixels;
  const auto luma = pixels.first(a.screen.luma_size());
  EXPECT_GT(std::ranges::count_if(luma.last(luma.size() / 5), [](int level) { return level > 180; }), 50);
  for (const auto plane : {pixels.last(luma.size() / 2).first(luma.size() / 4), pixels.last(luma.size() / 4)})
    EXPECT_TRUE(std::ranges::all_of(plane.last(plane.size() / 6), [](int level) {
      return std::abs(level - 128) < 9;
    })) << "no picture there";

  room.route(a.peer.leg, {}, sim.now);
  sim.run(1s);
  EXPECT_EQ(a.screen.size, kQcif);
}

TEST_F(Composite, ViewersWithTheSameLimitsShareAnEncode) {
  join();
  join();
  join().set_camera(false);
  Videophone& second = join();
  second.set_camera(false);
  sim.run(1s);
  const std::uint64_t before = sim.video_counters.encoded.get();
  sim.run(1s);
  EXPECT_EQ(second.sees(), "AB");
  EXPECT_THAT(sim.video_counters.encoded.get() - before, AllOf(Ge(29U), Le(31U)));
}

TEST_F(Composite, Level1bAndMode0AreHonoured) {
  rtp::VideoFormat small = usual();
  small.packetization_mode = 0;
  small.max_macroblocks = 99;
  small.max_macroblocks_per_second = 1485;
  small.max_bitrate = 128'000;
  const Videophone& a = join(small);
  join(usual(), {}, {352, 288});
  sim.run(3s);
  EXPECT_EQ(a.sees(), "B");
  EXPECT_LE(a.screen.size.macroblocks() * a.frames_in_last_second(), 1485);
  EXPECT_GE(a.frames_in_last_second(), 20);
  EXPECT_LE(a.bits_in_last_second(), 128'000U);
  for (const test::Sent& sent : a.peer.down.rtp)
    ASSERT_LT(codecs::h264::nal_type(sent.packet().payload[0]), 24);
}

TEST_F(Composite, RembAndTmmbrCostSharpnessBeforeFrameRate) {
  const Videophone& a = join();
  const Videophone& b = join();
  join();
  sim.run(1s);
  const auto limit = [](const Videophone& phone, bool remb) {
    std::vector<std::uint8_t> bytes;
    const std::uint32_t own = phone.peer.session.ssrc();
    const std::uint32_t theirs = phone.peer.down.rtp[0].packet().ssrc;
    const std::vector<std::uint32_t> feedback =
        remb ? std::vector<std::uint32_t>{0x8FCE0005, own, 0, 0x52454D42, 1 << 24 | 100'000, theirs}
             : std::vector<std::uint32_t>{0x83CD0004, own, 0, theirs, 100'000 << 9};
    for (const std::uint32_t word : feedback) {
      for (const int shift : {24, 16, 8, 0}) bytes.push_back(static_cast<std::uint8_t>(word >> shift));
    }
    phone.peer.up.send(rtp::Channel::rtcp, bytes, {});
  };
  limit(a, true);
  limit(b, false);
  sim.run(3s);
  for (const Videophone* phone : {&a, &b}) {
    EXPECT_LE(phone->screen.size.macroblocks(), kQcif.macroblocks());
    EXPECT_GE(phone->frames_in_last_second(), 29);
    EXPECT_LE(phone->bits_in_last_second(), 110'000U);
  }
}

TEST_F(Composite, LossAndReorderingInBothDirectionsAreRepaired) {
  std::minstd_rand random(7);
  for (int i = 0; i < 3; ++i) {
    test::Peer& peer = join().peer;
    peer.up.fate = peer.down.fate = [&](const rtp::Packet& /*packet*/) {
      return std::vector<Duration>(random() % 100 < 3 ? 0 : 1, 10ms + 1ms * (random() % 8));
    };
  }
  sim.run(1s);
  const std::uint64_t requests = sim.counters.keyframe_requests.get();
  const Time start = sim.now;
  sim.run(4s);
  for (const Videophone& phone : phones) {
    EXPECT_EQ(phone.sees().size(), 2U);
    EXPECT_GE(std::ranges::count_if(phone.pictures, [&](Time at) { return at > start; }), 115);
  }
  EXPECT_EQ(sim.counters.keyframe_requests.get(), requests);
}

TEST_F(Composite, AStoppedOrBrokenCameraSpoilsOnlyItsTile) {
  const Videophone& a = join();
  Videophone& b = join();
  join();
  sim.run(1s);
  b.set_camera(false);
  sim.run(3s);
  EXPECT_EQ(a.sees(), "C");
  EXPECT_GT(demo::find_colour(a.screen, kShirts[2]).centre_x, 0.6);

  std::minstd_rand random(1);
  for (std::uint32_t i = 0; i < 200; ++i) {
    std::vector<std::uint8_t> noise(1 + random() % 300);
    std::ranges::generate(noise, [&] { return static_cast<std::uint8_t>(random()); });
    b.peer.session.send(
        {.payload_type = 97, .marker = i % 2 == 0, .timestamp = i / 2 * 3000, .payload = noise}, 0, sim.now);
    sim.run(5ms);
  }
  EXPECT_THAT(a.sees(), testing::EndsWith("C"));
  EXPECT_GE(a.frames_in_last_second(), 29);
  b.set_camera(true);
  sim.run(1s);
  EXPECT_EQ(a.sees(), "BC");
}

TEST_F(Composite, AForwardedCameraThatStopsDoesNotHideANewcomer) {
  const Videophone& a = join();
  Videophone& b = join();
  sim.run(1s);
  b.set_camera(false);
  sim.run(4s);
  EXPECT_EQ(a.sees(), "");
  join();
  sim.run(500ms);
  EXPECT_EQ(a.sees(), "C");
}

TEST_F(Composite, AStoppedCameraGivesItsLaneToALiveOne) {
  const Videophone& a = join();
  const Videophone& lane = phones.emplace_back(sim.add_stream(a.peer, usual(), 1), kShirts[0], kQcif);
  Videophone& b = join(usual(), {.forward_only = true});
  join(usual(), {.forward_only = true});
  join(usual(), {.forward_only = true});
  sim.run(1s);
  b.set_camera(false);
  sim.run(4s);
  EXPECT_EQ(a.sees() + lane.sees(), "DC");
}

TEST_F(Composite, ATurnedPhoneIsNeitherCroppedNorStretched) {
  const Videophone& a = join();
  Videophone& b = join();
  join();
  sim.run(1s);
  b.camera = demo::Camera({144, 288}, kShirts[1]);
  sim.run(500ms);
  // The two stand side by side at one height, with bright walls, and the other has its own shape too.
  const auto lit = [&](int x, int y) { return *a.screen.at(0, x, y) > 60; };
  int top = 0;
  while (!lit(8, top)) top += 2;
  int rows = 0;
  while (lit(8, top + rows)) rows += 2;
  int columns = 0;
  for (int x = 0; x < a.screen.size.width; x += 2) columns += lit(x, top + 4) ? 2 : 0;
  EXPECT_NEAR(static_cast<double>(columns) / rows, 0.5 + kQcif.aspect(), 0.05);
  EXPECT_NEAR(demo::find_colour(a.screen, kShirts[1]).centre_x, 0.25 / (0.5 + kQcif.aspect()), 0.03);
}

TEST_F(Composite, EachLaneCarriesOneSourceAndKeepsIt) {
  const Videophone& a = join();
  const Videophone& lane = phones.emplace_back(sim.add_stream(a.peer, usual(), 1), kShirts[0], kQcif);
  const Videophone& b = join(usual(), {.forward_only = true});
  join(usual(), {.forward_only = true, .pin = "B"});
  sim.run(1s);
  EXPECT_EQ(a.sees() + lane.sees() + phones.back().sees(), "BCB");
  EXPECT_EQ(sim.video_counters.decoded.get(), 0U);
  b.peer.leave();
  sim.run(1s);
  EXPECT_EQ(lane.sees(), "C");
  EXPECT_GE(lane.frames_in_last_second(), 29);
}

TEST_F(Composite, AnH263PhoneAndAnH264PhoneSeeEachOther) {
  if (!codecs::kHasLibav) GTEST_SKIP() << "built without libavcodec";
  const Videophone& a = join({.pli = true, .codec = codecs::VideoCodec::h263, .qcif_interval = 1});
  const Videophone& b = join();
  sim.run(2s);
  EXPECT_EQ(a.sees() + b.sees(), "BA");
  EXPECT_EQ(a.screen.size, kQcif);
  EXPECT_GE(a.frames_in_last_second(), 29);
}

/// The party's own audio, which is loud if they speak.
class Voices : public Composite {
 protected:
  void speak(test::Peer& mouth, Duration length, bool loud) {
    const std::vector<std::uint8_t> payload(160, loud ? 0x80 : 0xFF);
    for (Duration spoken{}; spoken < length; spoken += kTick) {
      const auto clock = static_cast<std::uint32_t>(to_ticks(sim.now - test::kStart, 8000));
      mouth.session.send({.timestamp = clock, .payload = payload}, clock, sim.now);
      sim.run(kTick);
    }
  }
  test::Peer& mouth_of(const Videophone& phone) {
    return sim.add_stream(phone.peer, test::audio_format(codecs::AudioCodec::pcmu));
  }
};

TEST_F(Voices, AVoiceNeverTakesThePictureFromASigner) {
  const Videophone& viewer = join(usual(), {.forward_only = true});
  mouth_of(join(usual(), {.forward_only = true}));
  test::Peer& speaker = mouth_of(join(usual(), {.forward_only = true}));
  speak(speaker, 4s, true);
  EXPECT_EQ(viewer.sees(), "B");
}

class LipSync : public Voices, public testing::WithParamInterface<rtp::Medium> {};

TEST_P(LipSync, WhicheverOfSoundAndPictureIsEarlyWaits) {
  const Videophone& a = join();
  const Videophone& b = join();
  test::Peer& mouth = mouth_of(a);
  const test::Peer& ear = mouth_of(b);
  (GetParam() == rtp::Medium::audio ? mouth : a.peer).up.fate = [](const rtp::Packet& /*packet*/) {
    return std::vector<Duration>{250ms};
  };
  speak(mouth, 12s, false);
  const Time spoke = sim.now;
  speak(mouth, 1s, true);
  const auto heard =
      std::ranges::find_if(ear.down.rtp, [](const test::Sent& sent) { return sent.bytes.back() < 0xC0; });
  const auto shot =
      std::ranges::find_if(a.peer.up.rtp, [&](const test::Sent& sent) { return sent.at >= spoke; });
  const auto shown = std::ranges::find_if(b.peer.down.rtp, [&](const test::Sent& sent) {
    return sent.at >= spoke && std::ranges::equal(sent.packet().payload, shot->packet().payload);
  });
  ASSERT_TRUE(heard != ear.down.rtp.end() && shown != b.peer.down.rtp.end());
  EXPECT_LT(std::chrono::abs((heard->at - spoke) - (shown->at - shot->at)) / 1ms, 100);
}

TEST_F(Voices, SoundWaitsForAPictureThatWaitsOutItsJitter) {
  const Videophone& a = join({.pli = true});
  const Videophone& b = join();
  join();
  test::Peer& mouth = mouth_of(a);
  const test::Peer& ear = mouth_of(b);
  std::minstd_rand random(1);
  a.peer.up.fate = [&](const rtp::Packet& /*packet*/) {
    return std::vector<Duration>{random() % 10 == 0 ? 200ms : 0ms};
  };
  speak(mouth, 10s, false);
  const Time spoke = sim.now;
  speak(mouth, 1s, true);
  const auto heard =
      std::ranges::find_if(ear.down.rtp, [](const test::Sent& sent) { return sent.bytes.back() < 0xC0; });
  ASSERT_NE(heard, ear.down.rtp.end());
  EXPECT_THAT((heard->at - spoke) / 1ms, AllOf(Ge(130), Le(260)));
}

INSTANTIATE_TEST_SUITE_P(Late, LipSync, testing::Values(rtp::Medium::audio, rtp::Medium::video));

}  // namespace
}  // namespace tercet::mixer
