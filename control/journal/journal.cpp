#include "control/journal/journal.hpp"

#include "control/api/audit.hpp"
#include "control/api/views.hpp"
#include "control/services/saved_record.hpp"
#include "control/sip/secrets.hpp"

namespace tercet::journal {
namespace {

using api::Json;
using focus::Conference;
using focus::Participant;

constexpr Duration kBatch = 100ms;
/// Strangers cannot fill the disk by being refused.
constexpr Duration kRefusalSpacing = 1s;
constexpr int kRefusalBurst = 100;
/// The log shows a call as ended only once its shard has had time to put these on tape.
constexpr Duration kLastPackets = 80ms;

std::int64_t number_of(const Participant& party) { return static_cast<std::int64_t>(party.id()); }

}  // namespace

Journal::Journal(services::Centre& centre, store::Store& store, Wiretap& wiretap)
    : centre_(centre),
      focus_(centre.place().focus),
      store_(store),
      wiretap_(wiretap),
      keeper_(centre, store),
      flushing_(centre.place().timers()),
      forgetting_(centre.place().timers()) {
  focus_.services().observers.add(*this);
  wiretap.listen([this](const std::vector<Seen>& turn) { on_sip(turn); });
}

Journal::~Journal() {
  focus_.close();
  flush(kNever);
  forget(kNever);
  wiretap_.listen(nullptr);
  focus_.services().observers.remove(*this);
}

void Journal::add_event(const Entry& entry, std::string kind, const Json& details) {
  store_.post(store::event(entry.id, store::timestamp(centre_.place().now()), std::move(kind),
                           api::to_text(details)));
}

bool Journal::must_record(const Conference& conference) const {
  return conference.emergency && store_.settings().recorded != store::Recorded::none;
}

void Journal::set_recording(Conference& conference, bool on) {
  Entry& entry = entries_.at(conference.room());
  if (std::exchange(entry.recording, on) == on) return;
  conference.recorded = on;
  if (!std::exchange(entry.has_file, true))
    store_.post(store::BeginRecording{conference.room(), entry.id, centre_.place().now()});
  for (const Participant& party : conference.parties())
    focus_.services().media.record({conference.room(), party.id()}, on);
  add_event(entry, on ? "recording started" : "recording stopped", Json::object());
}

void Journal::record(Conference& conference, bool on) {
  using Declined = services::Declined;
  if (!entries_.contains(conference.room()))
    throw Declined(Declined::Kind::conflict, "nobody has joined the conference yet");
  if (!on && must_record(conference))
    throw Declined(Declined::Kind::conflict, "an emergency call is recorded to its end");
  set_recording(conference, on);
  conference.changed();
}

void Journal::on_added(const Participant& party) {
  Conference& conference = party.conference();
  const auto [place, is_new] = entries_.try_emplace(conference.room());
  Entry& entry = place->second;
  entry.parties[party.id()];
  touch(conference.room());
  if (entry.recording) focus_.services().media.record({conference.room(), party.id()}, true);
  if (!is_new) return;
  entry.id = conference.id();
  conference.logged = true;
  log_call(conference, entry);  // At once, so that no recording is without its call.
  set_recording(conference, store_.settings().recorded == store::Recorded::all || must_record(conference));
}

void Journal::on_changed(const Conference& conference) {
  if (must_record(conference) && entries_.contains(conference.room()))
    set_recording(*focus_.directory().find(conference.room()), true);
  touch(conference.room());
}

void Journal::log_call(const Conference& conference, Entry& entry) {
  const services::Case* live = centre_.case_of(conference.room());
  const std::list<services::Record>& history = centre_.history();
  const services::Record* record = live != nullptr ? &live->record()
                                   : !history.empty() && history.back().room == conference.room()
                                       ? &history.back()
                                       : nullptr;
  Json details = api::outline(centre_, conference, record);
  details["id"] = entry.id;
  if (const std::string location = details["location"].is_null() ? "" : api::to_text(details["location"]);
      std::exchange(entry.location, location) != location)
    add_event(entry, "location", {{"location", details["location"]}});
  if (!conference.context().call_id().empty()) entry.call_id = conference.context().call_id();
  if (!conference.context().incident_id().empty()) entry.incident_id = conference.context().incident_id();
  std::string text = api::to_text(details);
  if (const std::size_t hash = std::hash<std::string>()(text); std::exchange(entry.details, hash) == hash)
    return;
  store_.post(store::call_change(std::move(text),
                                 record != nullptr ? services::save(*record, conference.context()) : ""));
}

void Journal::log_party(const Participant& party, Entry& entry) {
  Party& known = entry.parties[party.id()];
  const std::string& call_id = party.call().dialog().call_id;
  if (const focus::Profile& profile = party.profile();
      known.details == 0 && profile.joining == focus::Joining::dialed_out &&
      (!profile.referred_by.empty() || (entry.awaits_taker && profile.duty != focus::Duty::service))) {
    entry.awaits_taker = false;
    add_event(entry, "referred",
              {{"participant", party.id()}, {"target", party.caller().uri}, {"by", profile.referred_by}});
    emitter(party.conference().room(), call_id)(
        "CallTransferLogEvent", party.since(),
        {{"target", party.caller().uri}, {"targetCallIdSip", call_id}});
  }
  Json details = api::view(centre_, party);
  details["sip_call_id"] = call_id;
  std::string text = api::to_text(details);
  if (const std::size_t hash = std::hash<std::string>()(text); std::exchange(known.details, hash) != hash)
    store_.post(store::party_change(entry.id, std::move(text)));
  if (const std::string media = party.call().media().summary();
      party.connected() && std::exchange(known.media, media) != media)
    add_event(entry, "media", {{"participant", party.id()}, {"media", media}});
}

void Journal::on_joined(const Participant& party) {
  Entry& entry = entries_.at(party.conference().room());
  log_party(party, entry);
  store_.post(store::party_join(entry.id, number_of(party), store::timestamp(centre_.place().now())));
}

/// Somebody who tried for help can then be found, though they never had a conference.
void Journal::on_refused(const sip::Incoming& request, const sip::Refusal& refusal) {
  const Time now = centre_.place().now();
  if (!request.emergency || !request.to_tag.empty() ||
      refusals_paid_until_ > now + kRefusalSpacing * kRefusalBurst)
    return;
  refusals_paid_until_ = std::max(refusals_paid_until_, now) + kRefusalSpacing;
  add_event({}, "emergency request refused",
            {{"method", request.method()},
             {"from", sip::without_secrets(codecs::t140::printable(request.from.uri, 256))},
             {"address", request.flow.remote.host()},
             {"status", refusal.status},
             {"why", refusal.cause}});
}

void Journal::on_replaced(const Participant& party, const focus::Requester& who) {
  add_event(entries_.at(party.conference().room()), "device replaced",
            {{"participant", party.id()}, {"by", who.caller.uri}});
}

void Journal::on_left(const Participant& party, focus::Departure /*how*/, const std::string& why) {
  Entry& entry = entries_.at(party.conference().room());
  log_call(party.conference(), entry);
  log_party(party, entry);
  entry.parties.erase(party.id());
  store_.post(store::party_departure(entry.id, number_of(party), store::timestamp(centre_.place().now()),
                                     codecs::t140::printable(why, 500)));
  if (const auto dialog = dialogs_.find(party.call().dialog().call_id); dialog != dialogs_.end())
    dialog->second.events.set_quality({{party.quality(rtp::Medium::audio), party.quality(rtp::Medium::video),
                                        party.quality(rtp::Medium::text)}});
}

void Journal::on_conference(const Conference& conference, bool open) {
  const auto found = entries_.find(conference.room());
  if (open || found == entries_.end()) return;
  const Time now = centre_.place().now();
  log_call(conference, found->second);
  endings_.emplace_back(now + kLastPackets, store::call_end(found->second.id, store::timestamp(now)));
  if (found->second.has_file) store_.post(store::EndRecording{conference.room(), now});
  ended_.emplace_back(now, conference.room());
  touch(conference.room());
}

void Journal::touch(mixer::RoomId room) {
  touched_.insert(room);
  flush_soon();
}

void Journal::flush_soon() {
  if (!flushing_.running()) flushing_.start(kBatch, [this] { flush(centre_.place().now()); });
}

void Journal::flush(Time now) {
  for (const mixer::RoomId room : std::exchange(touched_, {})) {
    const Conference* conference = focus_.directory().find(room);
    const auto entry = entries_.find(room);
    if (conference == nullptr || entry == entries_.end()) continue;
    log_call(*conference, entry->second);
    for (const Participant& party : conference->parties()) log_party(party, entry->second);
  }
  for (; !endings_.empty() && endings_.front().first <= now; endings_.pop_front())
    store_.post(std::move(endings_.front().second));
  if (!endings_.empty()) flush_soon();
  if (!forgetting_.running()) forget(centre_.place().now() - store::kAfterEnd);
}

void Journal::forget(Time ended_before) {
  for (; !ended_.empty() && ended_.front().first <= ended_before; ended_.pop_front()) {
    const auto [time, room] = ended_.front();
    for (const std::string& call_id : entries_.at(room).dialogs) {
      const auto dialog = dialogs_.find(call_id);
      if (dialog == dialogs_.end() || dialog->second.room != room) continue;
      dialog->second.events.end(time, true, emitter(room, call_id));
      dialogs_.erase(dialog);
    }
    entries_.erase(room);
  }
  if (!ended_.empty()) forgetting_.start(1s, [this] { forget(centre_.place().now() - store::kAfterEnd); });
}

void Journal::note(const std::string& conference, std::string_view event, const std::string& detail) {
  const Conference* found = focus_.directory().find(conference);
  const auto entry = found != nullptr ? entries_.find(found->room()) : entries_.end();
  if (entry == entries_.end()) return;
  if (event == "transfer") entry->second.awaits_taker = true;
  add_event(entry->second, std::string(event), {{"detail", sip::without_secrets(detail)}});
}

api::Response Journal::audit(const api::Request& request, const std::function<api::Response()>& handle) {
  const std::vector<std::string>& path = request.path;
  if (request.method == "GET") return handle();
  const std::string name = path.size() > 1 ? path[1].substr(0, path[1].find('\0')) : "";
  const Conference* conference =
      !name.empty() && path[0] == "conferences" ? focus_.directory().find(name) : nullptr;
  const auto entry = conference != nullptr ? entries_.find(conference->room()) : entries_.end();
  const std::string call = entry != entries_.end() ? entry->second.id
                           : !name.empty() && path[0] == "calls" && !request.stored_call.empty() ? name
                                                                                                 : "";
  // Typing comes a key at a time, and its words belong to the recording.
  const bool types = !path.empty() && path.back() == "text";
  const bool is_repeat =
      types && entry != entries_.end() &&
      std::exchange(entry->second.typist, request.user + request.peer) == request.user + request.peer;
  api::Response response = handle();
  if (!is_repeat) store_.post(api::audit_event(call, request, response.status, !types));
  return response;
}

}  // namespace tercet::journal
