#include "control/services/workplace.hpp"

namespace tercet::services {

sip::Uri uri_in(const std::string& text) {
  const std::optional<sip::Uri> uri = sip::Uri::parse(text);
  if (!uri) throw Declined(Declined::Kind::invalid, sip::quote(text) + " is not a URI such as sip:name@host");
  return *uri;
}

Agent* Workplace::agent_at(const sip::Uri& uri) {
  const focus::HomeDomain& home = focus.services().home;
  const std::string account = home.account_at(uri);
  const focus::Caller party{.uri = uri.address()};
  for (Agent& agent : desk.agents_to_change()) {
    if (party.is(agent.settings.uri.address()) ||
        (!account.empty() && account == home.account_at(agent.settings.uri)))
      return &agent;
  }
  return nullptr;
}

Agent* Workplace::agent_who_is(const focus::Requester& who) {
  const sip::Uri named = sip::Uri::parse(who.caller.uri).value_or(sip::Uri());
  const bool proves_name = who.trusted || (!who.account.empty() && who.account == named.user);
  if (Agent* agent = proves_name ? agent_at(named) : nullptr) return agent;
  for (Agent& agent : desk.agents_to_change()) {
    const sip::Uri& uri = agent.settings.uri;
    // A phone that is rung at its own address may call under any domain.
    const bool from_their_phone =
        proves_name && named.user == uri.user &&
        Address::from_host(uri.host, uri.port != 0 ? uri.port : sip::default_port(sip::Transport::udp)) ==
            who.source;
    if (from_their_phone || (!who.account.empty() && who.account == focus.services().home.account_at(uri)))
      return &agent;
  }
  return nullptr;
}

}  // namespace tercet::services
