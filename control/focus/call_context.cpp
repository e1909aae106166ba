#include "control/focus/call_context.hpp"

#include <algorithm>

#include "control/focus/message_body.hpp"
#include "control/sip/fields.hpp"

namespace tercet::focus {
namespace {

constexpr std::string_view kCallId = "emergency-CallId";
constexpr std::string_view kIncidentId = "emergency-IncidentId";

std::string purpose_of(std::string_view call_info) {
  return std::string(
      sip::NameAddress::parse(call_info).value_or(sip::NameAddress()).parameters.get("purpose"));
}

/// Parts that are about the call leg itself, and mean nothing to another.
bool is_for_us(const sip::Part& part) {
  return part.type() == sip::kSdp || part.type() == "application/resource-lists+xml" ||
         sip::trim(part.content).starts_with("v=0");
}

}  // namespace

void CallContext::add_reference(std::string_view call_info) {
  const std::string purpose = purpose_of(call_info);
  const bool single =
      sip::same(purpose, kCallId) || sip::same(purpose, kIncidentId) || sip::same(purpose, "emergency-eido");
  std::vector<sip::Header>& all = headers_.all();
  std::erase_if(all, [&](const sip::Header& old) {
    return old.name == "Call-Info" &&
           (old.value == call_info || (single && sip::same(purpose_of(old.value), purpose)));
  });
  if (all.size() >= kMaxReferences) all.erase(std::ranges::find(all, "Call-Info", &sip::Header::name));
  headers_.add("Call-Info", call_info);
}

void CallContext::merge(const sip::Headers& headers, bool trusted) {
  for (const std::string_view name :
       {"Geolocation", "Geolocation-Routing", "Resource-Priority", "Priority"}) {
    if (!headers.has(name) || (name.ends_with("Priority") && !trusted)) continue;
    std::string joined;
    for (const std::string_view value : headers.list(name))
      joined.append(joined.empty() ? "" : ", ").append(value);
    headers_.set(name, joined);
  }
  for (const std::string_view call_info : headers.list("Call-Info")) add_reference(call_info);
}

void CallContext::merge(const sip::Message& message, bool trusted) {
  merge(message.headers, trusted);
  std::vector<sip::Part> added = sip::parts_of(message);
  std::erase_if(added, is_for_us);
  if (message.method == "MESSAGE") std::erase_if(added, is_message_text);
  std::erase_if(parts_, [&](const sip::Part& old) {
    return std::ranges::any_of(added, [&](const sip::Part& part) {
      const std::string_view id = part.headers.get("Content-ID");
      const bool same_kind = part.type() == old.type() && (part.type() == kLocation || id.empty());
      return same_kind || (!id.empty() && id == old.headers.get("Content-ID"));
    });
  });
  std::ranges::move(added, std::back_inserter(parts_));
  trim();
}

void CallContext::trim() {
  std::size_t bytes = 0;
  for (const sip::Part& part : parts_) bytes += part.content.size();
  while (bytes > kMaxBytes || parts_.size() >= sip::kMaxParts) {
    // The location is the last thing to give up.
    auto victim =
        std::ranges::find_if(parts_, [](const sip::Part& part) { return part.type() != kLocation; });
    if (victim == parts_.end()) victim = parts_.end() - 1;
    bytes -= victim->content.size();
    parts_.erase(victim);
  }
}

void CallContext::supplement(const sip::Message& message, bool trusted) {
  const CallContext before = *this;
  merge(message, trusted);
  // Locations known before stay, and stay first, since recipients go by the first (RFC 6442 §4.1).
  std::string references(before.headers_.get("Geolocation"));
  for (const std::string_view value : headers_.list("Geolocation")) {
    if (references.find(value) == std::string::npos)
      references.append(references.empty() ? "" : ", ").append(value);
  }
  if (!references.empty()) headers_.set("Geolocation", references);
  std::vector<sip::Part> locations = before.parts_;
  std::erase_if(locations, [](const sip::Part& part) { return part.type() != kLocation; });
  std::erase_if(parts_, [&](const sip::Part& part) {
    return std::ranges::any_of(locations, [&](const sip::Part& old) {
      return part.type() == kLocation && part.headers.get("Content-ID") == old.headers.get("Content-ID");
    });
  });
  parts_.insert(parts_.begin(), locations.begin(), locations.end());
  trim();
}

void CallContext::mint_identifiers(sip::Tokens& tokens, const std::string& domain) {
  for (const auto& [purpose, kind] : {std::pair(kCallId, "callid"), std::pair(kIncidentId, "incidentid")}) {
    if (!reference(purpose).empty()) continue;
    add_reference("<urn:emergency:uid:" + std::string(kind) + ":" + tokens.text(24) + ":" + domain +
                  ">;purpose=" + std::string(purpose));
  }
}

std::string CallContext::reference(std::string_view purpose) const {
  for (const std::string_view value : headers_.list("Call-Info")) {
    if (sip::same(purpose_of(value), purpose)) return sip::NameAddress::parse(value)->uri;
  }
  return {};
}

std::string CallContext::call_id() const { return reference(kCallId); }
std::string CallContext::incident_id() const { return reference(kIncidentId); }

CallContext CallContext::identifiers() const {
  CallContext only;
  for (const std::string_view value : headers_.list("Call-Info")) {
    if (sip::same(purpose_of(value), kCallId) || sip::same(purpose_of(value), kIncidentId))
      only.add_reference(value);
  }
  return only;
}

void CallContext::forget_call_id() {
  std::erase_if(headers_.all(), [](const sip::Header& header) {
    return header.name == "Call-Info" && sip::same(purpose_of(header.value), kCallId);
  });
}

void CallContext::attach(sip::Part part, const std::string& content_id, std::string_view purpose) {
  part.headers.add("Content-ID", "<" + content_id + ">");
  part.headers.add("Content-Disposition", "by-reference;handling=optional");
  const std::string pointer = "<cid:" + content_id + ">";
  if (part.type() == kLocation) {
    const std::string others(headers_.get("Geolocation"));
    headers_.set("Geolocation", others.empty() ? pointer : pointer + ", " + others);
    headers_.set("Geolocation-Routing", "yes");
  } else {
    add_reference(pointer + ";purpose=" + std::string(purpose));
  }
  const auto place = part.type() == kLocation ? parts_.begin() : parts_.end();
  parts_.insert(place, std::move(part));
  trim();
}

bool CallContext::has_location() const {
  return headers_.has("Geolocation") ||
         std::ranges::any_of(parts_, [](const sip::Part& part) { return part.type() == kLocation; });
}

bool has_priority(const sip::Headers& headers, bool trusted) {
  if (!trusted) return false;
  return headers.lists("Priority", "emergency") || headers.lists("Priority", "psap-callback") ||
         sip::lowercase(headers.get("Resource-Priority")).find("esnet.") != std::string::npos;
}

}  // namespace tercet::focus
