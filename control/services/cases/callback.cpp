#include "control/services/cases/callback.hpp"

#include "control/services/cases/assistance.hpp"

namespace tercet::services {
namespace {

/// Empty if the URI names something other than a telephone number.
std::string number_in(const sip::Uri& uri) {
  std::string number = uri.dialled();
  const bool says_so =
      uri.scheme == "tel" || number.starts_with('+') || sip::same(uri.parameters.get("user"), "phone");
  const bool is_digits = number.find_first_not_of("+0123456789") == std::string::npos;
  constexpr std::size_t kShortestOutside = 7;
  return is_digits && (says_so || number.size() >= kShortestOutside) ? number : "";
}

/// A phone without service is given 911 and seven digits, which lead nowhere.
bool is_pseudo_number(const sip::Uri& uri) {
  std::string number = uri.dialled();
  if (number.starts_with("+1")) number.erase(0, 2);
  return number.size() == 10 && number.starts_with("911") && sip::to_number<std::uint64_t>(number);
}

/// The last address is the call's Contact. If that is a trunk's, it must be told the caller's number.
std::vector<sip::Uri> by_way_of_trunk(std::vector<sip::Uri> addresses) {
  if (addresses.size() < 2 || !addresses.back().is_sip()) return addresses;
  const auto identity = std::find_if(addresses.begin(), addresses.end() - 1,
                                     [](const sip::Uri& each) { return !number_in(each).empty(); });
  if (identity == addresses.end() - 1) return addresses;
  const std::string number = number_in(*identity);
  sip::Uri& contact = addresses.back();
  if (contact.user.find(number.substr(number.starts_with('+') ? 1 : 0)) != std::string::npos)
    return addresses;
  contact.user = number;
  if (!contact.parameters.has("user")) contact.parameters.add("user", "phone");
  return addresses;
}

std::vector<sip::Uri> callable(const Workplace& place, std::vector<sip::Uri> addresses) {
  using Why = Declined::Kind;
  if (std::erase_if(addresses, is_pseudo_number) > 0 && addresses.empty())
    throw Declined(Why::conflict,
                   "the caller's number is a placeholder for a phone without service, and cannot be called");
  if (addresses.empty()) throw Declined(Why::conflict, "the caller left no address; give a uri");
  const std::string first = addresses.front().address();
  const std::optional<sip::Refusal> refusal = place.focus.directory().check_target(addresses.front());
  std::erase_if(addresses,
                [&](const sip::Uri& uri) { return place.focus.directory().check_target(uri).has_value(); });
  if (!addresses.empty()) return addresses;
  if (refusal && (refusal->status == 404 || refusal->status == 480))
    throw Declined(Why::conflict, first + " cannot be rung: " + refusal->cause);
  throw Declined(Why::forbidden, first + " may not be called; see dial_out.allow and dial_out.proxy");
}

}  // namespace

Callback Callback::plan(const Workplace& place, const Record& earlier, const CallbackChanges& changes) {
  constexpr MediaSet kTextAlone{{false, false, true}};
  Callback callback{.needs = earlier.needs};
  if (earlier.correspondent && !changes.uri && changes.media.value_or(kTextAlone) == kTextAlone) {
    callback.correspondent = earlier.correspondent;
  } else {
    callback.addresses =
        callable(place, changes.uri ? std::vector{uri_in(*changes.uri)} : by_way_of_trunk(earlier.addresses));
  }
  callback.needs.relay_present = false;  // That relay was in the caller's own call.
  callback.needs.media = changes.media.value_or(earlier.needs.media);
  callback.needs.tty = earlier.needs.tty && callback.needs.media == earlier.needs.media;
  if (callback.needs.media == focus::kNoMedia) callback.needs.media = focus::kAllMedia;
  if (changes.languages) {
    callback.needs.stated = {};
    callback.needs.general = *changes.languages;
  }
  callback.services_chosen = changes.services.has_value();
  std::vector<std::string> names = earlier.services;
  // The same relay as before (EN 303 919 AEC-CB-04).
  if (const std::string& theirs = earlier.needs.relay_contact;
      !theirs.empty() && std::ranges::count(names, theirs) == 0)
    names.push_back(theirs);
  for (const std::string& name : changes.services.value_or(names)) {
    const bool gone = place.settings.service(name) == nullptr && !sip::Uri::parse(name);
    if (!gone || callback.services_chosen) callback.services.push_back(service_named(place, name));
  }
  return callback;
}

std::vector<focus::DialOut> Callback::routes(const Workplace& place, const Record& record,
                                             const focus::Conference& conference) const {
  const std::optional<sip::Uri>& configured = place.settings.psap.callback_from;
  const std::string from = "<" +
                           (configured       ? configured->to_string()
                            : record.relayed ? relay_contact(place, record.flow)
                                             : "sip:sos@" + place.domain()) +
                           ">";
  focus::DialOut call{.profile = {.role = focus::Role::caller},
                      .context = conference.context().identifiers(),
                      .from = from,
                      .asserted = sip::Headers()};
  call.asserted->add("P-Asserted-Identity", from);
  if (!record.relayed || conference.emergency) {
    call.headers.add("Priority", "psap-callback");
    call.headers.add("Resource-Priority", "esnet.0");
  }
  call.profile.who.caller = record.caller;
  call.profile.terms.offered = needs.media;
  if (needs.tty) call.profile.controls.tty = focus::Tty::yes;
  for (const rtp::Medium medium : rtp::kMedia) {
    const sdp::Languages theirs = needs.languages(medium);
    call.profile.terms.languages[medium] = {theirs.receive, theirs.send};
  }
  std::vector<focus::DialOut> all;
  for (const sip::Uri& address : addresses) all.emplace_back(call).target = address;
  return all;
}

std::string relay_contact(const Workplace& place, const sip::Flow& flow) {
  const std::optional<sip::Uri>& configured = place.settings.relay.contact;
  return configured ? configured->to_string() : place.focus.services().agent.uri(kRelayContact, flow);
}

}  // namespace tercet::services
