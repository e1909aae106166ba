#include "control/services/saved_record.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

namespace tercet::services {
namespace {

using nlohmann::json;

constexpr std::array<std::string_view, 3> kKinds{"incoming", "relay", "callback"};

json since_1970(std::optional<Time> time, Duration offset) {
  return time ? json((time->time_since_epoch() + offset) / 1ms) : json();
}

std::optional<Time> time_of(const json& milliseconds) {
  if (milliseconds.is_null()) return std::nullopt;
  constexpr double kLatest = 4e12;  // In 2096. Sums of two times must fit.
  const auto count = static_cast<std::int64_t>(std::fmin(std::fmax(milliseconds.get<double>(), 0), kLatest));
  return Time(count * 1ms - wall_clock_offset());
}

json saved(const Needs& needs) {
  json media = json::object();
  for (const rtp::Medium medium : rtp::kMedia) {
    media[std::string(rtp::name_of(medium))] = {{"has", needs.media[medium]},
                                                {"prefers", needs.preferred[medium]},
                                                {"send", needs.stated[medium].send},
                                                {"receive", needs.stated[medium].receive}};
  }
  return {{"media", media},
          {"languages", needs.general},
          {"tty", needs.tty},
          {"typed", needs.typed},
          {"relay_present", needs.relay_present},
          {"own_service", needs.own_service},
          {"relay_contact", needs.relay_contact}};
}

Needs needs_of(const json& from) {
  Needs needs{.general = from.at("languages"),
              .tty = from.at("tty"),
              .typed = from.value("typed", false),
              .relay_present = from.at("relay_present"),
              .own_service = from.at("own_service"),
              .relay_contact = from.value("relay_contact", "")};
  for (const rtp::Medium medium : rtp::kMedia) {
    const json& each = from.at("media").at(std::string(rtp::name_of(medium)));
    needs.media[medium] = each.at("has");
    needs.preferred[medium] = each.at("prefers");
    needs.stated[medium] = {each.at("send"), each.at("receive")};
  }
  return needs;
}

std::string cbor(const json& value) {
  std::string bytes;
  json::to_cbor(value, bytes);
  return bytes;
}

/// Read once, so that what has not changed gives the same bytes.
Duration saved_offset() {
  static const Duration offset = wall_clock_offset();
  return offset;
}

sip::Transport transport_of(const json& name) {
  for (const sip::Transport transport : {sip::Transport::tcp, sip::Transport::tls}) {
    if (name == sip::name_of(transport)) return transport;
  }
  return sip::Transport::udp;
}

Address address_of(const json& text) {
  return Address::from_host_and_port(text.get<std::string>()).value_or(Address());
}

json saved(const sip::Flow& flow) {
  return {{"transport", sip::name_of(flow.transport)},
          {"local", flow.local.to_string()},
          {"remote", flow.remote.to_string()}};
}

sip::Flow flow_of(const json& from) {
  return {transport_of(from.at("transport")), address_of(from.at("local")), address_of(from.at("remote"))};
}

json saved(const std::optional<focus::Correspondent>& sender) {
  if (!sender) return {};
  return {
      {"key", sender->key},        {"trusted", sender->who.trusted},    {"account", sender->who.account},
      {"from", sender->path.from}, {"to", sender->path.to.to_string()}, {"flow", saved(sender->path.flow)}};
}

focus::Correspondent correspondent_of(const json& from, const Record& record) {
  sip::Flow flow = flow_of(from.at("flow"));
  flow.local = record.flow.local;
  return {from.at("key"),
          {.caller = record.caller,
           .trusted = from.at("trusted"),
           .account = from.at("account"),
           .source = flow.remote},
          {from.at("from"), sip::Uri::parse(from.at("to").get<std::string>()).value_or(sip::Uri()), flow}};
}

}  // namespace

std::string save(const Record& record, const focus::CallContext& context) {
  const Duration offset = saved_offset();
  sip::Message carrier{.method = "INVITE", .uri = "urn:service:sos", .headers = context.headers()};
  if (!context.parts().empty()) sip::set_parts(carrier, context.parts());
  json addresses = json::array();
  for (const sip::Uri& uri : record.addresses) addresses.push_back(uri.to_string());
  return cbor({{"id", record.id},
               {"kind", kKinds[static_cast<std::size_t>(record.kind)]},
               {"emergency", record.emergency},
               {"dialled", record.dialled},
               {"queue", record.queue},
               {"callback_of", record.callback_of},
               {"first_call", record.first_call},
               {"uri", record.caller.uri},
               {"name", record.caller.display_name},
               {"anonymous", record.caller.anonymous},
               {"addresses", addresses},
               {"local", record.flow.local.to_string()},
               {"transport", sip::name_of(record.flow.transport)},
               {"needs", saved(record.needs)},
               {"started", since_1970(record.started, offset)},
               {"answered", since_1970(record.answered, offset)},
               {"ended", since_1970(record.ended, offset)},
               {"agent", record.agent},
               {"services", record.services},
               {"relayed", record.relayed},
               {"from", record.from},
               {"preferences", record.preferences},
               {"correspondent", saved(record.correspondent)},
               {"ending", record.ending},
               {"unattended", record.unattended},
               {"only_follows_up", record.only_follows_up},
               {"follow_up", Record::kFollowUps[static_cast<std::size_t>(record.follow_up)]},
               {"context", carrier.to_string()}});
}

std::optional<Record> restore(const std::string& saved, const Workplace& place) try {
  const json from = json::from_cbor(saved);
  Record record{.id = from.at("id"),
                .emergency = from.at("emergency"),
                .dialled = from.at("dialled"),
                .queue = from.at("queue"),
                .callback_of = from.at("callback_of"),
                .caller = {from.at("uri"), from.at("name"), from.at("anonymous")},
                .needs = needs_of(from.at("needs")),
                .started = time_of(from.at("started")).value_or(Time()),
                .answered = time_of(from.at("answered")),
                .ended = time_of(from.at("ended")),
                .agent = from.at("agent"),
                .services = from.at("services")};
  const auto* kind = std::ranges::find(kKinds, from.at("kind").get<std::string>());
  if (kind != kKinds.end()) record.kind = static_cast<Record::Kind>(kind - kKinds.begin());
  record.relayed = from.value("relayed", record.kind == Record::Kind::relay);
  record.first_call = from.value("first_call", "");
  record.from = from.value("from", "");
  record.preferences = from.value("preferences", record.preferences);
  record.ending = from.value("ending", "");
  if (!record.ended && record.ending.empty()) record.ending = "the bridge stopped";
  record.only_follows_up = from.value("only_follows_up", false);
  record.unattended = from.value("unattended", record.kind == Record::Kind::incoming && !record.answered);
  const auto* follow_up = std::ranges::find(Record::kFollowUps, from.value("follow_up", ""));
  if (follow_up != Record::kFollowUps.end())
    record.follow_up = static_cast<Record::FollowUp>(follow_up - Record::kFollowUps.begin());
  if (place.settings.queue(record.queue) == nullptr) record.queue = kEmergencyQueue;
  for (const json& address : from.at("addresses")) {
    if (const auto uri = sip::Uri::parse(address.get<std::string>())) record.addresses.push_back(*uri);
  }
  if (const auto carrier = sip::parse_datagram(from.at("context").get<std::string>()))
    record.context.merge(carrier->message, true);

  // The bridge may listen elsewhere now.
  const Address before =
      Address::from_host_and_port(from.at("local").get<std::string>()).value_or(Address::loopback(false));
  const std::vector<Address>& listening = place.focus.services().settings.listening;
  const auto same = std::ranges::find_if(listening, [&](const Address& each) {
    return each.port() == before.port() && (each.is_any() || each.same_host(before));
  });
  if (same != listening.end()) {
    record.flow.local = before;
    record.flow.transport = transport_of(from.at("transport"));
  } else if (!listening.empty()) {
    record.flow.local = listening[0].is_any() ? before.with_port(listening[0].port()) : listening[0];
  }
  if (const json sender = from.value("correspondent", json()); !sender.is_null())
    record.correspondent = correspondent_of(sender, record);
  record.transcript.add({.name = "Bridge"}, "The text of this call is in the history, if it was recorded.",
                        record.started);
  return record;
} catch (const json::exception&) {
  return std::nullopt;
}

std::string save_text(const focus::Transcript& transcript) {
  json passages = json::array();
  for (const focus::Passage& passage : transcript.passages()) {
    if (!passage.source.party) continue;
    passages.push_back(
        {{"participant", *passage.source.party}, {"name", passage.source.name}, {"text", passage.text}});
  }
  return cbor(passages);
}

focus::Transcript restore_text(const std::string& saved, Time when) try {
  focus::Transcript transcript;
  for (const json& passage : json::from_cbor(saved)) {
    transcript.add(
        {.party = passage.at("participant").get<mixer::LegId>(),
         .name = codecs::t140::clean_name(passage.at("name").get<std::string>())},
        codecs::t140::clean(passage.at("text").get<std::string>()) + std::string(codecs::t140::kNewLine),
        when);
  }
  return transcript;
} catch (const json::exception&) {
  return {};
}

std::string save(std::span<const sip::Binding> bindings) {
  json all = json::array();
  for (const sip::Binding& binding : bindings) {
    all.push_back({{"contact", binding.contact},
                   {"parameters", binding.parameters},
                   {"instance", binding.instance},
                   {"reg_id", binding.reg_id},
                   {"path", binding.path},
                   {"flow", saved(binding.flow)},
                   {"behind_nat", binding.behind_nat},
                   {"call_id", binding.call_id},
                   {"cseq", binding.cseq},
                   {"expires", since_1970(binding.expires, wall_clock_offset())}});
  }
  return cbor(all);
}

std::vector<sip::Binding> restore_bindings(const std::string& saved) try {
  std::vector<sip::Binding> bindings;
  for (const json& from : json::from_cbor(saved)) {
    bindings.push_back({.contact = from.at("contact"),
                        .parameters = from.at("parameters"),
                        .instance = from.at("instance"),
                        .reg_id = from.at("reg_id"),
                        .path = from.at("path"),
                        .flow = flow_of(from.at("flow")),
                        .behind_nat = from.at("behind_nat"),
                        .call_id = from.at("call_id"),
                        .cseq = from.at("cseq"),
                        .expires = time_of(from.at("expires")).value_or(Time())});
  }
  return bindings;
} catch (const json::exception&) {
  return {};
}

}  // namespace tercet::services
