#include "control/focus/directory.hpp"

#include "control/focus/dial_out.hpp"

namespace tercet::focus {
namespace {

constexpr std::size_t kRandomLength = 24;  // 120 bits.
constexpr std::string_view kConferencePrefix = "conf-";
constexpr std::string_view kEmergencyPrefix = "sos-";

bool looks_generated(std::string_view name) {
  return std::ranges::any_of(std::array{kConferencePrefix, kEmergencyPrefix}, [&](std::string_view prefix) {
    return name.starts_with(prefix) && name.size() == prefix.size() + kRandomLength;
  });
}

}  // namespace

std::optional<DialogName> DialogName::read(std::string_view header, std::string_view our_tag,
                                           std::string_view their_tag) {
  const std::string call_id(sip::trim(sip::take_until(header, ';')));
  const sip::Parameters tags(header);
  if (call_id.empty() || !tags.has(our_tag) || !tags.has(their_tag)) return std::nullopt;
  return DialogName{call_id, std::string(tags.get(our_tag)), std::string(tags.get(their_tag))};
}

Conference* Directory::find(const std::string& name) {
  const auto found = by_name_.find(name);
  return found != by_name_.end() ? &found->second : nullptr;
}

const Conference* Directory::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found != by_name_.end() ? &found->second : nullptr;
}

Conference* Directory::find(mixer::RoomId room) {
  const auto found = by_room_.find(room);
  return found != by_room_.end() ? found->second : nullptr;
}

Participant* Directory::find(const DialogName& name) {
  for (const auto& usage : services_.agent.usages_of(name.call_id)) {
    const sip::Dialog& dialog = *usage->dialog();
    // A tag of 0 stands for none (RFC 3891 §3).
    const bool theirs = dialog.remote_tag == name.theirs || (dialog.remote_tag.empty() && name.theirs == "0");
    Conference* conference = dialog.local_tag == name.ours && theirs ? find(dialog.contact_user) : nullptr;
    if (Participant* party = conference != nullptr ? conference->party_in(&dialog) : nullptr) return party;
  }
  return nullptr;
}

std::optional<sip::Refusal> Directory::check_name(const sip::Uri& uri) {
  if (!uri.is_sip()) return sip::Refusal{416, "dial sip:ROOM@host or urn:service:sos"};
  if (uri.user.empty() || uri.user == kFactory || uri.user == kTranscoder || uri.is_service())
    return sip::Refusal{404, "name a room, as in sip:ROOM@host"};
  if (uri.user.size() > kMaxNameBytes)
    return sip::Refusal{414, "a room's name has at most " + std::to_string(kMaxNameBytes) + " bytes"};
  if (looks_generated(uri.user)) return sip::Refusal{404, "that conference has ended"};
  return std::nullopt;
}

std::optional<sip::Refusal> Directory::check_new(const sip::Uri& uri) const {
  if (auto refusal = check_name(uri)) return refusal;
  // A room would take that user's calls.
  if (services_.home.is_phone(uri.user)) return sip::Refusal{403, "that is a user, who can only be called"};
  if (!services_.settings.ad_hoc_rooms) return sip::Refusal{404, "nobody here has that number or name"};
  return std::nullopt;
}

std::optional<sip::Refusal> Directory::check_target(const sip::Uri& target) const {
  const bool taken =
      !services_.home.account_at(target).empty() || target.parameters.has("serviceurn") ||
      (services_.home.is_own_address(target) && (find(target.user) != nullptr || target.dialled() == "echo"));
  if (!taken && services_.home.answers_for(target))
    return sip::Refusal{404, "nobody here has that number or name"};
  return check_destination(services_, target);
}

bool Directory::is_own_call(const sip::Incoming& invite) const {
  return std::ranges::any_of(services_.agent.usages_of(std::string(invite.call_id())), [](const auto& usage) {
    const auto* session = dynamic_cast<const sip::Session*>(usage.get());
    return session != nullptr && session->we_called();
  });
}

std::optional<sip::Refusal> Directory::check_load(bool urgent, const Conference* conference) const {
  if (closed_ || (draining_ && conference == nullptr)) return sip::busy("shutting down");
  if (conference == nullptr &&
      by_name_.size() >= services_.settings.max_rooms + (urgent ? kEmergencyRooms : 0))
    return sip::busy("there are too many conferences");
  const std::string_view shortage =
      urgent ? ""
             : services_.media.shortage(conference != nullptr ? std::optional(conference->room())
                                                              : std::nullopt);
  if (shortage.empty()) return std::nullopt;
  sip::Refusal refusal = sip::busy(std::string(shortage));
  // A dispatcher must not try another node, which would make a second room of that name.
  if (conference != nullptr) refusal.headers.add("Contact", "<" + conference->uri() + ">;isfocus");
  return refusal;
}

Conference& Directory::create(const std::string& name, const sip::Flow& flow) {
  const auto on_ended = [this](Conference& ended) {
    services_.observers.tell(&Observer::on_conference, ended, false);
    by_room_.erase(ended.room());
    by_name_.erase(by_name_.find(ended.name()));
  };
  const std::string id =
      looks_generated(name) ? name : "room-" + services_.agent.tokens().text(kRandomLength);
  Conference& conference = by_name_.try_emplace(name, services_, name, id, flow, on_ended).first->second;
  by_room_[conference.room()] = &conference;
  services_.observers.tell(&Observer::on_conference, conference, true);
  return conference;
}

Conference& Directory::create_private(bool emergency, const sip::Flow& flow) {
  Conference& conference = create(std::string(emergency ? kEmergencyPrefix : kConferencePrefix) +
                                      services_.agent.tokens().text(kRandomLength),
                                  flow);
  conference.emergency = emergency;
  return conference;
}

void Directory::close() {
  closed_ = true;
  while (!by_name_.empty()) by_name_.begin()->second.end("shutting down");
}

}  // namespace tercet::focus
