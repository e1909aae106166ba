#include "control/api/views.hpp"

#include <cmath>

#include "control/services/caller/caller_data.hpp"
#include "control/services/queue/matching.hpp"
#include "control/store/call_log.hpp"

namespace tercet::api {
namespace {

using rtp::Medium;
using services::Record;

template <class Enum>
std::string_view word(Enum value, std::initializer_list<std::string_view> words) {
  return words.begin()[static_cast<std::size_t>(value)];
}

Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }
template <class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

double milliseconds(Duration span) { return std::round(span / 100.0us) / 10; }

Json timestamp(std::optional<Time> time) {
  if (!time) return {};
  // The offset is kept, so that the same moment reads the same each time unless the clock is set.
  static thread_local Duration offset{};
  if (const Duration now = wall_clock_offset(); std::chrono::abs(now - offset) > 100ms) offset = now;
  return store::timestamp(time->time_since_epoch() + offset);
}

Json names_of(const focus::MediaSet& set) {
  Json names = Json::array();
  for (const Medium medium : rtp::kMedia) {
    if (set[medium]) names.push_back(rtp::name_of(medium));
  }
  return names;
}

Json view(const sdp::Languages& languages) {
  return {{"send", languages.send}, {"receive", languages.receive}};
}

Json view(const services::Location& location) {
  if (location.empty()) return {};
  Json position;
  if (const auto& at = location.position) {
    position = {{"shape", at->shape},
                {"latitude", at->latitude},
                {"longitude", at->longitude},
                {"altitude", or_null(at->altitude)},
                {"radius", or_null(at->radius)}};
  }
  return {{"description", location.describe()},
          {"civic", location.civic},
          {"position", position},
          {"references", location.references},
          {"method", or_null(location.method)},
          {"unreadable", location.unreadable},
          {"partial", location.partial},
          {"stale", location.stale},
          {"others", location.others}};
}

Json view(const std::vector<services::Fact>& facts) {
  Json all = Json::array();
  for (const services::Fact& fact : facts) all.push_back({{"kind", fact.kind}, {"text", fact.text}});
  return all;
}

Json view(const std::optional<rtp::Quality::Direction>& direction) {
  if (!direction) return {};
  return {{"lost", direction->lost},
          {"loss_percent", std::round(direction->recent_loss * 1000.0) / 10},
          {"jitter_ms", milliseconds(direction->jitter)}};
}

Json view(const focus::Controls& controls) {
  const bool whispers = controls.whisper != focus::kNoMedia;
  return {
      {"mute", names_of(controls.mute)},
      {"hold", names_of(controls.hold)},
      {"whisper", whispers ? Json{{"to", controls.listener}, {"media", names_of(controls.whisper)}} : Json()},
      {"monitor", controls.monitor},
      {"gain_db", controls.gain_db},
      {"carry_over", kCarryOvers[static_cast<std::size_t>(controls.carry_over)]},
      {"pin", or_null(controls.pin)},
      {"layout", controls.layout ? kLayouts[static_cast<std::size_t>(*controls.layout)] : "auto"},
      {"tty", kTtyChoices[static_cast<std::size_t>(controls.tty)]}};
}

Json pictures_of(const rtp::Quality::Video& video) {
  const auto pictures = [](const rtp::Quality::Pictures& counted) {
    return Json{{"frames_per_second", std::round(counted.per_second * 10.0) / 10},
                {"freezes", counted.freezes},
                {"longest_freeze_ms", counted.longest_freeze / 1ms}};
  };
  const auto kilobits = [](std::optional<int> bitrate) { return bitrate ? Json(*bitrate / 1000) : Json(); };
  return {{"from_party", pictures(video.camera)},
          {"to_party", pictures(video.screen)},
          {"bandwidth_kbps", kilobits(video.bandwidth)},
          {"camera_limit_kbps", kilobits(video.camera_limit)}};
}

Json streams_of(const focus::Participant& party, const rtp::PerMedium<sdp::Languages>& languages) {
  Json streams = Json::object();
  for (const Medium medium : rtp::kMedia) {
    const rtp::StreamConfig* config = party.call().media().agreed(medium);
    if (config == nullptr) continue;
    const rtp::Quality& quality = party.quality(medium);
    streams[std::string(rtp::name_of(medium))] = {
        {"codec", sdp::codec_name(*config)},
        {"sends", config->receive},
        {"receives", config->send},
        {"encrypted", !std::holds_alternative<std::monostate>(config->security)},
        {"languages", view(languages[medium])},
        {"trouble",
         party.trouble(medium) != rtp::Trouble::none ? Json(rtp::word_for(party.trouble(medium))) : Json()},
        {"quality",
         {{"from_party", view(quality.from_peer)},
          {"to_party", view(quality.to_peer)},
          {"round_trip_ms", quality.round_trip ? Json(milliseconds(*quality.round_trip)) : Json()}}}};
    if (medium == Medium::video)
      streams["video"]["pictures"] = quality.video ? pictures_of(*quality.video) : Json();
  }
  return streams;
}

std::string_view role_of(const focus::Participant& party) {
  if (party.controls().monitor) return "monitor";
  if (party.profile().duty != focus::Duty::none)
    return word(party.profile().duty, {"", "agent", "service", "destination"});
  return word(party.profile().role, {"participant", "caller", "moderator"});
}

std::string_view kind_of(const Record& record) {
  return word(record.kind, {"incoming", "relay", "callback"});
}

std::string_view state_of(const Record& record, const services::Case* live) {
  if (live == nullptr) return record.answered || record.only_follows_up ? "ended" : "unanswered";
  if (live->hunt().active()) return live->hunt().ticket().offered ? "ringing" : "waiting";
  const focus::Participant* caller = live->caller();
  if (caller != nullptr && caller->connected()) return "connected";
  return live->has_caller() ? "ringing" : "caller_left";
}

std::string name_of(const focus::Caller& caller) {
  if (!caller.display_name.empty()) return caller.display_name;
  const sip::Uri uri = sip::Uri::parse(caller.uri).value_or(sip::Uri());
  return codecs::t140::printable(uri.user.empty() ? uri.host : uri.user, 64);
}

}  // namespace

std::string id_of(const std::string& name) {
  // A browser would take a name of dots for a step in the path.
  return name == "." || name == ".." ? name + "%00" : sip::escape(name);
}

Json view(services::Centre& centre, const focus::Participant& party) {
  const focus::Conference& conference = party.conference();
  const services::Case* served = centre.case_of(conference.room());
  const bool is_caller = served != nullptr && served->caller() == &party;
  const services::Agent* agent = centre.place().desk.find(party.id());
  rtp::PerMedium<sdp::Languages> languages =
      is_caller ? served->record().needs.languages() : party.call().media().languages();
  const services::ServiceSettings* service = centre.place().settings.service(party.profile().service);
  if (sdp::all_tags(languages).empty() && (agent != nullptr || service != nullptr))
    languages = services::languages_of(agent != nullptr ? agent->settings.abilities : service->abilities);
  const bool located = is_caller || conference.subject() == party.id();
  return {{"id", party.id()},
          {"name", name_of(party.caller())},
          {"uri", party.caller().uri},
          {"anonymous", party.caller().anonymous},
          {"role", role_of(party)},
          {"agent", agent != nullptr ? Json(agent->settings.name) : Json()},
          {"service", or_null(party.profile().service)},
          {"status", word(party.status(), {"dialing_in", "dialing_out", "ringing", "connected"})},
          {"since", timestamp(party.since())},
          {"media", streams_of(party, languages)},
          {"gateway", party.is_tty()        ? Json("tty")
                      : party.by_messages() ? Json("messages")
                                            : Json()},
          {"location", located ? view(services::Location::read(conference.context())) : Json()},
          {"controls", view(party.controls())}};
}

Json view(services::Centre& centre, const Record& record) {
  const services::Case* live = centre.case_of(record.room);
  const focus::CallContext& context = live != nullptr ? live->conference().context() : record.context;
  Json languages = Json::object();
  for (const Medium medium : rtp::kMedia) {
    if (!record.needs.languages(medium).empty())
      languages[std::string(rtp::name_of(medium))] = view(record.needs.languages(medium));
  }
  const std::size_t place = live != nullptr && live->hunt().active() ? live->hunt().ticket().place : 0;
  return {
      {"id", id_of(record.id)},
      {"kind", kind_of(record)},
      {"emergency", record.emergency},
      {"state", state_of(record, live)},
      {"abandoned", record.abandoned()},
      {"follow_up", or_null(std::string(Record::kFollowUps[static_cast<std::size_t>(record.follow_up)]))},
      {"waits",
       or_null(std::string(word(live != nullptr ? live->wait() : services::Wait::none,
                                {"", "for_answer", "on_hold", "for_interpreter", "without_interpreter"})))},
      {"ending", or_null(record.ending)},
      {"follows_up", record.only_follows_up},
      {"relayed", record.relayed},
      {"dialled", record.dialled},
      {"caller", {{"name", name_of(record.caller)}, {"uri", record.caller.uri}}},
      {"queue", record.queue},
      {"place", place > 0 ? Json(place) : Json()},
      {"agent", or_null(record.agent)},
      {"media", names_of(record.needs.media)},
      {"languages", languages},
      {"relay_present", record.needs.relay_present},
      {"suggested_service", or_null(record.needs.own_service)},
      {"services", record.services},
      {"unserved", record.unserved},
      {"failure", or_null(record.failure)},
      {"call_id", or_null(context.call_id())},
      {"incident_id", or_null(context.incident_id())},
      {"location", view(services::Location::read(context))},
      {"data", view(services::read_caller_data(context))},
      {"callback_of", or_null(record.callback_of)},
      {"started", timestamp(record.started)},
      {"answered", timestamp(record.answered)},
      {"ended", timestamp(record.ended)}};
}

Json outline(services::Centre& centre, const focus::Conference& conference, const Record* record) {
  const std::string_view test = centre.test_calls().kind_of(conference.room());
  return {{"id", id_of(conference.name())},
          {"name", codecs::t140::printable(conference.name(), 512)},
          {"uri", conference.uri()},
          {"kind", record != nullptr ? kind_of(*record)
                   : test.empty()    ? "room"
                                     : test},
          {"emergency", conference.emergency},
          {"started", timestamp(conference.since())},
          {"call_id", or_null(conference.context().call_id())},
          {"incident_id", or_null(conference.context().incident_id())},
          {"location", view(services::Location::read(conference.context()))},
          {"call", record != nullptr ? view(centre, *record) : Json()}};
}

Json view(services::Centre& centre, const focus::Conference& conference) {
  const services::Case* served = centre.case_of(conference.room());
  Json result = outline(centre, conference, served != nullptr ? &served->record() : nullptr);
  result["history_id"] = conference.logged ? Json(conference.id()) : Json();
  result["recording"] = conference.recorded;
  Json& participants = result["participants"] = Json::array();
  for (const focus::Participant& party : conference.parties()) participants.push_back(view(centre, party));
  return result;
}

Json view(const focus::Passage& passage) {
  return {{"id", passage.id},
          {"revision", passage.revision},
          {"participant", or_null(passage.source.party)},
          {"name", passage.source.name},
          {"only_to", or_null(passage.source.only_to)},
          {"withheld", passage.source.withheld},
          {"started", timestamp(passage.started)},
          {"text", passage.text}};
}

Json view(const focus::Transcript& transcript) {
  Json passages = Json::array();
  for (const focus::Passage& passage : transcript.passages()) passages.push_back(view(passage));
  return {{"dropped", transcript.dropped()}, {"passages", std::move(passages)}};
}

Json view(services::Centre& centre, const services::Agent& agent) {
  const services::AgentSettings& settings = agent.settings;
  return {{"name", settings.name},
          {"uri", settings.uri.to_string()},
          {"media", names_of(settings.abilities.media)},
          {"languages", settings.abilities.languages},
          {"queues", settings.queues},
          {"presence", kPresences[static_cast<std::size_t>(agent.presence)]},
          {"unreachable", or_null(agent.unreachable)},
          {"failure", or_null(agent.failure)},
          {"in_call", !agent.legs.empty()},
          {"free", agent.free(centre.place().now())}};
}

Json agents_view(services::Centre& centre) {
  Json agents = Json::array();
  for (const services::Agent& agent : centre.place().desk.agents()) agents.push_back(view(centre, agent));
  return agents;
}

Json queues_view(services::Centre& centre) {
  constexpr std::size_t kMostListed = 200;
  const services::Workplace& place = centre.place();
  Json queues = Json::array();
  for (const services::QueueSettings& queue : place.settings.queues) {
    Json calls = Json::array();
    for (const services::Ticket* ticket : place.desk.line()) {
      if (ticket->queue == queue.name && calls.size() < kMostListed)
        calls.push_back(id_of(centre.case_of(ticket->room)->record().id));
    }
    const auto count = [&](const auto& test) {
      return std::ranges::count_if(place.desk.agents(), [&](const services::Agent& agent) {
        return agent.rank(queue.name) && test(agent);
      });
    };
    queues.push_back(
        {{"name", queue.name},
         {"waiting", place.desk.length(queue.name)},
         {"agents_on",
          count([](const services::Agent& agent) { return agent.standing() == services::Presence::on; })},
         {"agents_free", count([&](const services::Agent& agent) { return agent.free(place.now()); })},
         {"calls", std::move(calls)}});
  }
  return queues;
}

Json services_view(services::Centre& centre) {
  Json all = Json::array();
  for (const services::ServiceSettings& service : centre.place().settings.services) {
    all.push_back({{"name", service.name},
                   {"kind", word(service.kind, {"relay", "translation", "expert"})},
                   {"uri", service.uri.to_string()},
                   {"unreachable", or_null(centre.place().focus.services().home.obstacle_to(service.uri))},
                   {"media", names_of(service.abilities.media)},
                   {"languages", service.abilities.languages}});
  }
  return all;
}

Json state_view(services::Centre& centre) {
  const auto one = [&](services::States::Of what) -> Json {
    const services::States::State state = centre.states().get(what);
    return {{"state", state.name}, {"reason", state.reason}, {"declared", centre.states().declared(what)}};
  };
  return {{"element", one(services::States::Of::element)}, {"service", one(services::States::Of::service)}};
}

}  // namespace tercet::api
