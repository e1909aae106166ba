// For any typing, loss, duplication and reordering, every receiver shows each author's exact text, or text
// with a loss mark: never a silent gap, a repeat or the wrong author.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "codecs/t140.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

namespace t140 = codecs::t140;

struct Faults {
  int loss_percent;
  int duplicate_percent;
  int most_delay_ms;
  bool bursts;
};

void disturb(test::Wire& wire, const Faults& faults, std::mt19937& random) {
  wire.fate = [faults, &random, burst = 0](const rtp::Packet& /*packet*/) mutable {
    const auto chance = [&](int percent) { return static_cast<int>(random() % 100) < percent; };
    if (burst == 0 && chance(faults.loss_percent))
      burst = faults.bursts ? 1 + static_cast<int>(random() % 6) : 1;
    std::vector<Duration> copies(burst > 0 ? 0 : chance(faults.duplicate_percent) ? 2 : 1);
    burst = std::max(burst - 1, 0);
    for (Duration& delay : copies)
      delay = static_cast<int>(random() % static_cast<unsigned>(faults.most_delay_ms + 1)) * 1ms;
    return copies;
  };
}

/// Every key is a character of its own, so that a gap, repeat or swap cannot hide.
std::string key(std::size_t author, std::size_t index) {
  const std::size_t code = 0x4E00 + 0x400 * author + index;
  return {static_cast<char>(0xE0 | code >> 12), static_cast<char>(0x80 | (code >> 6 & 63)),
          static_cast<char>(0x80 | (code & 63))};
}

/// One author's text as a reader got it. On the single stream, it is what follows their labels.
std::string text_under(const test::Peer& reader, const std::string& name, const std::string& only_other) {
  if (std::get<rtp::TextFormat>(reader.config.format).multiparty) return reader.from(name);
  const std::string stream = reader.from("");
  std::string text;
  std::string author = only_other;
  for (std::size_t at = 0; at < stream.size();) {
    const std::string_view character = t140::first_point(std::string_view(stream).substr(at));
    const std::size_t label_end = character == "[" ? stream.find("] ", at) : std::string::npos;
    if (label_end != std::string::npos) author = stream.substr(at + 1, label_end - at - 1);
    if (label_end == std::string::npos && author == name && character != t140::kNewLine) text += character;
    at = label_end != std::string::npos ? label_end + 2 : at + character.size();
  }
  return text;
}

bool is_subsequence(std::string_view got, std::string_view typed) {
  for (std::size_t at = 0; !got.empty();) {
    const std::string_view character = t140::first_point(got);
    got.remove_prefix(character.size());
    if (character == t140::kLossMark) continue;
    at = typed.find(character, at);
    if (at == std::string_view::npos) return false;
    at += character.size();
  }
  return true;
}

bool has_mark(const std::string& text) { return text.find(t140::kLossMark) != std::string::npos; }

void check_call(const Faults& faults, std::size_t parties, bool chained, std::uint32_t seed) {
  std::mt19937 random(seed);
  test::Simulation sim;
  Room& first = sim.add_room();
  Room& second = chained ? sim.add_room() : first;
  std::vector<test::Peer*> peers;
  peers.reserve(parties);
  for (std::size_t i = 0; i < parties; ++i) {
    const bool multiparty = random() % 3 != 0;
    peers.push_back(&sim.join(i % 2 == 0 ? first : second, "P" + std::to_string(i),
                              test::text_format(multiparty, random() % 5 == 0 ? 0 : 2)));
  }
  if (chained) {
    auto [there, back] = sim.chain(first, second);
    disturb(there, faults, random);
    disturb(back, faults, random);
  }
  std::vector<std::string> typed(parties);
  const bool eager = random() % 2 == 0;
  for (std::size_t i = 0; i < parties; ++i) {
    disturb(peers[i]->up, faults, random);
    disturb(peers[i]->down, faults, random);
    peers[i]->config.path.rtcp_mux = random() % 2 == 0;  // With it there are no keep-alive packets.
    peers[i]->configure(peers[i]->config);
    Duration when = eager ? 0s : 2s;
    for (std::size_t index = 0, keys = random() % 60; index < keys; ++index) {
      when += static_cast<int>(random() % 10 == 0 ? random() % 4000 : random() % 250) * 1ms;
      const std::string keystroke = key(i, index) + (random() % 8 == 0 ? "," : "");
      typed[i] += keystroke;
      sim.after(when, [peer = peers[i], keystroke] { peer->type(keystroke); });
    }
  }
  sim.run(3min);

  // Text that overtakes a stream's opening cannot be put in order.
  const bool lossless = faults.loss_percent == 0 && faults.most_delay_ms < (eager ? 1 : 1000);
  for (std::size_t reader = 0; reader < parties; ++reader) {
    const test::Peer& peer = *peers[reader];
    const bool multiparty = std::get<rtp::TextFormat>(peer.config.format).multiparty;
    // A mark that cannot be placed is the bridge's, or the bridge's behind it. On a single stream that had
    // losses of its own, a label may be what was lost.
    const bool general_mark = has_mark(peer.from("")) || has_mark(peer.from("Link"));
    for (std::size_t author = 0; author < parties; ++author) {
      const std::string name = "P" + std::to_string(author);
      const std::string expected = author == reader ? "" : typed[author];
      const std::string got = text_under(peer, name, parties == 2 ? "P" + std::to_string(1 - reader) : "");
      RC_LOG() << "P" << reader << " read from " << name << ": " << got << "\n  typed: " << expected
               << "\n  general: " << peer.from("") << "\n";
      if (lossless) RC_ASSERT(got == expected);
      RC_ASSERT(got == expected || has_mark(got) || general_mark);
      if (multiparty || !general_mark) RC_ASSERT(is_subsequence(got, expected));
    }
    if (lossless) RC_ASSERT(!general_mark);
  }
}

TEST(TextProperty, EveryReaderHasEachAuthorsExactTextOrALossMark) {
  // Seeded. Set RC_PARAMS, as in "seed=2 max_success=100000", to search further.
  setenv("RC_PARAMS", "seed=1 max_success=600", 0);
  EXPECT_TRUE(rc::check([] {
    const Faults faults{*rc::gen::element(0, 0, 3, 10, 25, 50), *rc::gen::element(0, 20),
                        *rc::gen::element(0, 50, 900, 2500), *rc::gen::arbitrary<bool>()};
    const auto parties = *rc::gen::element<std::size_t>(2, 3, 4, 5);
    const bool chained = *rc::gen::element(false, false, true);
    check_call(faults, parties, chained,
               *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<std::uint32_t>())));
  }));
}

}  // namespace
}  // namespace tercet::mixer
