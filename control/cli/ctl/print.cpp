// How `tercet ctl` shows the API's answers to people.
#include <fmt/core.h>

#include "codecs/t140.hpp"
#include "control/cli/ctl/verbs.hpp"

namespace tercet::cli {
namespace {

using Answer = CtlRequest::Answer;

/// A column for each of these members, or for a member of a member after a slash.
void print_members(const Json& items, const Row& members) {
  Row heading = members;
  for (std::string& name : heading) {
    name = name.substr(0, name.find('/'));
    std::ranges::transform(name, name.begin(),
                           [](unsigned char c) { return c == '_' ? ' ' : std::toupper(c); });
  }
  print_table(heading, items, [&](const Json& item) {
    Row row;
    for (const std::string& name : members) {
      const Json::json_pointer pointer("/" + name);
      row.push_back(item.contains(pointer) ? cell(item[pointer]) : "-");
    }
    return row;
  });
}

Row party_row(const Json& party) {
  Json media = Json::array();
  for (const auto& stream : party.at("media").items()) {
    const Json& tags = stream.value().at("languages").at("send");
    const Json& quality = stream.value().at("quality").at("from_party");
    const Json trouble = stream.value().value("trouble", Json());
    media.push_back(stream.key() + (tags.empty() ? "" : " " + cell(tags[0])) +
                    (trouble.is_null() ? "" : " (" + cell(trouble) + ")") +
                    (quality.is_null() || quality.at("loss_percent") == 0
                         ? ""
                         : " (" + cell(quality.at("loss_percent")) + " % lost)"));
  }
  if (!party.at("gateway").is_null()) media.push_back(party.at("gateway"));
  Json changed = Json::array();
  for (const auto& control : party.at("controls").items()) {
    const Json& value = control.value();
    if (!value.empty() && value != false && value != 0 && value != "none" && value != "auto")
      changed.push_back(control.key() + "=" + cell(value));
  }
  return {cell(party.at("id")),   cell(party.at("name")),
          cell(party.at("role")), cell(party.at("status")),
          cell(party.at("uri")),  cell(media),
          cell(changed)};
}

void print_parties(const Json& parties) {
  print_table({"PARTY", "NAME", "ROLE", "STATUS", "URI", "MEDIA", "CONTROLS"}, parties, party_row);
}

void print_conference(const Json& conference) {
  for (const std::string name :
       {"id", "uri", "kind", "emergency", "started", "call_id", "incident_id", "location/description",
        "call/state", "call/waits", "call/queue", "call/suggested_service", "call/failure"}) {
    const Json::json_pointer pointer("/" + name);
    const std::string label = name.starts_with("call/") ? name.substr(5) : name.substr(0, name.find('/'));
    if (conference.contains(pointer) && !conference[pointer].is_null())
      fmt::print("{:<19}{}\n", label + ":", cell(conference[pointer]));
  }
  fmt::print("\n");
  print_parties(conference.at("participants"));
}

void print_text(const Json& transcript) {
  if (transcript.at("dropped") != 0)
    fmt::print("({} earlier passages are no longer kept)\n", cell(transcript.at("dropped")));
  for (const Json& passage : transcript.at("passages")) {
    const std::string note = passage.at("withheld") == true    ? " (withheld)"
                             : passage.at("only_to").is_null() ? ""
                                                               : " (to " + cell(passage.at("only_to")) + ")";
    if (!passage.at("text").get_ref<const std::string&>().empty())
      fmt::print("[{}]{} {}\n", cell(passage.at("name")), note, cell(passage.at("text")));
  }
}

}  // namespace

void print_answer(Answer kind, const Json& answer) {
  if (kind == Answer::conferences) {
    print_table({"ID", "KIND", "EMERGENCY", "STARTED", "PARTIES"}, answer, [](const Json& each) {
      Json names = Json::array();
      for (const Json& party : each.at("participants")) names.push_back(party.at("name"));
      return Row{cell(each.at("id")), cell(each.at("kind")), cell(each.at("emergency")),
                 cell(each.at("started")), cell(names)};
    });
  }
  if (kind == Answer::conference) print_conference(answer);
  if (kind == Answer::party) print_parties(answer);
  if (kind == Answer::text) print_text(answer);
  if (kind == Answer::queues) print_members(answer, {"name", "waiting", "agents_on", "agents_free", "calls"});
  if (kind == Answer::agents)
    print_members(answer, {"name", "presence", "in_call", "media", "languages", "queues", "uri",
                           "unreachable", "failure"});
  if (kind == Answer::services)
    print_members(answer, {"name", "kind", "media", "languages", "uri", "unreachable"});
  if (kind == Answer::calls) {
    Json calls = answer;
    for (Json& call : calls) call["state"] = state_in_words(call.at("state"), call);
    print_members(calls, {"id", "started", "kind", "state", "caller/uri", "agent", "location/description"});
  }
  if (kind == Answer::demo) fmt::print("{}\n", cell(answer.at("conference")));
  if (kind != Answer::state) return;
  for (const auto& each : answer.items())
    fmt::print("{}: {} {}\n", each.key(), cell(each.value().at("state")), cell(each.value().at("reason")));
}

}  // namespace tercet::cli
