// One dialog, and a whole focus, under any order of requests, responses and time.
#include "fuzz/stage.hpp"

namespace tercet::fuzz {
namespace {

constexpr std::array kMethods{"INVITE",    "ACK",    "BYE",  "CANCEL",  "UPDATE",  "REFER",
                              "SUBSCRIBE", "NOTIFY", "INFO", "MESSAGE", "OPTIONS", "PRACK"};
constexpr std::array kStatuses{200, 180, 183, 302, 401, 408, 422, 481, 486, 491, 503, 603};
constexpr std::array kTargets{"sip:room@127.0.0.1",       "urn:service:sos",
                              "sip:factory@127.0.0.1",    "sip:room@127.0.0.1;tty=baudot",
                              "sip:transcoder@127.0.0.1", "sip:555@relay.example",
                              "urn:service:test.sos",     "sip:echo@127.0.0.1"};

/// The steps that both targets have. A step's first letter picks a method from `A` on, or a status from `a`
/// on for the oldest or, with a `!` next, the newest of our requests. Anything else lets time pass.
void take_step(Stage& stage, test::Script& script, unsigned choice, std::string_view rest) {
  if (choice - 'A' < kMethods.size()) {
    const std::string_view method = kMethods[choice - 'A'];
    const std::size_t before = stage.sent.size();
    stage.feed(method == "CANCEL" ? script.same_transaction(method) : script.request(method, rest));
    for (const auto& sent : std::span(stage.sent).subspan(before)) {
      if (sent.message.succeeded() && method == "INVITE") script.follow(sent.message);
    }
  } else if (choice - 'a' < kStatuses.size()) {
    std::erase_if(stage.sent, [](const auto& sent) {
      return !sent.message.is_request() || sent.message.method == "ACK" || sent.message.method == "ping";
    });
    if (stage.sent.empty()) return;
    const bool newest = rest.starts_with('!');
    const sip::Message request = (newest ? stage.sent.back() : stage.sent.front()).message;
    const int status = kStatuses[choice - 'a'];
    if (status >= 200) stage.sent.erase(newest ? stage.sent.end() - 1 : stage.sent.begin());
    stage.reply(request, status, rest.substr(newest ? 1 : 0), rest.size() % 16 == 0 ? "fork" : "peer");
  } else {
    stage.run(pause_of(rest) * (choice == '#' ? 20 : 1));
  }
}

/// `$D` stands for a dialog's name, which no mutation would hit upon.
std::string with_dialog(std::string_view text, const test::Script& script) {
  std::string result(text);
  if (const std::size_t at = result.find("$D"); at != std::string::npos)
    result.replace(at, 2, "call-" + script.user + ";to-tag=" + script.to_tag + ";from-tag=" + script.user);
  return result;
}

}  // namespace

void dialog(std::string_view input) {
  Stage stage;
  test::Script script;
  each_step(input, [&](unsigned choice, std::string_view rest) { take_step(stage, script, choice, rest); });
  stage.require_nothing_left();
}

/// A digit picks the caller for the steps that follow, and a second one what that caller dials.
void whole_focus(std::string_view input) {
  Stage stage;
  std::array<test::Script, 4> callers{{{"ann"}, {"bob"}, {"+15550199"}, {"alex"}}};
  test::Script* current = callers.data();
  each_step(input, [&](unsigned choice, std::string_view rest) {
    if (choice - '0' >= callers.size()) {
      take_step(stage, *current, choice, with_dialog(rest, callers[0]));
    } else if (current = &callers[choice - '0']; !rest.empty()) {
      current->uri = kTargets[static_cast<std::uint8_t>(rest[0]) % kTargets.size()];
      current->to_tag.clear();
    }
    std::size_t parties = 0;
    for (const auto& [room, conference] : stage.focus.directory().all())
      parties += conference->parties().size();
    require(parties == stage.media.legs.size(), "each party has one leg");
  });
  stage.require_nothing_left();
}

}  // namespace tercet::fuzz
