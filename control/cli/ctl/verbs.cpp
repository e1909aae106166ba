#include "control/cli/ctl/verbs.hpp"

#include <fmt/format.h>

#include <cmath>

#include "control/cli/commands.hpp"
#include "control/config/values.hpp"
#include "control/typed/characters.hpp"

namespace tercet::cli {
namespace {

using Answer = CtlRequest::Answer;

struct Verb {
  std::string_view name;
  /// Words in capitals come first and are required. Those in the path fill it in; the others are members of
  /// the body. `key=value` words may follow, and a value in brackets may be left out.
  std::string_view words;
  std::string_view method;
  std::string_view path;
  Answer answer;
  std::string_view help;
  std::string_view fixed = "{}";  ///< Members that the body has unless a word gives them.
};

constexpr std::string_view kParty = "conferences/ID/participants/PARTY";

// clang-format off
constexpr auto kVerbs = std::to_array<Verb>({
  {"conferences", "", "GET", "conferences?limit=2000", Answer::conferences, "List the live conferences"},
  {"show", "ID", "GET", "conferences/ID", Answer::conference, "Show one, with its parties"},
  {"text", "ID", "GET", "conferences/ID/text", Answer::text, "Print its text so far"},
  {"say", "ID TEXT", "POST", "conferences/ID/text", Answer::none, "Type a line into it; name=, to="},
  {"add", "ID", "POST", "conferences/ID/participants", Answer::party, "Call in uri=, service= or agent=; name=, monitor=true"},
  {"transfer", "ID", "POST", "conferences/ID/transfer", Answer::conference, "Pass it to uri=, agent= or queue=; leaving="},
  {"emergency", "ID", "POST", "conferences/ID/emergency", Answer::conference, "Add the emergency service; location.civic.RD=, location.latitude="},
  {"record", "ID [ON]", "PUT", "conferences/ID/recording", Answer::none, "Record it; with false, stop", R"({"on":true})"},
  {"end", "ID", "DELETE", "conferences/ID", Answer::none, "Hang up on everybody"},
  {"mute", "ID PARTY [MUTE]", "PATCH", kParty, Answer::party, "Mute all media, or some, such as audio,video", R"({"mute":true})"},
  {"unmute", "ID PARTY", "PATCH", kParty, Answer::party, "", R"({"mute":false})"},
  {"hold", "ID PARTY [HOLD]", "PATCH", kParty, Answer::party, "Put on hold, likewise", R"({"hold":true})"},
  {"resume", "ID PARTY", "PATCH", kParty, Answer::party, "", R"({"hold":false})"},
  {"whisper", "ID PARTY [WHISPER.TO]", "PATCH", kParty, Answer::party, "Be received by one party alone; without one, by all again", R"({"whisper":null})"},
  {"set", "ID PARTY", "PATCH", kParty, Answer::party, "gain_db=, carry_over=, pin=, layout=, tty=, monitor=, whisper.media="},
  {"still", "ID PARTY FILE", "GET", "conferences/ID/participants/PARTY/still", Answer::picture, "Save the party's picture as JPEG"},
  {"remove", "ID PARTY", "DELETE", kParty, Answer::none, "Hang up on one party"},
  {"queues", "", "GET", "queues", Answer::queues, "List the queues"},
  {"agents", "", "GET", "agents", Answer::agents, "List the agents"},
  {"agent", "NAME PRESENCE", "PATCH", "agents/NAME", Answer::agents, "on, paused or off"},
  {"services", "", "GET", "services", Answer::services, "List the services"},
  {"calls", "", "GET", "calls", Answer::calls, "List recent emergency, queued and relayed calls"},
  {"call-text", "ID", "GET", "calls/ID/text", Answer::text, "Print what was typed in one"},
  {"callback", "ID", "POST", "calls/ID/callback", Answer::conference, "Call back; uri=, agent=, media=, languages=, services="},
  {"abandoned", "", "GET", "abandoned?limit=2000", Answer::calls, "List the abandoned calls that are open"},
  {"close", "ID", "POST", "calls/ID/close", Answer::none, "Close an abandoned call without calling back"},
  {"state", "", "GET", "state", Answer::state, "Show ElementState and ServiceState"},
  {"declare", "WHICH [STATE]", "PUT", "state/WHICH", Answer::state, "Set that of element or service; reason=. Without one, the bridge decides", R"({"state":null})"},
  {"events", "", "GET", "events", Answer::events, "Print events as they happen"},
  {"demo", "", "POST", "demo", Answer::demo, "Start a three-party demo call"},
});
// clang-format on

/// A number, true, false or null. Anything else stays text, for the bridge to refuse.
Json literal(std::string_view written) {
  const std::string word = typed::folded(written);
  if (word == "yes" || word == "on" || word == "no" || word == "off") return config::to_bool(word);
  if (Json value = Json::parse(word, nullptr, false); value.is_primitive()) return value;
  const std::optional<double> number = config::number_in(word);
  return number && std::isfinite(*number) ? Json(*number) : Json(written);
}

/// A member's type follows from its name, so that `name=7` stays text and `languages=en` is a list.
Json value_of(std::string_view name, const std::string& text) {
  const auto among = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, name) > 0;
  };
  const bool is_media = among({"mute", "hold", "media"});
  if (is_media && literal(text).is_boolean()) return literal(text);
  if (is_media || among({"languages", "services", "leaving"})) {
    Json list = Json::array();
    for (const std::string_view item : sip::split(text, ','))
      list.push_back(name == "leaving" ? literal(item) : Json(item));
    return list;
  }
  return among({"to", "pin", "gain_db", "monitor", "on", "whisper", "latitude", "longitude", "radius"})
             ? literal(text)
             : Json(text);
}

void set_member(Json& body, std::string_view dotted, const std::string& text) {
  Json* member = &body;
  std::string name;
  while (!dotted.empty()) {
    if (!member->is_object()) *member = Json::object();
    member = &(*member)[name = sip::take_until(dotted, '.')];
  }
  *member = value_of(typed::folded(name), text);
}

const Verb& verb_named(const std::string& name) {
  const Verb& closest = *std::ranges::min_element(
      kVerbs, {}, [&](const Verb& each) { return config::edit_distance(each.name, name.substr(0, 32)); });
  if (closest.name != name)
    throw UsageError(fmt::format("there is no verb {}. Did you mean {}? `tercet ctl --help` lists them",
                                 sip::quote(name), closest.name));
  return closest;
}

}  // namespace

std::string ctl_usage() {
  std::string usage = "Verbs:\n";
  for (const Verb& verb : kVerbs)
    usage += fmt::format("  {:<30}{}\n", fmt::format("{} {}", verb.name, verb.words), verb.help);
  return usage;
}

CtlRequest ctl_request(std::span<const std::string> words) {
  const Verb& verb = verb_named(typed::folded(words.front()));
  const std::string usage = fmt::format("usage: tercet ctl {} {}{}{}", verb.name, verb.words,
                                        verb.help.empty() ? "" : "\n", verb.help);
  CtlRequest request{std::string(verb.method), "", Json::parse(verb.fixed), verb.answer};
  std::map<std::string_view, std::string> in_path;
  words = words.subspan(1);
  for (const std::string_view wanted : sip::split(verb.words, ' ')) {
    const bool optional = wanted.starts_with('[');
    if (optional && (words.empty() || words.front().find('=') != std::string::npos)) break;
    if (words.empty() || words.front().empty()) throw UsageError(usage);
    const std::string& word = words.front();
    if (verb.path.find(wanted) != std::string_view::npos) {
      const std::string name = wanted == "WHICH" ? typed::folded(word) : word;
      in_path[wanted] = sip::escape(name, wanted == "ID" ? "%" : "");  // An id is escaped already.
    } else if (wanted == "FILE") {
      request.file = word;
    } else {
      set_member(request.body, sip::lowercase(optional ? wanted.substr(1, wanted.size() - 2) : wanted),
                 wanted == "TEXT" ? word + "\n" : word);
    }
    words = words.subspan(1);
  }
  for (const std::string& word : words) {
    const std::size_t equals = word.find('=');
    if (equals == 0 || equals == std::string::npos || verb.method == "GET" || verb.method == "DELETE")
      throw UsageError(sip::quote(word) + " does not belong here\n" + usage);
    set_member(request.body, std::string_view(word).substr(0, equals), word.substr(equals + 1));
  }
  request.path = "/v1";
  for (const std::string_view segment : sip::split(verb.path, '/'))
    request.path.append("/").append(in_path.contains(segment) ? in_path[segment] : segment);
  return request;
}

}  // namespace tercet::cli
