// A signer, a call taker and a viewer with real codecs, over links with bottlenecks, jitter and loss. What
// counts is new, whole pictures of the signer. To replay one seed: TERCET_SEED=17 build/tercet-fault-tests
// --gtest_filter='Signing.OverAny*'
#include <gmock/gmock.h>

#include <list>

#include "tests/faults/seeds.hpp"
#include "tests/faults/videophone.hpp"

namespace tercet::faults {
namespace {

constexpr codecs::Size kLandscape{320, 240};

class VideoCall {
 public:
  explicit VideoCall(std::uint64_t seed = 1) : internet(seed) {
    rooms.composes = true;
    rooms.settings.video.max_height = 240;
    rooms.on_event = [this](const mixer::Event& event) {
      if (event.notice.quality.video) figures[event.notice.leg] = event.notice.quality.video.value();
    };
  }

  /// Legs count from 1.
  Videophone& join(Videophone::Setup setup) {
    return phones_.emplace_back(internet, rooms, mixer::LegRef{{}, mixer::LegId{phones_.size() + 1}},
                                std::move(setup));
  }
  Videophone& join_signer(Videophone::Setup setup = {}) {
    setup.wishes.part = mixer::Part::interpreter;
    setup.numbered = true;
    if (setup.camera == codecs::Size()) setup.camera = kLandscape;
    return join(std::move(setup));
  }
  Videophone& join_viewer(rtp::VideoFormat format = {.pli = true, .nack = true}, bool forward_only = false) {
    return join({std::move(format),
                 {.forward_only = forward_only, .part = mixer::Part::caller},
                 {},
                 0,
                 false,
                 false,
                 true});
  }
  void join_taker() { join({.camera = {176, 144}, .bitrate = 100'000}); }

  /// Returns when it began.
  Time run(Duration length) {
    const Time start = internet.now;
    for (int steps_at_one_instant = 0; internet.now < start + length; ++steps_at_one_instant) {
      Time next = std::min({start + length, internet.deadline(), rooms.deadline()});
      for (const Videophone& phone : phones_) next = std::min(next, phone.deadline());
      if (next > internet.now) steps_at_one_instant = 0;
      if (steps_at_one_instant > 1000) throw std::logic_error("a deadline does not move on");
      internet.now = std::max(internet.now, next);
      for (Videophone& phone : phones_) phone.advance();
      internet.advance();
      rooms.advance();
    }
    return start;
  }
  /// Whether anything is encoded in the next second.
  bool encodes() {
    const std::uint64_t before = rooms.video_counters.encoded.get();
    run(1s);
    return rooms.video_counters.encoded.get() > before;
  }

  Internet internet;
  Rooms rooms{internet};
  std::map<mixer::LegId, rtp::Quality::Video> figures;

 private:
  std::list<Videophone> phones_;
};

rtp::VideoFormat any_feedback(Internet& dice, bool must_repair) {
  rtp::VideoFormat format{.pli = true, .nack = must_repair || dice.chance(0.6), .tmmbr = dice.chance(0.3)};
  if (format.nack && dice.chance(0.5)) format.rtx_send_type = format.rtx_receive_type = 104;
  return format;
}

TEST(Signing, OverAnyLinkStaysReadable) {
  std::vector<std::uint64_t> some = seeds();
  some.resize(std::max<std::size_t>(some.size() / 20, 1));  // Codecs are slow.
  for (const std::uint64_t seed : some) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    VideoCall call(seed);
    Internet& dice = call.internet;
    const std::uint64_t trouble = seed % 5;
    const bool is_narrow = trouble < 2;
    const Videophone& viewer = call.join_viewer(any_feedback(dice, trouble == 4));
    const Videophone& signer =
        call.join_signer({.format = any_feedback(dice, trouble == 3),
                          .camera = dice.chance(0.3) ? codecs::Size{180, 320} : kLandscape});
    if (trouble == 2 || trouble == 3 || dice.chance(0.5)) call.join_taker();
    Access& down = dice.downlinks[viewer.port()];
    Access& up = dice.uplinks[signer.port()];
    dice.uplinks[viewer.port()].delay = down.delay = trouble == 4 ? 50ms : dice.up_to(60ms);
    dice.downlinks[signer.port()].delay = up.delay = 50ms;
    if (is_narrow)
      down.bottleneck.bitrate = static_cast<int>(180'000 + dice.random() % 260'000) * (trouble == 1 ? 2 : 1);
    if (trouble == 2) up.jitter = 100ms;
    if (trouble > 2) (trouble == 3 ? up : down).loss = 0.02;
    call.run(trouble == 1 ? 4s : 3s);
    if (trouble == 1) down.bottleneck.bitrate /= 2;
    call.run(trouble == 0 ? 7s : 5s);
    const Time settled = call.run(12s);
    EXPECT_GE(viewer.pictures_per_second(settled), is_narrow ? 20 : 27);
    EXPECT_LE(viewer.longest_freeze(settled) / 1ms, is_narrow ? 500 : 300);
    EXPECT_LE(viewer.shown.back().delay / 1ms, 600);
  }
}

TEST(Signing, OnACleanLinkLosesNoPictureAndWaitsForNothingButTheNextComposite) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    VideoCall call(seed);
    const Videophone& viewer = call.join_viewer();
    call.internet.uplinks[call.join_signer().port()].jitter = 5ms;
    call.join_taker();
    call.run(1s);
    EXPECT_GE(viewer.pictures_per_second(call.run(4s)), 29.5) << seed;
    EXPECT_LE(viewer.shown.back().delay / 1ms, 67) << seed;
    EXPECT_NEAR(call.figures[mixer::LegId{1}].screen.per_second, 30, 1);
    EXPECT_EQ(call.figures[mixer::LegId{1}].bandwidth, std::nullopt);
  }
}

TEST(Signing, TheDelayForJitterGoesWhenTheJitterDoesAndAStallIsCounted) {
  VideoCall call;
  const Videophone& viewer = call.join_viewer();
  Access& up = call.internet.uplinks[call.join_signer().port()];
  call.join_taker();
  up.jitter = 150ms;
  call.run(5s);
  EXPECT_GE(viewer.shown.back().delay / 1ms, 130);
  up.jitter = 0ms;
  call.run(11s);
  EXPECT_LE(viewer.shown.back().delay / 1ms, 67);

  const std::uint32_t before = call.figures[mixer::LegId{2}].camera.freezes;
  up.bottleneck = {.longest_queue = 2s, .busy_until = call.internet.now + 900ms};
  const Time stalled = call.run(5s);
  const rtp::Quality::Pictures camera = call.figures[mixer::LegId{2}].camera;
  EXPECT_EQ(camera.freezes, before + 1);
  for (const Duration told : {camera.longest_freeze, call.figures[mixer::LegId{1}].screen.longest_freeze})
    EXPECT_NEAR(told / 1ms, viewer.longest_freeze(stalled) / 1ms, 70);
}

TEST(Signing, APhoneWithRareReportsAndNoNackHasItsPictureBackSoonAfterTheRateHalves) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    VideoCall call(seed);
    Videophone& viewer = call.join_viewer({.pli = true});
    viewer.reports_rarely = true;
    call.join_signer();
    call.join_taker();
    Access& down = call.internet.downlinks[viewer.port()];
    down.bottleneck.bitrate = 560'000;
    call.run(2s + 1700ms * seed);
    down.bottleneck.bitrate /= 2;
    call.run(5s);
    EXPECT_GE(viewer.pictures_per_second(call.run(3s)), 20) << seed;
  }
}

TEST(Signing, AnOutageCostsNeitherALongerFreezeNorTheRate) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    VideoCall call(seed);
    const Videophone& viewer =
        call.join_viewer({.pli = true, .nack = true, .max_bitrate = seed % 2 == 0 ? 200'000 : 3'000'000});
    call.join_signer();
    call.join_taker();
    const int before = viewer.bitrate_in_second(call.run(3s) + 2s);
    for (const double loss : {1.0, 0.0}) {
      call.internet.downlinks[viewer.port()].loss = call.internet.uplinks[viewer.port()].loss = loss;
      call.run(loss > 0 ? 2s : 1s);
    }
    const Time after = call.run(3s);
    EXPECT_GE(viewer.pictures_per_second(after), 27) << seed;
    EXPECT_GE(viewer.bitrate_in_second(after + 2s), 0.7 * before) << seed;
  }
}

TEST(Signing, NothingThatWaitedForTheLinkGoesOutAfterAMute) {
  VideoCall call;
  const Videophone& viewer = call.join_viewer({.pli = true, .max_bitrate = 250'000}, true);
  call.join_signer();
  call.run(900ms);
  mixer::Routing muted;
  muted.reach[rtp::Medium::video].muted = true;
  call.rooms.route({{}, mixer::LegId{2}}, muted);
  EXPECT_EQ(viewer.bitrate_in_second(call.run(2s) + 5ms), 0);
}

TEST(Signing, ACameraThatIsTooFastIsEncodedAgainAndTheLimitHoldsFromTheFirstSecond) {
  for (const int bitrate : {430'000, 1'500'000}) {
    VideoCall call;
    const Videophone& viewer = call.join_viewer({.pli = true, .nack = true, .max_bitrate = 384'000});
    call.join_signer({.camera = {480, 360}, .bitrate = bitrate});
    const Time start = call.run(5s);
    EXPECT_TRUE(call.encodes());
    for (int second = 0; second < 6; ++second)
      EXPECT_LE(viewer.bitrate_in_second(start + 1s * second), 384'000 * 1.12) << bitrate << " " << second;
    EXPECT_GE(viewer.pictures_per_second(start + 4s), 29) << bitrate;
    EXPECT_LE(viewer.longest_freeze(start + 500ms) / 1ms, 400) << bitrate;
  }
}

TEST(Signing, ACameraThatObeysIsAskedToSlowDownAndNothingIsEncoded) {
  for (const bool remb : {false, true}) {
    VideoCall call;
    const Videophone& viewer = call.join_viewer({.pli = true, .nack = true, .max_bitrate = 300'000});
    const Videophone& signer = call.join_signer({.format = {.pli = true, .tmmbr = !remb, .remb = remb}});
    const Time start = call.run(6s);
    EXPECT_NEAR(signer.asked_bitrate.value_or(0), 250'000, 10'000);
    EXPECT_EQ(call.rooms.video_counters.encoded.get(), 0U);
    EXPECT_GE(viewer.pictures_per_second(start + 1s), 29);
    call.rooms.leave({{}, mixer::LegId{1}});
    call.run(1s);
    EXPECT_GT(signer.asked_bitrate, 1'000'000);
  }
}

TEST(Signing, ACameraIsNotSlowedMuchWhileAnotherViewerCanTakeAllOfIt) {
  VideoCall call;
  const Videophone& fast = call.join_viewer();
  const Videophone& slow = call.join_viewer({.pli = true, .max_bitrate = 200'000});
  const Videophone& signer = call.join_signer({.format = {.pli = true, .tmmbr = true}});
  call.run(4s);
  const Time start = call.run(2s);
  EXPECT_EQ(signer.asked_bitrate, std::nullopt);
  EXPECT_GT(fast.bitrate_in_second(start), 350'000);
  EXPECT_GE(slow.pictures_per_second(start), 29);
}

TEST(Signing, ForwardingAndEncodingDoNotTakeTurnsOnALinkThatIsJustTooSlow) {
  VideoCall call;
  const Videophone& viewer = call.join_viewer();
  call.join_signer({.camera = {176, 144}, .bitrate = 200'000});
  call.internet.downlinks[viewer.port()].bottleneck.bitrate = 200'000;
  call.run(10s);
  const Time settled = call.internet.now;
  int changes = 0;
  for (bool was = true; call.internet.now < settled + 90s;) {
    const bool is = call.encodes();
    changes += std::exchange(was, is) != is ? 1 : 0;
  }
  EXPECT_LE(changes, 2);
  EXPECT_GE(viewer.pictures_per_second(settled), 28);
}

TEST(Signing, AViewerWhoTakesOnlyForwardedVideoGetsWholePicturesWithinItsLimit) {
  VideoCall call;
  const Videophone& viewer = call.join_viewer({.pli = true, .max_bitrate = 250'000}, true);
  call.join_signer();
  const Time start = call.run(10s);
  EXPECT_EQ(call.rooms.video_counters.encoded.get(), 0U);
  for (int second = 0; second < 10; ++second)
    EXPECT_LE(viewer.bitrate_in_second(start + 1s * second), 290'000);
  EXPECT_GE(viewer.pictures_per_second(start), 12);
}

TEST(Signing, NoisyFootageGetsSmallerAndKeepsItsRateAndItsFrames) {
  VideoCall call;
  call.rooms.settings.video.max_height = 480;
  const Videophone& viewer = call.join_viewer({.pli = true, .max_bitrate = 400'000});
  call.join_signer({.camera = {640, 480}, .bitrate = 10'000'000, .noisy = true});
  call.run(2s);
  const Time start = call.run(3s);
  EXPECT_LT(viewer.screen.size.width, 640);
  EXPECT_GE(viewer.pictures_per_second(start), 27);
  EXPECT_LE(viewer.shown.back().delay / 1ms, 400);
}

}  // namespace
}  // namespace tercet::faults
