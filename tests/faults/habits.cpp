// Three people in one call, on phones with habits. After every step, each kind of reader must have each
// author's text or a mark, and sound must be back soon after every start. To replay one seed, with its steps:
// TERCET_SEED=17 build/tercet-fault-tests --gtest_filter='Habits*'
#include <gtest/gtest.h>

#include "control/export/transcript.hpp"
#include "control/services/operations.hpp"
#include "tests/faults/handset.hpp"
#include "tests/faults/rooms.hpp"
#include "tests/faults/seeds.hpp"
#include "tests/faults/teletype.hpp"

namespace tercet::faults {
namespace {

constexpr std::size_t kPeople = Handset::kVoices;
constexpr Duration kSoundIsBack = 200ms;
/// Text that is typed this close to a mute may fall on either side of it.
constexpr Duration kAroundMute = 3s;

struct Counts {
  std::size_t keys = 0;
  std::size_t marks = 0;
  std::size_t starts = 0;
};

class ThreeWayCall {
 public:
  ThreeWayCall(std::uint64_t seed, Counts& counts)
      : internet_(seed), tokens_(seed), counts_(counts), has_tty_(seed % 8 == 0) {
    rooms_.on_event = [this](const mixer::Event& event) { on_event(event); };
    port_.attach(focus_.agent());
    typed_.names = {"ann", "bob", "cy"};
  }

  /// The first way in which a promise was broken, or nothing.
  std::string play() {
    gather();
    for (int step = 0; step < 150 && breach_.empty(); ++step) {
      if (internet_.chance(0.25)) operate(internet_.random() % kPeople);
      for (std::size_t person = 0; person < kPeople; ++person) type(person);
      run(100ms + internet_.up_to(500ms));
      check_text(false);
    }
    if (breach_.empty()) finish();
    for (std::size_t person = 0; person < kPeople; ++person)
      note(person, "sees:\n" + people_[person].screen.picture());
    return breach_;
  }

 private:
  struct Person {
    Screen screen;
    std::list<Handset> devices;         ///< The last is in use.
    std::vector<std::size_t> erasable;  ///< Keys, and kNoKey for any other character.
    Time joined = kNever;
    Time muted_until;
    Time checked_start;
  };
  static constexpr std::size_t kNoKey = std::numeric_limits<std::size_t>::max();
  static constexpr mixer::LegId kPager{1'000'000};
  static constexpr mixer::LegId kTty{1'000'001};

  Handset& phone(std::size_t person) { return people_[person].devices.back(); }
  Handset& new_phone(std::size_t person, bool is_called) {
    const Handset& added = people_[person].devices.emplace_back(internet_, typed_.names[person], person,
                                                                is_called, people_[person].screen);
    const Habits& its = added.habits;
    note(person, std::string("has a phone:") + (its.multiparty ? " multiparty" : "") +
                     (its.redundant ? " red" : "") + (its.behind_nat ? " nat" : "") +
                     (its.reports ? " rtcp" : "") + (its.multiplexes ? " mux" : "") +
                     (its.encrypts ? " srtp" : "") + (its.new_sequence ? " sequence" : "") +
                     (its.new_ssrc ? " ssrc" : "") + (its.new_port ? " port" : "") +
                     (its.greets ? " bom" : "") + (its.restarts_at_any_offer ? " any" : "") +
                     (its.loss > 0 ? " loss" : "") + " sip+" + std::to_string(its.sip_delay / 1ms));
    return phone(person);
  }
  focus::Conference& conference() { return *focus_.directory().find("room"); }
  focus::Participant* leg_of(const Handset& device) {
    const sip::Dialog& dialog = device.dialog();
    return focus_.directory().find({dialog.call_id, dialog.remote_tag, dialog.local_tag});
  }
  void note(std::size_t person, const std::string& what) const {
    if (seeds().size() == 1)
      std::printf("%ld %s %s\n", (internet_.now - start_) / 1ms, typed_.names[person].c_str(), what.c_str());
  }

  void on_event(const mixer::Event& event) {
    const mixer::Notice& notice = event.notice;
    if (notice.kind == mixer::Notice::Kind::message) {
      pager_.show(++messages_, notice.content, internet_.now);
      return;
    }
    if (notice.kind == mixer::Notice::Kind::text)
      stored_.add({static_cast<std::uint64_t>(notice.leg), notice.ssrc}, notice.content,
                  internet_.now - start_);
    focus_.on_event(event);
  }

  void gather() {
    const std::string room = "sip:room@" + port_.address.to_string();
    new_phone(0, false).dial(room);
    run(20ms);
    rooms_.join({conference().room(), kPager}, {.name = "pager"});
    rooms_.route({conference().room(), kPager},
                 {.tty = mixer::TtyMode::never, .messages = mixer::Writing::sms});
    if (has_tty_) tty_.emplace(internet_, rooms_, mixer::LegRef{conference().room(), kTty});
    new_phone(1, false).dial(room);
    services::add_party(centre_, conference(), {services::Target::Kind::uri, new_phone(2, true).uri()}, "",
                        false);
    run(20ms);
    people_[0].joined = people_[1].joined = start_;
    people_[2].joined = internet_.now + phone(2).habits.sip_delay;
  }

  void type(std::size_t person) {
    Person& typist = people_[person];
    if (!phone(person).can_type() || internet_.chance(0.6)) return;
    std::string keys;
    std::string said;
    for (std::uint64_t count = 1 + internet_.random() % 3; count > 0; --count) {
      if (!typist.erasable.empty() && internet_.chance(0.25)) {
        if (typist.erasable.back() != kNoKey) typed_.keys[typist.erasable.back()].erased = typed_.keys.size();
        typist.erasable.pop_back();
        keys += '\b';
        said += " <";
      } else if (internet_.chance(0.25)) {
        typist.erasable.push_back(kNoKey);
        keys += ',';
        said += " ,";
      } else {
        typist.erasable.push_back(typed_.keys.size());
        said += " " + std::to_string(typed_.keys.size());
        keys += typed_.add(person, internet_.now);
        typed_.keys.back().owed = internet_.now > typist.muted_until;
      }
    }
    note(person, "types" + said);
    phone(person).type(keys);
  }

  void mute(std::size_t person, focus::Participant& leg, bool on) {
    leg.control({.mute = {{false, false, on}}});
    people_[person].muted_until = on ? kNever : internet_.now;
    for (Keystrokes::Key& key : typed_.keys)
      key.owed = key.owed && (!on || key.author != person || key.typed + kAroundMute < internet_.now);
  }

  void replace(std::size_t person) {
    Handset& old = phone(person);
    if (old.can_type()) old.type("", true);
    run(10ms);
    const sip::Dialog& dialog = old.dialog();
    sip::Headers headers;
    headers.add("Replaces",
                dialog.call_id + ";to-tag=" + dialog.remote_tag + ";from-tag=" + dialog.local_tag);
    old.fall_silent();
    people_[person].erasable.clear();
    new_phone(person, false).dial(conference().uri(), headers);
  }

  void operate(std::size_t person) {
    Handset& device = phone(person);
    focus::Participant* leg = device.at_rest() ? leg_of(device) : nullptr;
    if (leg == nullptr || leg->call().session().reoffering()) return;
    const std::uint64_t choice = device.holds() && internet_.chance(0.7)       ? 0
                                 : !device.has_text() && internet_.chance(0.7) ? 4
                                                                               : internet_.random() % 9;
    // The loss of a stream's very last packets can show only in a report, and not every phone sends one.
    if (device.holds() && (choice == 8 || (choice == 4 && device.has_text()))) return;
    // The TTY is compared with the console, which also shows what is erased while its typist is muted.
    if (has_tty_ && (choice == 6 || choice == 7)) return;
    note(person,
         std::array{"holds or resumes", "holds or resumes", "offers again", "gets an offer", "turns text",
                    "has a new port at the NAT", "is muted or not", "is muted or not", "moves"}[choice]);
    if (choice <= 1) device.hold(!device.holds());
    if (choice == 2) device.offer_again();
    if (choice == 3) leg->call().session().reoffer();
    if (choice == 4) device.turn_text(!device.has_text());
    if (choice == 5) device.rebind();
    if (choice == 6 || choice == 7) mute(person, *leg, people_[person].muted_until != kNever);
    if (choice == 8 && internet_.chance(0.5)) replace(person);
  }

  /// Everybody comes back, and types once more.
  void finish() {
    for (int round = 0; round < 2; ++round) {
      run(4s);
      for (std::size_t person = 0; person < kPeople; ++person) {
        mute(person, *leg_of(phone(person)), false);
        if (round == 0 && phone(person).holds()) phone(person).hold(false);
        if (round == 1 && !phone(person).has_text()) phone(person).turn_text(true);
      }
    }
    run(4s);
    for (std::size_t person = 0; person < kPeople; ++person)
      phone(person).type(typed_.add(person, internet_.now), true);
    // Those who are left are hung up on, and must have had all that waited for its turn.
    run(2s);
    if (tty_) check_tty();
    rooms_.leave({conference().room(), kPager});
    run(1ms);
    check_transcripts(true);
    conference().end("done");
    for (int second = 0; second < 25 && rooms_.rooms() > 0; ++second) run(1s);
    run(1s);
    check_text(true);
    if (rooms_.rooms() > 0 || phone(0).in_call()) fail("the call", "it did not end");
    for (const Person& person : people_) {
      counts_.keys += person.screen.keys();
      counts_.marks += person.screen.marks();
    }
  }

  void fail(const std::string& where, const std::string& how) {
    if (breach_.empty() && !how.empty())
      breach_ = where + ", at " + std::to_string((internet_.now - start_) / 1ms) + " ms: " + how;
  }

  /// It is so slow that it is far behind at every step, and so is checked when it has caught up.
  void check_tty() {
    while (internet_.now < tty_->last_shown() + 15s) run(1s);
    note(0, "has a TTY beside her, which shows " + tty_->display());
    fail("the TTY", tty_->breach(typed_, conference().transcript()));
    rooms_.leave({conference().room(), kTty});
  }

  void check_transcripts(bool end) {
    Screen console;
    for (const focus::Passage& passage : conference().transcript().passages()) {
      if (passage.source.party) console.show(static_cast<std::uint32_t>(passage.id), passage.text, {});
    }
    fail("the console", console.breach(typed_, kPeople, start_, internet_.now, end));
    Screen exported;
    std::uint32_t pane = 0;
    for (const exporting::Passage& passage : exporting::Transcript(stored_).finish())
      exported.show(++pane, passage.text(), {});
    fail("the transcript", exported.breach(typed_, kPeople, start_, internet_.now, end));
  }

  void check_text(bool end) {
    for (std::size_t person = 0; person < kPeople; ++person) {
      const Person& reader = people_[person];
      fail(typed_.names[person] + "'s phone", phone(person).complaint);
      fail(typed_.names[person] + "'s screen",
           reader.screen.breach(typed_, person, reader.joined, internet_.now, end));
    }
    fail("messages", pager_.breach(typed_, kPeople, start_, internet_.now, end));
    if (!end) check_transcripts(false);
  }

  void check_sound() {
    for (std::size_t person = 0; person < kPeople; ++person) {
      const Time since = phone(person).sounds_since;
      if (since == kNever || internet_.now < since + kSoundIsBack || people_[person].checked_start == since)
        continue;
      people_[person].checked_start = since;
      // While a voice that has stopped fades out, the sum does not tell who is in it.
      const auto fades = [&](const Person& each) { return each.devices.back().stopped_at > since; };
      if (std::ranges::any_of(people_, fades)) continue;
      for (std::size_t other = 0; other < kPeople; ++other) {
        if (phone(other).sounds_since > since - 1s) continue;
        ++counts_.starts;
        // What was concealed just after the start does not count.
        const Time lately = internet_.now - 30ms;
        if (phone(person).last_heard[other] < lately)
          fail(typed_.names[person], "does not hear " + typed_.names[other]);
        if (phone(other).last_heard[person] < lately) fail(typed_.names[person], "is not heard");
      }
    }
  }

  void run(Duration length) {
    const Time end = internet_.now + length;
    for (int steps_at_one_instant = 0; internet_.now < end; ++steps_at_one_instant) {
      Time next = std::min({end, internet_.deadline(), port_.timers.deadline(), rooms_.deadline()});
      for (const Person& person : people_) {
        for (const Handset& device : person.devices) next = std::min(next, device.deadline());
      }
      if (next > internet_.now) steps_at_one_instant = 0;
      if (steps_at_one_instant > 1000) throw std::logic_error("a deadline does not move on");
      internet_.now = std::max(internet_.now, next);
      port_.timers.advance(internet_.now);
      for (Person& person : people_) {
        for (Handset& device : person.devices) device.advance();
      }
      internet_.advance();
      rooms_.advance();
      if (!people_.back().devices.empty() && focus_.directory().find("room") != nullptr) check_sound();
    }
  }

  Internet internet_;
  const Time start_ = internet_.now;
  SipPort port_{internet_};
  sip::Tokens tokens_;
  Rooms rooms_{internet_};
  focus::Observer observer_;
  focus::Focus focus_{{}, port_, port_.timers, tokens_, rooms_, observer_};
  services::Centre centre_{focus_, {}, [](const auto&...) {}, [](auto /*room*/) {}};
  Keystrokes typed_;
  std::array<Person, kPeople> people_;
  Screen pager_{Screen::Kind::messages};
  std::uint32_t messages_ = 0;
  exporting::Transcript stored_;
  Counts& counts_;
  bool has_tty_;  ///< Not in every call, since its modem takes most of the time.
  std::optional<Teletype> tty_;
  std::string breach_;
};

TEST(Habits, EveryReaderGetsTextOrAMarkAndSoundComesBack) {
  Counts counts;
  for (const std::uint64_t seed : seeds()) {
    std::string breach;
    ASSERT_NO_THROW(breach = ThreeWayCall(seed, counts).play()) << "seed " << seed;
    EXPECT_EQ(breach, "") << "seed " << seed;
  }
  std::printf("Characters shown: %zu. Marks: %zu. Starts of sound: %zu.\n", counts.keys, counts.marks,
              counts.starts);
  if (seeds().size() == 1) return;
  // With marks everywhere, the promise would be kept for nothing.
  EXPECT_GT(counts.keys, 4 * counts.marks);
  EXPECT_GT(counts.starts, seeds().size());
}

}  // namespace
}  // namespace tercet::faults
