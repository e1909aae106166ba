// The routes for agents, served calls, state and the program itself.
#include "control/api/handlers.hpp"
#include "control/api/wording.hpp"
#include "control/services/operations.hpp"
#include "control/services/saved_record.hpp"

namespace tercet::api {
namespace {

using services::Declined;
using services::Record;
using TargetKind = services::Target::Kind;

const Record& record_in(const Call& call, const std::optional<Record>& stored = {}) {
  for (const std::list<Record>* records : {&call.centre.current(), &call.centre.history()}) {
    const auto found = std::ranges::find(*records, call.request.path[1], &Record::id);
    if (found != records->end()) return *found;
  }
  if (stored) return *stored;
  throw Declined(Declined::Kind::not_found,
                 "there is no such call among the last " + std::to_string(services::Centre::kMaxRecords));
}

}  // namespace

Response get_status(const Call& call) {
  const Surroundings& program = call.surroundings;
  const std::string& relay_domain = call.centre.place().settings.relay.domain;
  const std::string failure = program.demo_failure();
  return json_response(
      {{"version", program.version},
       {"dial",
        {{"room", program.uris("room")}, {"emergency", program.uris("sos")}, {"echo", program.uris("echo")}}},
       {"relay_domain", relay_domain.empty() ? Json() : Json(relay_domain)},
       {"demo_failure", failure.empty() ? Json() : Json(failure)}});
}

Response change_agent(const Call& call) {
  services::Agent* agent = call.centre.place().desk.find(
      target_meant(call.centre.place(), TargetKind::agent, call.request.path[1]));
  if (agent == nullptr) throw Declined(Declined::Kind::not_found, "there is no such agent");
  const Body body(call.request.body, {"presence"});
  const std::optional<std::size_t> presence = body.choice("presence", kPresences);
  if (!presence) body.refuse("presence", "given");
  call.centre.set_presence(*agent, static_cast<services::Presence>(*presence));
  return json_response(view(call.centre, *agent));
}

Response list_calls(const Call& call) {
  std::vector<const Record*> all;
  for (const std::list<Record>* records : {&call.centre.current(), &call.centre.history()}) {
    for (auto record = records->rbegin(); record != records->rend(); ++record) all.push_back(&*record);
  }
  return page(call.request, all.size(), [&](std::size_t index) { return view(call.centre, *all[index]); });
}

Response list_abandoned(const Call& call) {
  const std::list<Record*>& open = call.centre.abandoned().all();
  std::vector<const Record*> all(open.begin(), open.end());
  std::ranges::stable_sort(all, {}, &Record::started);
  return page(call.request, all.size(), [&](std::size_t index) { return view(call.centre, *all[index]); });
}

Response post_close(const Call& call) {
  const std::optional<Record> stored = services::restore(call.request.stored_call, call.centre.place());
  const Record& record = record_in(call, stored);
  services::close_abandoned(call.centre, record);
  return json_response(view(call.centre, record));
}

Response get_call(const Call& call) { return json_response(view(call.centre, record_in(call))); }

Response get_call_text(const Call& call) {
  const Record& record = record_in(call);
  const services::Case* live = call.centre.case_of(record.room);
  return json_response(view(live != nullptr ? live->conference().transcript() : record.transcript));
}

Response post_callback(const Call& call) {
  const std::optional<Record> stored = services::restore(call.request.stored_call, call.centre.place());
  const Record& record = record_in(call, stored);
  const Body body(call.request.body, {"uri", "agent", "media", "languages", "services"});
  services::CallbackChanges changes{body.text("uri"), body.text("agent"), body.media("media"),
                                    languages_in(body, "languages"), body.texts("services")};
  if (changes.media == focus::kNoMedia) body.refuse("media", "at least one medium");
  const services::Workplace& place = call.centre.place();
  if (changes.uri) changes.uri = target_meant(place, TargetKind::uri, *changes.uri);
  if (changes.agent) changes.agent = target_meant(place, TargetKind::agent, *changes.agent);
  if (changes.services) {
    for (std::string& name : *changes.services) name = target_meant(place, TargetKind::service, name);
  }
  return json_response(view(call.centre, services::call_back(call.centre, record, changes)), 202);
}

Response put_state(const Call& call) {
  using Of = services::States::Of;
  const std::string& which = call.request.path[1];
  if (which != "element" && which != "service")
    throw Declined(Declined::Kind::not_found, "the state is that of element or of service");
  const std::span<const std::string_view> names =
      which == "element" ? std::span<const std::string_view>(services::kElementStates)
                         : services::kServiceStates;
  const Body body(call.request.body, {"state", "reason"});
  if (!body.has("state")) body.refuse("state", "given; null leaves it to the bridge");
  std::optional<services::States::State> state;
  if (!body.is_null("state"))
    state = {std::string(names[body.choice("state", names).value_or(0)]),
             body.text("reason", 256).value_or("")};
  call.centre.states().declare(which == "element" ? Of::element : Of::service, state);
  call.centre.stir();
  return json_response(state_view(call.centre));
}

Response post_demo(const Call& call) {
  return json_response({{"conference", id_of(call.surroundings.start_demo())}}, 202);
}

}  // namespace tercet::api
