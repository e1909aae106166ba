// A TTY's text is right or marked over every codec, and what a TTY shows stands under its author's name.
#include <gmock/gmock.h>

#include <random>
#include <regex>

#include "mixer/tty/line.hpp"
#include "mixer/tty/outbox.hpp"

namespace tercet::mixer {
namespace {

using codecs::AudioCodec;

/// What the bridge reads of `text` when the packets that `loses` names do not come. `~` is a mark.
std::string read_over(AudioCodec codec, std::string_view text, const std::function<bool(int)>& loses) {
  const codecs::AudioCodecInfo& info = codecs::info(codec);
  codecs::tty::Modulator modem(codecs::tty::kUsualBitMs, 150, 300);
  codecs::baudot::Encoder baudot;
  for (const char character : text) {
    for (const codecs::baudot::Code code : baudot.encode(character)) modem.send(code);
  }
  const auto encoder = codecs::make_encoder(codec, info.sample_rate);
  const TtySettings settings;
  TtyLine line(settings);
  Time now = Time() + 1h;
  std::vector<std::int16_t> pcm(static_cast<std::size_t>(info.sample_rate / 50));
  for (int index = 0, after = 0; after < 40; ++index, after += modem.sounding() ? 0 : 1) {
    modem.render(pcm, info.sample_rate);
    std::array<std::uint8_t, 1200> payload{};
    const rtp::Packet packet{.sequence = static_cast<std::uint16_t>(index),
                             .timestamp = static_cast<std::uint32_t>(index * info.clock_rate / 50),
                             .payload = {payload.data(), encoder->encode(pcm, payload)}};
    if (!loses(index)) line.packets().push(packet, {.codec = codec, .clock_rate = info.clock_rate}, now);
    line.packets().advance(now += 20ms);
  }
  std::string read;
  for (const TtyLine::Heard& heard : line.heard()) {
    if (heard.lost || heard.character) read += heard.character.value_or('~');
  }
  return read;
}

class TtyOver : public testing::TestWithParam<AudioCodec> {};

TEST_P(TtyOver, LostPacketsLeaveTheTextRightOrMarkedWhereverTheyFall) {
  constexpr std::string_view kText = "APT 37, 5 ELM";
  ASSERT_EQ(read_over(GetParam(), kText, [](int) { return false; }), kText);
  int exact = 0;
  for (int first = 2; first < 162; first += 2) {
    for (const int count : {1, 2, 3}) {
      const std::string read =
          read_over(GetParam(), kText, [&](int index) { return index >= first && index < first + count; });
      // A mark may stand for the rest of a word, and everything else must be as it was typed.
      EXPECT_THAT(std::string(kText),
                  testing::MatchesRegex(std::regex_replace(read, std::regex("~+"), ".{0,7}")))
          << read << count << " from " << first;
      exact += count == 1 && read == kText ? 1 : 0;
    }
  }
  EXPECT_TRUE(GetParam() != AudioCodec::pcmu || exact == 80) << "G.711 needs no mark for one packet";
}

TEST(TtyOverG711, TwoSeparateLossesInOneCharacterGiveNoWrongFigure) {
  constexpr std::string_view kText = "555-0199";
  for (int first = 16; first < 88; ++first) {
    for (int second = first + 2; second < first + 9; ++second) {
      const std::string read =
          read_over(AudioCodec::pcmu, kText, [&](int index) { return index == first || index == second; });
      EXPECT_THAT(std::string(kText), testing::MatchesRegex(std::regex_replace(read, std::regex("~+"), ".*")))
          << first << " and " << second;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Codecs, TtyOver,
                         testing::Values(AudioCodec::pcmu, AudioCodec::g722, AudioCodec::opus));

class TtyAuthors : public testing::Test {
 protected:
  std::string shown(Duration length = 10s) {
    std::string text;
    for (const Time end = now + length; now < end; now += 170ms) text += outbox.next(now).value_or("");
    return text;
  }

  Time now = Time() + 1h;
  TtySettings settings;
  Outbox outbox{settings};
  Author ann{.seat = Seat{1}, .csrc = 1, .name = "Ann"};
  Author bob{.seat = Seat{2}, .csrc = 2, .name = "Bob"};
};

TEST_F(TtyAuthors, NamesGoOnAfterOneOfTwoHasLeftAndTheBridgeHasOneToo) {
  std::string all;
  for (const auto& [author, text] :
       {std::pair<Author*, const char*>(&ann, "one"), {&bob, "two"}, {&ann, "three"}, {nullptr, "four"}}) {
    outbox.write(author, text, now);
    all += shown();
    if (author != &bob) continue;
    bob.seat.reset();
    outbox.depart(bob);
  }
  EXPECT_EQ(all, "ONE BOB: TWO ANN: THREE BRIDGE: FOUR");
}

TEST_F(TtyAuthors, AnErasureStandsUnderTheNameOfWhoeverMadeIt) {
  std::string all;
  for (const auto& [author, text] :
       {std::pair<Author*, const char*>(&ann, "flat 12"), {&bob, "go in"}, {&ann, "\b"}, {&bob, "\b"}}) {
    outbox.write(author, text, now);
    all += shown();
  }
  EXPECT_EQ(all, "FLAT 12 BOB: GO IN ANN: XXX  BOB: XXX ");
}

TEST_F(TtyAuthors, NobodyCanTypeAnothersHeading) {
  outbox.know_names({"Ann", "Bob"});
  outbox.write(&ann, "time: 3. bob : go in", now);
  EXPECT_EQ(shown(), "TIME: 3. BOB , GO IN");
}

/// Each author has letters of their own.
TEST_F(TtyAuthors, AtRandomNoMarkIsErasedAndNoLetterStandsUnderTheWrongName) {
  for (unsigned seed = 1; seed <= 200; ++seed) {
    std::minstd_rand random(seed);
    Outbox fresh(settings);
    std::string display;
    std::size_t marks = 0;
    for (int step = 0; step < 600; ++step, now += 170ms) {
      const bool is_ann = step == 0 || random() % 2 == 0;
      const std::array<std::string_view, 6> keys{
          is_ann ? "k" : "z", is_ann ? "l" : "y", " ", "\b", "\u2028", "\uFFFD"};
      if (step < 200 && random() % (step % 50 < 25 ? 2 : 20) == 0) {
        const std::string_view key = keys.at(random() % keys.size());
        marks += key == "\uFFFD" ? 1 : 0;
        fresh.write(is_ann ? &ann : &bob, key, now);
      }
      for (const char character : fresh.next(now).value_or("")) {
        if (character != '\b') display += character;
        if (character == '\b') display.pop_back();
      }
    }
    ASSERT_EQ(std::ranges::count(display, '\''), marks) << seed << display;
    char owner = 0;
    for (std::size_t at = 0; at < display.size(); ++at) {
      if (display[at] == ':') owner = display[at - 1];
      const char author = display[at] == 'K' || display[at] == 'L' ? 'N' : display[at] >= 'Y' ? 'B' : '\0';
      if (owner == 0) owner = author;
      ASSERT_TRUE(author == 0 || author == owner) << seed << display;
    }
  }
}

}  // namespace
}  // namespace tercet::mixer
