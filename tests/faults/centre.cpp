// A centre whose agents and services refuse, answer with fewer media, hold, transfer, hang up and vanish at
// random. After every step each caller must be understood, or be told that help is on its way while it is, or
// have left a record. That is judged from the phones' side, without the bridge's own idea of it.
#include <gtest/gtest.h>

#include <random>

#include "tests/faults/seeds.hpp"
#include "tests/support/switchboard.hpp"

namespace tercet::test {
namespace {

using phones::address_of;
using phones::kVoice;
using phones::kVoiceAndText;
using services::Presence;
using Words = std::set<std::string>;

constexpr MediaSet kTextAlone{{false, false, true}};
/// The longest pause before a service is called again, and some more.
constexpr Duration kPatience = 65s;

struct Person {
  enum class Job : std::uint8_t { agent, service, outsider };
  Job job;
  MediaSet media;
  Words languages;
};

const std::map<std::string, Person>& staff() {
  using Job = Person::Job;
  static const std::map<std::string, Person> all{
      {"alex", {Job::agent, focus::kAllMedia, {"en"}}},
      {"maria", {Job::agent, kVoiceAndText, {"es", "en"}}},
      {"vic", {Job::agent, kVoice, {"en"}}},
      {"ivy", {Job::agent, focus::kAllMedia, {"ase", "en"}}},
      {"asl", {Job::service, focus::kAllMedia, {"ase", "en"}}},
      {"typist", {Job::service, kVoiceAndText, {"en"}}},
      {"spanish", {Job::service, kVoiceAndText, {"es", "en"}}},
      {"dispatcher", {Job::outsider, focus::kAllMedia, {"en", "es", "de"}}},
      {"neighbour", {Job::outsider, focus::kAllMedia, {"en", "es", "de"}}},
      {"psap", {Job::outsider, focus::kAllMedia, {"en", "es", "de"}}},
      {"5550100", {Job::outsider, focus::kAllMedia, {}}}};
  return all;
}

services::Settings centre_settings(bool overflows) {
  services::Settings settings{.queues = {{"emergency", {"911"}, true}, {"info", {"101"}}}};
  for (const auto& [name, person] : staff()) {
    const services::Abilities abilities{person.media, {person.languages.begin(), person.languages.end()}};
    if (person.job == Person::Job::agent) settings.agents.push_back({name, address_of(name), abilities});
    if (person.job == Person::Job::service)
      settings.services.push_back({.name = name, .uri = address_of(name), .abilities = abilities});
  }
  if (overflows) {
    settings.queues[0].max_wait = 20s;
    settings.queues[0].overflow = {address_of("neighbour").to_string()};
  }
  settings.queues.push_back({"police", {"service:sos.police"}, true});
  settings.relay = {
      .domain = "relay.example", .gateways = {address_of("x")}, .emergency_routes = {address_of("psap")}};
  return settings;
}

/// One side of a conversation.
struct Voice {
  MediaSet media;
  Words languages;
};

bool converse(const Voice& a, const Voice& b) {
  return std::ranges::any_of(a.languages, [&](const std::string& language) {
    const auto shared = [&](rtp::Medium medium) { return a.media[medium] && b.media[medium]; };
    return b.languages.contains(language) &&
           (language == "ase" ? shared(rtp::Medium::video)
                              : shared(rtp::Medium::audio) || shared(rtp::Medium::text));
  });
}

bool reaches(const Voice& caller, const std::vector<Voice>& takers, std::vector<Voice> services) {
  for (std::vector<Voice> front{caller}; !front.empty();) {
    const Voice from = front.back();
    front.pop_back();
    if (std::ranges::any_of(takers, [&](const Voice& taker) { return converse(from, taker); })) return true;
    const auto next =
        std::ranges::partition(services, [&](const Voice& each) { return !converse(from, each); });
    front.insert(front.end(), next.begin(), next.end());
    services.erase(next.begin(), next.end());
  }
  return false;
}

class CentreRun : private Switchboard {
 public:
  explicit CentreRun(std::uint64_t seed) : Switchboard(centre_settings(seed % 3 == 0)), random_(seed) {
    on_ringing = [this](const Line& line) { last_ring_[line.conference] = timers.now(); };
  }

  void step() {
    static constexpr std::array kSteps{&CentreRun::call,     &CentreRun::pick_up,  &CentreRun::pick_up,
                                       &CentreRun::pick_up,  &CentreRun::decline,  &CentreRun::leave,
                                       &CentreRun::use_keys, &CentreRun::use_keys, &CentreRun::write,
                                       &CentreRun::operate,  &CentreRun::wait,     &CentreRun::wait};
    (this->*kSteps[below(kSteps.size())])();
    check();
  }

  /// Once the callers have gone, nothing may be left behind.
  void finish() {
    services::Settings settings = centre.place().settings;
    settings.psap.ring_abandoned = false;
    centre.configure(settings);
    for (int round = 0; round < 2; ++round) {
      for (Line& line : lines) {
        if (line.state == Line::State::ringing) refuse(line, 486);
        if (line.state == Line::State::connected) hang_up(line);
      }
      pass(2min);
    }
    check();
    EXPECT_TRUE(focus.directory().all().empty());
    EXPECT_TRUE(media.legs.empty());
    for (const services::Agent& agent : centre.place().desk.agents()) EXPECT_TRUE(agent.legs.empty());
  }

  std::string story;
  std::map<std::string, int> seen;  ///< How often each state was met.

 private:
  struct Watch {
    bool heard = false;
    bool was_taken = false;
    bool settled = false;
    std::optional<Time> neglected_since;
    std::optional<Time> closing_since;
  };

  std::size_t below(std::size_t count) { return random_() % count; }
  void tell(const Line& line, const std::string& what) {
    story += std::to_string((timers.now() - kStart) / 1ms) + " " + line.conference.substr(0, 8) + " " +
             line.user + " " + what + "\n";
  }
  static bool is_caller(const Line& line) { return !staff().contains(line.user); }
  static std::string words_for(const MediaSet& set) { return services::Needs{.media = set}.describe(); }

  Line* any(Line::State state, std::optional<bool> caller = {}) {
    std::vector<Line*> found;
    for (Line& line : lines) {
      if (line.state == state && caller.value_or(is_caller(line)) == is_caller(line)) found.push_back(&line);
    }
    return found.empty() ? nullptr : found[below(found.size())];
  }

  void call() {
    static const std::array<Line, 6> kinds{{{.spoken = "en", .accepts = kVoice},
                                            {.spoken = "en", .accepts = kTextAlone},
                                            {.spoken = "en", .accepts = kVoiceAndText},
                                            {.spoken = "es", .accepts = kVoiceAndText},
                                            {.spoken = "de", .accepts = kVoice},
                                            {.sign = "ase", .accepts = focus::kAllMedia}}};
    static constexpr std::array kNumbers{"sip:911@127.0.0.1", "sip:911@127.0.0.1", "sip:101@127.0.0.1",
                                         "sip:5550100@relay.example", "sip:112@relay.example"};
    const auto on_the_line = [](const Line& each) {
      return is_caller(each) && each.state != Line::State::over;
    };
    if (std::ranges::count_if(lines, on_the_line) >= 3) return;
    Line kind = kinds[below(kinds.size())];
    kind.user = "caller" + std::to_string(callers_.size());
    callers_[kind.user] = kind;
    const char* number = kNumbers[below(kNumbers.size())];
    const Line* line = dial(kind, number);
    ASSERT_NE(line, nullptr);
    tell(*line,
         "dials " + std::string(number) + " with " + words_for(kind.accepts) + " " + kind.sign + kind.spoken);
  }

  void pick_up() {
    Line* line = any(Line::State::ringing);
    if (line == nullptr) return;
    MediaSet accepted = focus::kAllMedia;
    if (is_caller(*line)) {
      line->sign = callers_.at(line->user).sign;
      line->spoken = callers_.at(line->user).spoken;
    } else if (below(3) == 0) {
      accepted = below(2) == 0 ? kVoice : kVoiceAndText;
    }
    tell(*line, "answers with " + words_for(accepted));
    answer(*line, accepted);
  }

  void decline() {
    Line* line = any(Line::State::ringing);
    if (line == nullptr) return;
    tell(*line, "refuses");
    refuse(*line, below(2) == 0 ? 486 : 603);
  }

  void leave() {
    Line* line = any(Line::State::connected);
    if (line == nullptr) return;
    const bool vanishes = below(3) == 0;
    tell(*line, vanishes ? "vanishes" : "hangs up");
    vanishes ? vanish(*line) : hang_up(*line);
  }

  void use_keys() {
    static constexpr std::array kTargets{
        "sip:dispatcher@127.0.0.1:5070", "sip:101@127.0.0.1", "sip:vic@127.0.0.1",
        "sip:maria@127.0.0.1:5070",      "sip:102@127.0.0.1", "sip:asl@127.0.0.1"};
    Line* line = any(Line::State::connected, false);
    if (line == nullptr) return;
    const std::size_t choice = below(4);
    if (choice == 0) {
      const char key = below(3) == 0 ? '9' : '1';
      tell(*line, std::string("presses ") + key);
      press(*line, key);
    } else if (choice == 1 && (staff().at(line->user).job == Person::Job::agent || line->user == "psap")) {
      const char* target = kTargets[below(kTargets.size())];
      tell(*line, "transfers to " + std::string(target));
      refer(*line, target);
      if (below(2) == 0 && line->state == Line::State::connected) {
        tell(*line, "hangs up");
        hang_up(*line);
      }
    } else {
      tell(*line, line->holds ? "resumes" : "holds");
      hold(*line, !line->holds);
    }
  }

  void write() {
    Line* line = any(Line::State::connected);
    if (line == nullptr || line->holds) return;
    tell(*line, line->media[rtp::Medium::text] ? "types" : "adds text");
    if (!line->media[rtp::Medium::text]) {
      add(*line, rtp::Medium::text);
      return;
    }
    typists_.insert(line->user);
    type(*line, "Hello");
  }

  void operate() try {
    using Target = services::Target;
    static const std::array<Target, 4> targets{{{Target::Kind::uri, address_of("dispatcher").to_string()},
                                                {Target::Kind::agent, "vic"},
                                                {Target::Kind::agent, "ivy"},
                                                {Target::Kind::queue, "police"}}};
    const std::size_t choice = below(4);
    if (choice == 0) {
      services::Agent& agent = centre.place().desk.agents_to_change()[below(4)];
      centre.set_presence(agent,
                          std::array{Presence::on, Presence::on, Presence::paused, Presence::off}[below(4)]);
      tell({.user = agent.settings.name}, "is now " + std::to_string(static_cast<int>(agent.presence)));
    } else if (choice == 1 && !centre.history().empty()) {
      const services::Record& record = centre.history().back();
      tell({.user = record.caller.uri}, "is to be called back");
      services::call_back(centre, record, {});
    } else if (const Line* line = any(Line::State::connected, true)) {
      focus::Conference& conference = party_of(*line)->conference();
      const Target& target = targets[below(choice == 2 ? 4 : 3)];
      tell(*line, (choice == 2 ? "is transferred to " : "is joined by ") + target.value);
      if (choice == 2) services::transfer(centre, conference, target, std::nullopt);
      if (choice != 2) services::add_party(centre, conference, target, "", false);
    }
    pass();
  } catch (const services::Declined& declined) {
    story += std::string("  declined: ") + declined.what() + "\n";
    pass();
  }

  /// In steps, since a sound may play only once.
  void wait() {
    for (std::size_t seconds = std::array<std::size_t, 4>{1, 4, 16, 80}[below(4)];
         seconds > 0 && !testing::Test::HasFailure(); --seconds) {
      pass(1s);
      check();
    }
  }

  Voice voice_of(const Line& caller) const {
    if (!caller.sign.empty()) return {{{false, true, false}}, {caller.sign}};
    const bool types = typists_.contains(caller.user) && caller.media[rtp::Medium::text];
    return {types ? kTextAlone : caller.media, {caller.spoken}};
  }

  /// The word of whoever chose a service counts for more than its configured languages.
  static bool was_chosen(const Line& line) {
    return staff().at(line.user).job == Person::Job::service && line.heard.front().headers.has("Referred-By");
  }

  /// A service that a relay's interpreter has passed the call to is the interpreter.
  Person::Job job_of(const Line& line) const {
    const Person::Job job = staff().at(line.user).job;
    const auto is_relayed = [&](const services::Record& each) {
      return each.id == line.conference && each.kind == services::Record::Kind::relay;
    };
    return was_chosen(line) && std::ranges::any_of(centre.current(), is_relayed) ? Person::Job::agent : job;
  }

  std::vector<Voice> voices_with(const Line& caller, Person::Job job, bool holding_too) const {
    std::vector<Voice> found;
    for (const Line& line : lines) {
      if (line.state == Line::State::connected && line.conference == caller.conference && !is_caller(line) &&
          job_of(line) == job && (holding_too || !line.holds))
        found.push_back({line.media, was_chosen(line) ? Words{"ase", "en", "es", "de"}
                                                      : staff().at(line.user).languages});
    }
    return found;
  }

  bool is_understood(const Line& caller, bool outsiders_too, bool holding_too) const {
    std::vector<Voice> takers = voices_with(caller, Person::Job::agent, holding_too);
    if (outsiders_too)
      std::ranges::copy(voices_with(caller, Person::Job::outsider, holding_too), std::back_inserter(takers));
    return reaches(voice_of(caller), takers, voices_with(caller, Person::Job::service, holding_too));
  }

  /// Whether somebody who would do is there to be rung.
  bool could_be_helped(const Line& caller) {
    const std::vector<Voice> agents = voices_with(caller, Person::Job::agent, true);
    if (agents.empty() && !voices_with(caller, Person::Job::outsider, true).empty()) return false;
    std::vector<Voice> services = voices_with(caller, Person::Job::service, true);
    for (const auto& [name, person] : staff()) {
      const auto is_theirs = [&](const Line& each) {
        return each.user == name && each.conference == caller.conference;
      };
      const auto is_here = [&](const Line& each) {
        return is_theirs(each) && each.state != Line::State::over;
      };
      const Voice voice{person.media, person.languages};
      if (person.job == Person::Job::service && std::ranges::none_of(lines, is_here))
        services.push_back(voice);
      if (person.job != Person::Job::agent || line_of(name) != nullptr ||
          centre.place().desk.find(name)->presence != Presence::on)
        continue;
      const auto took_part = [&](const Line& each) { return is_theirs(each) && each.version > 0; };
      // One who has been in the call may have turned out not to have what is configured.
      if ((agents.empty() || converse(voice_of(caller), voice)) && std::ranges::none_of(lines, took_part))
        return true;
    }
    return reaches(voice_of(caller), agents, services);
  }

  void check_told(const Line& caller, Watch& watch) {
    const FakeMedia::Leg& leg = leg_of(caller);
    const auto says_so = [](const std::string& text) {
      return std::ranges::any_of(std::array{"Please wait", "on hold", "no interpreter"},
                                 [&](const char* words) { return text.find(words) != std::string::npos; });
    };
    EXPECT_TRUE(!caller.media[rtp::Medium::audio] || watch.heard) << caller.user << " heard nothing";
    EXPECT_TRUE(!caller.media[rtp::Medium::video] || says_so(leg.routing.card))
        << caller.user << " sees nothing";
    EXPECT_TRUE(!caller.media[rtp::Medium::text] || says_so(leg.told)) << caller.user << " read nothing";

    const auto rings_for_them = [&](const Line& each) {
      return each.state == Line::State::ringing && each.conference == caller.conference;
    };
    const bool held = is_understood(caller, true, true);
    ++seen[held ? "on hold" : "waiting"];
    if (held || std::ranges::any_of(lines, rings_for_them) || !could_be_helped(caller)) {
      watch.neglected_since.reset();
      return;
    }
    watch.neglected_since =
        std::max(watch.neglected_since.value_or(timers.now()), last_ring_[caller.conference]);
    EXPECT_LT(timers.now() - *watch.neglected_since, kPatience) << "nobody is rung for " << caller.user;
  }

  void check_record(const Line& caller, Watch& watch) {
    if (watch.settled || focus.directory().find(caller.conference) != nullptr) return;
    watch.settled = true;
    const auto record = std::ranges::find(centre.history(), caller.conference, &services::Record::id);
    ASSERT_NE(record, centre.history().end());
    EXPECT_FALSE(record->ending.empty()) << caller.user;
    ++seen[record->abandoned() ? "abandoned" : "ended"];
    if (!record->emergency || watch.was_taken || caller.dialled) return;
    EXPECT_NE(record->follow_up, services::Record::FollowUp::none) << caller.user << " is lost";
  }

  void check() {
    for (const Line& line : lines) {
      if (!is_caller(line) || (line.state != Line::State::connected && !watches_.contains(line.call_id)))
        continue;
      Watch& watch = watches_[line.call_id];
      if (line.state == Line::State::over) {
        check_record(line, watch);
        continue;
      }
      ASSERT_NE(party_of(line), nullptr) << line.user << " got no BYE";
      watch.was_taken = watch.was_taken || !voices_with(line, Person::Job::agent, true).empty() ||
                        !voices_with(line, Person::Job::outsider, true).empty();
      watch.heard = watch.heard || leg_of(line).routing.sound != nullptr;
      if (!party_of(line)->conference().closing) watch.closing_since.reset();
      if (party_of(line)->conference().closing) {
        watch.closing_since = watch.closing_since.value_or(timers.now());
        EXPECT_LT(timers.now() - *watch.closing_since, kPatience) << line.user << "'s call does not end";
        EXPECT_TRUE(watch.was_taken) << line.user << " is hung up on unheard";
      } else if (!is_understood(line, true, false)) {
        check_told(line, watch);
      } else if (is_understood(line, false, false)) {
        ++seen["understood"];
        EXPECT_EQ(leg_of(line).routing.card.find("Please wait"), std::string::npos)
            << line.user << " need not wait";
        leg_of(line).told.clear();
        watch = {.was_taken = true};
      }
    }
  }

  std::mt19937_64 random_;
  std::map<std::string, Line> callers_;
  std::set<std::string> typists_;
  std::map<std::string, Watch> watches_;
  std::map<std::string, Time> last_ring_;
};

TEST(CentreFaults, EveryCallerIsUnderstoodOrToldOrOnRecord) {
  std::map<std::string, int> seen;
  for (const std::uint64_t seed : faults::seeds()) {
    CentreRun run(seed);
    EXPECT_NO_THROW({
      for (int step = 0; step < 120 && !HasFailure(); ++step) run.step();
      if (!HasFailure()) run.finish();
    });
    ASSERT_FALSE(HasFailure()) << "replay with TERCET_SEED=" << seed << ":\n" << run.story;
    for (const auto& [state, count] : run.seen) seen[state] += count;
  }
  if (faults::seeds().size() == 1) return;
  for (const char* state : {"understood", "waiting", "on hold", "ended", "abandoned"})
    EXPECT_GT(seen[state], 0) << state;
}

}  // namespace
}  // namespace tercet::test
