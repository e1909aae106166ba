// Whole calls, signalling and media together, on a bad network and under random operations.
// To replay one seed: TERCET_SEED=17 build/tercet-fault-tests. TERCET_SEEDS sets how many are run.
#include <gtest/gtest.h>

#include "control/services/operations.hpp"
#include "tests/faults/far_end.hpp"
#include "tests/faults/rooms.hpp"
#include "tests/faults/seeds.hpp"

namespace tercet::faults {
namespace {

using rtp::Medium;

/// Text is owed only between parties who are undisturbed from a little before it is typed until this long
/// after.
constexpr Duration kDelivery = 25s;
constexpr Duration kSettling = 3s;

struct Totals {
  std::size_t delivered = 0;
  std::size_t marked = 0;
  std::size_t audio_packets = 0;
  std::size_t emergencies = 0;
};

class World {
 public:
  explicit World(std::uint64_t seed) : internet_(seed), tokens_(seed) {
    internet_.weather = {0.2 * share() * share(), 0.1 * share(), 0.05 * share(), internet_.up_to(150ms)};
    rooms_.on_event = [this](const mixer::Event& event) { focus_.on_event(event); };
    port_.attach(focus_.agent());
    services::Settings settings;
    for (const char* name : {"alex", "maria"})
      settings.agents.push_back({name, sip::Uri::parse(add_phone().uri()).value()});
    centre_.configure(settings);
  }

  void play() {
    for (int call = 0; call < 3; ++call) add_phone().dial(at_bridge("a"));
    for (int step = 0; step < 200; ++step) {
      if (step < 120 && internet_.chance(0.08)) operate();
      note_standings();
      if (step < 150) type();
      run(400ms);
    }
    // Abandoned calls are rung for until somebody closes them.
    services::Settings settings = centre_.place().settings;
    settings.psap.ring_abandoned = false;
    centre_.configure(settings);
    for (Party& party : parties_) {
      if (internet_.chance(0.2)) party.phone.vanish();
      party.phone.hang_up();
    }
    // An agent's phone that is rung after that answers, and is hung up once more.
    for (int minute = 0; minute < 10; ++minute) {
      run(rooms_.rooms() > 0 ? 10s : 1min);
      for (Party& party : parties_) party.phone.hang_up();
    }
    run(5min);
  }

  void expect_nothing_left() {
    EXPECT_EQ(focus_.directory().all().size(), 0U);
    EXPECT_EQ(focus_.agent().usage_count(), 0U);
    EXPECT_EQ(focus_.agent().servers().size() + focus_.agent().clients().size(), 0U);
    EXPECT_EQ(port_.timers.pending(), 0U);
    EXPECT_EQ(rooms_.rooms(), 0U);  // With them go all buffers.
    EXPECT_EQ(rooms_.ports(), 0U);
  }

  void expect_text_or_marks(Totals& totals) {
    totals.emergencies += centre_.history().size();
    for (const Party& reader : parties_) {
      totals.audio_packets += reader.phone.audio_packets;
      std::string all;
      for (const FarEnd::Piece& piece : reader.phone.read) all += piece.text;
      for (const Key& key : keys_) {
        const std::size_t at = all.find(key.character);
        const bool owed = &reader != key.writer && undisturbed(reader, key.time) &&
                          undisturbed(reader, key.time) == undisturbed(*key.writer, key.time) &&
                          reader.multiparty;
        if (!owed) continue;
        if (at != std::string::npos) {
          ++totals.delivered;
          ASSERT_EQ(at, all.rfind(key.character)) << key.character << " came twice to " << reader.phone.uri();
          continue;
        }
        ++totals.marked;
        ASSERT_TRUE(std::ranges::any_of(reader.phone.read,
                                        [&](const FarEnd::Piece& piece) {
                                          return piece.time > key.time && piece.time < key.time + kDelivery &&
                                                 piece.text.find(codecs::t140::kLossMark) !=
                                                     std::string::npos;
                                        }))
            << key.character << " from " << key.writer->phone.uri() << " to " << reader.phone.uri()
            << " was lost without a mark, at " << key.time.time_since_epoch() / 1ms << " ms";
      }
    }
  }

 private:
  struct Party {
    Party(Internet& internet, const std::string& name, bool aware)
        : phone(internet, name, aware), multiparty(aware) {}

    FarEnd phone;
    bool multiparty;
    std::map<Time, std::optional<mixer::RoomId>> standing;  ///< Where it sends and gets text freely.
  };
  struct Key {
    const Party* writer;
    Time time;
    std::string character;
  };

  double share() { return static_cast<double>(internet_.random() % 1000) / 1000; }
  template <class Range>
  auto& any(Range& range) {
    return *std::next(range.begin(), static_cast<std::ptrdiff_t>(internet_.random() % range.size()));
  }
  [[nodiscard]] std::string at_bridge(const std::string& user) const {
    return "sip:" + user + "@" + port_.address.to_string();
  }
  FarEnd& add_phone() {
    return parties_.emplace_back(internet_, "p" + std::to_string(parties_.size()), internet_.chance(0.8))
        .phone;
  }

  focus::Participant* leg_of(const FarEnd& phone) {
    return phone.in_call() ? focus_.directory().find({phone.dialog().call_id, phone.dialog().remote_tag,
                                                      phone.dialog().local_tag})
                           : nullptr;
  }

  void note_standings() {
    for (Party& party : parties_) {
      const focus::Participant* leg = leg_of(party.phone);
      const rtp::StreamConfig* text = leg != nullptr ? leg->call().media().agreed(Medium::text) : nullptr;
      const bool free = text != nullptr && text->send && text->receive && leg->connected() &&
                        leg->controls() == focus::Controls();
      party.standing[internet_.now] = free ? std::optional(leg->conference().room()) : std::nullopt;
    }
  }

  static std::optional<mixer::RoomId> undisturbed(const Party& party, Time time) {
    const auto first = party.standing.lower_bound(time - kSettling);
    const auto last = party.standing.lower_bound(time + kDelivery);
    if (first == party.standing.begin() || last == party.standing.end()) return std::nullopt;
    return std::all_of(first, last, [&](const auto& each) { return each.second == first->second; })
               ? first->second
               : std::nullopt;
  }

  /// Each key is a character that nobody else types.
  void type() {
    for (Party& party : parties_) {
      const std::size_t code = 0x4E00 + keys_.size();
      const std::string character{static_cast<char>(0xE0 | code >> 12),
                                  static_cast<char>(0x80 | (code >> 6 & 63)),
                                  static_cast<char>(0x80 | (code & 63))};
      if (internet_.chance(0.5) && party.phone.type(character))
        keys_.push_back({&party, internet_.now, character});
    }
  }

  void operate() {
    FarEnd& phone = any(parties_).phone;
    focus::Participant* leg = leg_of(phone);
    const std::uint64_t choice = internet_.random() % 13;
    if (choice < 3) add_phone().dial(at_bridge(std::array{"a", "sos", "factory"}[choice]));
    if (choice == 3) phone.hang_up();
    if (choice == 4) phone.vanish();
    if (choice == 5) {
      phone.hold(true);
      internet_.after(internet_.up_to(5s), [&phone] { phone.hold(false); });
    }
    if (choice == 6) phone.refer(add_phone().uri());
    if (leg == nullptr) return;
    focus::Conference& conference = leg->conference();
    if (choice == 7) {
      sip::Headers headers;
      headers.add(internet_.chance(0.5) ? "Replaces" : "Join", phone.dialog().call_id +
                                                                   ";to-tag=" + phone.dialog().remote_tag +
                                                                   ";from-tag=" + phone.dialog().local_tag);
      add_phone().dial(conference.uri(), headers);
    }
    if (choice == 8) conference.remove(*leg, focus::Departure::booted, "removed");
    try {
      using Target = services::Target;
      if (choice == 9)
        services::add_party(centre_, conference, {Target::Kind::uri, add_phone().uri()}, "",
                            internet_.chance(0.3));
      if (choice == 10)
        services::transfer(centre_, conference, {Target::Kind::uri, add_phone().uri()},
                           std::vector{leg->id()});
      if (choice < 11) return;
      focus::Controls controls{.listener = any(conference.parties()).id()};
      *std::array{&controls.mute, &controls.hold, &controls.whisper}[internet_.random() % 3] =
          focus::kAllMedia;
      services::control(centre_, *leg, leg->controls() == focus::Controls() ? controls : focus::Controls());
    } catch (const services::Declined& refusal) {
      EXPECT_STRNE(refusal.what(), "");
    }
  }

  void run(Duration length) {
    const Time end = internet_.now + length;
    for (int steps_at_one_instant = 0; internet_.now < end; ++steps_at_one_instant) {
      Time next = std::min({end, internet_.deadline(), port_.timers.deadline(), rooms_.deadline()});
      for (const Party& party : parties_) next = std::min(next, party.phone.deadline());
      if (next > internet_.now) steps_at_one_instant = 0;
      if (steps_at_one_instant > 1000) throw std::logic_error("a deadline does not move on");
      internet_.now = std::max(internet_.now, next);
      port_.timers.advance(internet_.now);
      for (Party& party : parties_) party.phone.advance();
      internet_.advance();
      rooms_.advance();
    }
  }

  Internet internet_;
  SipPort port_{internet_};
  sip::Tokens tokens_;
  Rooms rooms_{internet_};
  focus::Observer observer_;
  focus::Focus focus_{{}, port_, port_.timers, tokens_, rooms_, observer_};
  services::Centre centre_{focus_, {}, [](const auto&...) {}, [](auto /*room*/) {}};
  std::list<Party> parties_;
  std::vector<Key> keys_;
};

TEST(WholeCalls, LeaveNothingBehindAndLoseNoTextWithoutAMark) {
  Totals totals;
  for (const std::uint64_t seed : seeds()) {
    SCOPED_TRACE("replay with: TERCET_SEED=" + std::to_string(seed) + " build/tercet-fault-tests");
    World world(seed);
    ASSERT_NO_THROW(world.play());
    world.expect_nothing_left();
    world.expect_text_or_marks(totals);
  }
  std::printf("Characters delivered: %zu. Lost and marked: %zu.\n", totals.delivered, totals.marked);
  if (seeds().size() == 1) return;
  // Otherwise the checks above have had nothing to check.
  EXPECT_GT(totals.delivered, 20 * totals.marked);
  EXPECT_GT(totals.marked, 0U);
  EXPECT_GT(totals.audio_packets, 0U);
  EXPECT_GT(totals.emergencies, 0U);
}

}  // namespace
}  // namespace tercet::faults
