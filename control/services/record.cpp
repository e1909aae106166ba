#include "control/services/record.hpp"

#include "codecs/t140.hpp"
#include "control/sip/well_formed.hpp"

namespace tercet::services {

Record Record::read(const sip::Incoming& invite, const focus::Requester& who) {
  Record record{.dialled = invite.uri->address(),
                .caller = who.caller,
                .from = invite.from.to_string(),
                .flow = invite.flow,
                .needs = Needs::read(invite.message),
                .unattended = true};
  for (const std::string_view wish : invite.headers().list("Accept-Contact")) {
    // A feature's value must keep its quotes (RFC 3840 §9), so one that is in order goes on as it came.
    const bool in_order = wish.starts_with('*') && std::ranges::count(wish, '"') % 2 == 0 &&
                          codecs::t140::printable(wish, kMaxPreferenceBytes) == wish;
    if (in_order && record.preferences.size() < kMaxPreferences) record.preferences.emplace_back(wish);
  }
  for (const std::string_view entry : invite.headers().list("History-Info")) {
    const std::string fit = sip::well_formed_reference(entry);
    if (!fit.empty() && record.history.size() < kMaxHops) record.history.push_back(fit);
  }
  std::string index = "1";
  for (std::size_t hop = 0; hop < record.history.size(); ++hop) index += ".1";
  record.history.push_back("<" + record.dialled + ">;index=" + index);

  std::vector<std::string_view> addresses = invite.headers().list("P-Asserted-Identity");
  if (!who.trusted) addresses.clear();
  addresses.resize(std::min<std::size_t>(addresses.size(), 2));
  if (addresses.empty()) addresses.push_back(invite.headers().get("From"));
  addresses.push_back(invite.headers().get("Contact"));
  for (const std::string_view value : addresses) {
    const std::optional<sip::Uri> uri = sip::uri_of(value);
    const auto same = [&](const sip::Uri& known) { return known.address() == uri->address(); };
    if (uri && !uri->host.ends_with(".invalid") && std::ranges::none_of(record.addresses, same))
      record.addresses.push_back(uri->plain());
  }
  return record;
}

}  // namespace tercet::services
