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
          {"relay_present", needs.relay_present},
          {"own_service", needs.own_service},
          {"relay_contact", needs.relay_contact}};
}

Needs needs_of(const json& from) {
  Needs needs{.general = from.at("languages"),
              .tty = from.at("tty"),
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

}  // namespace

std::string save(const Record& record, const focus::CallContext& context) {
  static const Duration offset =
      wall_clock_offset();  // So that a record that has not changed gives the same bytes.
  sip::Message carrier{.method = "INVITE", .uri = "urn:service:sos", .headers = context.headers()};
  if (!context.parts().empty()) sip::set_parts(carrier, context.parts());
  json addresses = json::array();
  for (const sip::Uri& uri : record.addresses) addresses.push_back(uri.to_string());
  std::string bytes;
  json::to_cbor({{"id", record.id},
                 {"kind", kKinds[static_cast<std::size_t>(record.kind)]},
                 {"emergency", record.emergency},
                 {"dialled", record.dialled},
                 {"queue", record.queue},
                 {"callback_of", record.callback_of},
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
                 {"context", carrier.to_string()}},
                bytes);
  return bytes;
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
    for (const sip::Transport transport : {sip::Transport::tcp, sip::Transport::tls}) {
      if (from.at("transport") == sip::name_of(transport)) record.flow.transport = transport;
    }
  } else if (!listening.empty()) {
    record.flow.local = listening[0].is_any() ? before.with_port(listening[0].port()) : listening[0];
  }
  record.transcript.add({.name = "Bridge"}, "The text of this call is in the history, if it was recorded.",
                        record.started);
  return record;
} catch (const json::exception&) {
  return std::nullopt;
}

}  // namespace tercet::services
