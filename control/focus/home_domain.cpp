#include "control/focus/home_domain.hpp"

namespace tercet::focus {

void HomeDomain::note(const Address& local) {
  if (seen_.size() < kMaxSeen && std::ranges::count(seen_, local) == 0) seen_.push_back(local);
}

bool HomeDomain::is_own_address(const sip::Uri& uri) const {
  const bool secure = uri.scheme == "sips" || sip::same(uri.parameters.get("transport"), "tls");
  const std::uint16_t port =
      uri.port != 0 ? uri.port : sip::default_port(secure ? sip::Transport::tls : sip::Transport::udp);
  const std::optional<Address> address = sip::same(uri.host, "localhost")
                                             ? Address::loopback(false).with_port(port)
                                             : Address::from_host(uri.host, port);
  if (!uri.is_sip() || !address || uri.parameters.has("maddr")) return false;
  const auto leads_there = [&](const Address& own) {
    return own == *address || agent_.advertised(own) == *address ||
           (own.is_any() && own.port() == port && own.is_v6() == address->is_v6() && address->is_loopback());
  };
  return std::ranges::any_of(settings_.listening, leads_there) || std::ranges::any_of(seen_, leads_there);
}

bool HomeDomain::contains(const sip::Uri& uri) const {
  const auto on_port = [&](const Address& own) { return own.port() == uri.port; };
  const bool our_port = uri.port == 0 || std::ranges::any_of(settings_.listening, on_port) ||
                        std::ranges::any_of(seen_, on_port);
  return (uri.is_sip() && our_port && sip::same(uri.host, settings_.domain)) || is_own_address(uri);
}

bool HomeDomain::answers_for(const sip::Uri& uri) const {
  return is_own_address(uri) ||
         (contains(uri) && !settings_.access.accounts.empty() && !settings_.agent.outbound_proxy);
}

std::string HomeDomain::account_at(const sip::Uri& uri) const {
  if (std::ranges::count(settings_.access.accounts, uri.user, &Account::user) == 0 || !contains(uri))
    return {};
  // An account may be only for calling in, with its phone registered behind the proxy.
  return answers_for(uri) || registrar_.knows(uri.user) ? uri.user : "";
}

bool HomeDomain::is_phone(const std::string& name) const {
  return registrar_.knows(name) || (!settings_.ad_hoc_rooms && !account_at(address_of(name)).empty());
}

std::optional<std::vector<sip::Device>> HomeDomain::devices_at(const sip::Uri& uri) const {
  const std::string account = account_at(uri);
  return account.empty() ? std::nullopt : std::optional(registrar_.devices(account, uri.scheme == "sips"));
}

std::string HomeDomain::obstacle_to(const sip::Uri& uri) const {
  const std::string account = account_at(uri);
  if (account.empty() || !registrar_.devices(account, uri.scheme == "sips").empty()) return {};
  if (!registrar_.devices(account).empty()) return "no phone is registered over TLS";
  return registrar_.bindings(account).empty() ? "no phone is registered"
                                              : "the phone's connection has closed";
}

std::optional<sip::Refusal> HomeDomain::on_register(const sip::Incoming& request, Access& access) {
  if (settings_.access.accounts.empty()) return sip::Refusal{403, "there are no accounts to register with"};
  sip::Refusal challenge;
  const std::string account = access.authenticate(request, challenge);
  if (account.empty()) return challenge;
  sip::Uri user = sip::uri_of(request.headers().get("To")).value_or(sip::Uri());
  // Phones that are given the bridge's address as their domain often leave out its port.
  if (user.port == 0 && Address::from_host(user.host)) user.port = request.flow.local.port();
  if (!contains(user)) return sip::Refusal{404, "this registrar serves only " + settings_.domain};
  if (user.user != account) return sip::Refusal{403, "an account can register only under its own name"};
  return registrar_.handle(request, account);
}

}  // namespace tercet::focus
