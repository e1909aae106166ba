// The part of the journal that gives each SIP message to its call's recording and log events.
#include "control/api/json.hpp"
#include "control/journal/journal.hpp"
#include "control/sip/secrets.hpp"

namespace tercet::journal {

using api::Json;
using focus::Conference;

void Journal::on_dialog(mixer::RoomId room, std::string_view call_id) {
  const auto entry = entries_.find(room);
  if (entry == entries_.end()) return;
  const auto [dialog, is_new] = dialogs_.try_emplace(std::string(call_id));
  if (!is_new && dialog->second.room == room) return;
  dialog->second = {room};
  std::deque<std::string>& known = entry->second.dialogs;
  known.emplace_back(call_id);
  if (known.size() <= kMaxDialogs + entry->second.parties.size()) return;
  const auto oldest = dialogs_.find(known.front());
  if (oldest != dialogs_.end() && oldest->second.room == room) {
    if (oldest->second.events.in_call()) {
      known.push_back(known.front());
    } else {
      dialogs_.erase(oldest);
    }
  }
  known.pop_front();
}

DialogEvents::Emit Journal::emitter(mixer::RoomId room, const std::string& call_id) {
  return [this, room, call_id](std::string_view type, Time time, const Json& members) {
    if (store_.senders().empty()) return;
    Entry& entry = entries_.at(room);
    const std::string& domain = centre_.place().domain();
    if (const Conference* conference = focus_.directory().find(room);
        conference != nullptr && entry.call_id.empty())
      log_call(*conference, entry);
    if (entry.call_id.empty() || entry.incident_id.empty()) {
      focus::CallContext made;
      made.mint_identifiers(focus_.agent().tokens(), domain);
      if (entry.call_id.empty()) entry.call_id = made.call_id();
      if (entry.incident_id.empty()) entry.incident_id = made.incident_id();
    }
    const std::string& agency = store_.settings().services.agency_id;
    Json event{{"logEventType", type},
               {"clientAssignedIdentifier", focus_.agent().tokens().text(24)},
               {"timestamp", store::timestamp(time)},
               {"elementId", domain},
               {"agencyId", agency.empty() ? domain : agency},
               {"callId", entry.call_id},
               {"incidentId", entry.incident_id},
               {"callIdSip", call_id}};
    event.update(members);
    store_.post_log_event(api::to_text(event));
  };
}

void Journal::on_sip(const std::vector<Seen>& turn) {
  // In any dialog with a conference, our Contact names it.
  for (const Seen& seen : turn) {
    const bool opens = seen.sent && (seen.message.is_request() || seen.message.succeeded()) &&
                       !seen.message.headers.get("CSeq").ends_with("OPTIONS");
    const std::optional<sip::Uri> contact =
        opens ? sip::uri_of(seen.message.headers.get("Contact")) : std::nullopt;
    if (const Conference* conference = contact ? focus_.directory().find(contact->user) : nullptr)
      on_dialog(conference->room(), seen.message.headers.get("Call-ID"));
  }
  for (const Seen& seen : turn) {
    const auto dialog = dialogs_.find(std::string(seen.message.headers.get("Call-ID")));
    if (dialog == dialogs_.end()) continue;
    const mixer::RoomId room = dialog->second.room;
    const bool recording = entries_.at(room).recording;
    if (!recording && store_.senders().empty()) continue;
    std::string text = sip::without_secrets(seen.message.to_string());
    if (!store_.senders().empty()) dialog->second.events.see(seen, text, emitter(room, dialog->first));
    if (recording)
      store_.post(store::SipMessage{room,
                                    seen.time,
                                    {seen.flow.local, seen.flow.remote, seen.sent, seen.flow.reliable()},
                                    std::move(text)});
  }
}

}  // namespace tercet::journal
