#include <gmock/gmock.h>

#include "bench/load/caller.hpp"
#include "bench/load/report/report.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::load {
namespace {

using rtp::Medium;
using testing::HasSubstr;

TEST(Histogram, GivesPercentilesWithinOnePercentAndTheExactMaximum) {
  Histogram times;
  EXPECT_EQ(times.percentile(0.5), 0);
  for (int ms = 1; ms <= 1000; ++ms) times.add(ms * 1ms);
  EXPECT_NEAR(times.percentile(0.5), 502.5, 2.5);
  EXPECT_NEAR(times.percentile(0.99), 995, 5);
  EXPECT_EQ(times.percentile(1), 1000);
  times.add(-1s);
  times.add(1h);
  EXPECT_EQ(times.percentile(1), 3'600'000);
}

/// Two probes joined by a path with a known delay, and no bridge.
TEST(AudioProbe, MeasuresAKnownDelayWithoutThePhonesOwnCodecs) {
  for (const codecs::AudioCodecInfo& codec : codecs::kAudioCodecs) {
    Plan plan{.parties = 2, .talkers = 2};
    plan.phone.capabilities.audio_codecs = {codec.codec};
    const Speech speech(plan);
    test::Simulation sim;
    Tally tally{.window = {sim.now, sim.now + 8s}};
    AudioStage stage;
    std::list<AudioProbe> probes;
    const std::array peers{&sim.join(sim.add_room(), "A", test::audio_format(codec.codec)),
                           &sim.join(sim.add_room(), "B", test::audio_format(codec.codec))};
    sim.ticking = false;
    for (const int seat : {0, 1}) {
      test::Peer& other = *peers.at(1 - seat);
      probes.emplace_back(peers.at(seat)->session, speech, stage, seat, tally)
          .configure(test::audio_format(codec.codec));
      peers.at(seat)->up.fate = [](const rtp::Packet& /*packet*/) { return std::vector<Duration>{73ms}; };
      peers.at(seat)->up.deliver = [&other](rtp::Channel channel, const rtp::Datagram& datagram) {
        if (channel == rtp::Channel::rtp) other.down.deliver(channel, datagram);
      };
    }
    for (int tick = 0; tick < 450; ++tick, sim.run(20ms)) {
      for (AudioProbe& probe : probes) probe.play(tick, sim.now);
    }
    const MediumTally& audio = tally.media[Medium::audio];
    EXPECT_EQ(std::tuple(audio.expected, audio.arrived, audio.echoed), std::tuple(6, 6, 0)) << codec.name;
    EXPECT_NEAR(audio.delay.percentile(0), 73, 2) << codec.name;
    EXPECT_NEAR(audio.delay.percentile(1), 73, 2) << codec.name;
  }
}

TEST(Speech, AsManyTalkAsWereAskedForAndEachPartyGetsToSoundAPip) {
  for (const auto& [parties, talkers] : {std::pair(3, 1), {3, 3}, {7, 2}, {10, 5}, {12, 12}}) {
    Plan plan{.parties = parties, .talkers = talkers};
    plan.phone.capabilities.audio_codecs.clear();
    const Speech speech(plan);
    std::set<int> pipers;
    for (int frame = 0; frame < parties * Speech::kTurnFrames; ++frame) {
      int talking = 0;
      for (int seat = 0; seat < parties; ++seat) {
        talking += speech.cue(seat, frame).clip != 0 ? 1 : 0;
        if (speech.cue(seat, frame).frames_to_pip == 0) pipers.insert(seat);
      }
      ASSERT_EQ(talking, talkers);
    }
    EXPECT_EQ(pipers.size(), parties);
  }
}

TEST(Speech, FollowsItsSeed) {
  const auto sound = [](std::uint64_t seed) {
    Plan plan{.seed = seed};
    plan.phone.capabilities.audio_codecs.clear();
    const Speech speech(plan);
    const auto frame = speech.original(speech.cue(0, 50));
    return std::vector(frame.begin(), frame.end());
  };
  EXPECT_EQ(sound(5), sound(5));
  EXPECT_NE(sound(5), sound(6));
}

Capacity search(int first, int most, int bridge_limit, int tool_limit) {
  return find_capacity(first, most, [=](int rooms) {
    EXPECT_TRUE(rooms >= 1 && rooms <= most);
    return Verdict{std::vector<std::string>(rooms > bridge_limit ? 1 : 0), rooms > tool_limit ? "busy" : ""};
  });
}

TEST(Capacity, IsFoundWithinATenthFromAboveOrBelow) {
  for (const int limit : {0, 1, 7, 100, 777}) {
    for (const int first : {1, 10, 900}) {
      const Capacity capacity = search(first, 1000, limit, 850);
      EXPECT_EQ(capacity.unknown, "");
      EXPECT_LE(capacity.highest_passed, limit);
      EXPECT_GE(capacity.highest_passed, 0.9 * limit);
    }
  }
}

TEST(Capacity, IsNotGivenIfTheToolOrTheSearchGaveOutFirst) {
  const Capacity by_tool = search(10, 1000, 500, 300);
  EXPECT_THAT(by_tool.unknown, HasSubstr("the load tool was the bottleneck"));
  EXPECT_TRUE(by_tool.limited_by_tool);
  EXPECT_THAT(search(10, 50, 500, 500).unknown, HasSubstr("beyond 50 rooms"));

  const Report report{{Result()}, by_tool};
  EXPECT_THAT(to_text(report), HasSubstr("No capacity figure"));
  EXPECT_THAT(to_json(report), HasSubstr(R"("rooms": null)"));
}

TEST(Verdict, EachLimitCanFailARun) {
  const std::vector<std::pair<const char*, std::function<void(Result&)>>> faults{
      {"set-up took", [](Result& run) { run.tally.setup.add(2s); }},
      {"audio: delay", [](Result& run) { run.tally.media[Medium::audio].delay.add(300ms); }},
      {"video: 50.00 % of packets",
       [](Result& run) { run.tally.media[Medium::video] = {.packets_received = 1, .packets_lost = 1}; }},
      {"the server used 80", [](Result& run) { run.plan.limits.cpu_percent = 70, run.server = {80}; }},
      {"stood still", [](Result& run) { run.tally.decoded_seconds_missing = 1; }},
      {"recognised and timed",
       [](Result& run) { run.tally.media[Medium::video] = {.expected = 5, .arrived = 5}; }},
      {"calls failed: 486", [](Result& run) { run.tally.fail("486"); }},
      {"lost with no mark", [](Result& run) {
         run.tally.media[Medium::text] = {.expected = 1000, .arrived = 999},
         run.tally.media[Medium::text].delay.add(1ms);
       }}};
  EXPECT_TRUE(judge({}).passed());
  for (const auto& [words, fault] : faults) {
    Result run;
    fault(run);
    EXPECT_THAT(judge(run).failures, testing::ElementsAre(HasSubstr(words)));
  }
}

TEST(Report, ABridgesWordsStayTextInThePageAndTheJson) {
  Report report{{Result()}};
  report.runs[0].tally.fail("<script>\"x\"</script>");
  EXPECT_THAT(to_html(report), HasSubstr("&#60;script&#62;&#34;x"));
  EXPECT_THAT(to_html(report), testing::Not(HasSubstr("<script")));
  EXPECT_THAT(to_json(report), HasSubstr(R"(<script>\"x\")"));
}

}  // namespace
}  // namespace tercet::load
