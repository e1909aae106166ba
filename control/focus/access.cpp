#include "control/focus/access.hpp"

#include <algorithm>

namespace tercet::focus {
namespace {

bool within_any(const Address& address, const std::vector<Subnet>& subnets) {
  return std::ranges::any_of(
      subnets, [&](const Subnet& subnet) { return address.within(subnet.network, subnet.bits); });
}

/// Looser than RFC 3261 §19.1.4: gateways write one number in several ways.
bool alike(const std::string& a, const std::string& b) {
  constexpr std::size_t kShortestNumber = 7;
  const sip::Uri one = sip::Uri::parse(a).value_or(sip::Uri());
  const sip::Uri other = sip::Uri::parse(b).value_or(sip::Uri());
  const auto digits_of = [](const sip::Uri& uri) {
    std::string digits = uri.dialled();
    std::erase(digits, '+');
    return digits.find_first_not_of("0123456789") == sip::kNone ? digits : "";
  };
  const std::string first = digits_of(one);
  const std::string second = digits_of(other);
  if (first.size() >= kShortestNumber && second.size() >= kShortestNumber)
    return first.ends_with(second) || second.ends_with(first);  // With or without a country code.
  return !one.scheme.empty() && one.dialled() == other.dialled() && one.host == other.host &&
         (!one.user.empty() || one.same_party(other));
}

}  // namespace

std::optional<Subnet> Subnet::parse(std::string_view text) {
  const bool has_length = text.find('/') != std::string_view::npos;
  const std::optional<Address> network = Address::from_host(sip::take_until(text, '/'));
  if (!network) return std::nullopt;
  const int most = network->is_v6() ? 128 : 32;
  const int bits = has_length ? sip::to_number<int>(text).value_or(-1) : most;
  return bits >= 0 && bits <= most ? std::optional(Subnet{*network, bits}) : std::nullopt;
}

bool Requester::is(const Requester& other) const {
  if (!account.empty()) return account == other.account;
  return trusted && caller.is(other.caller.uri);
}

bool Requester::may_be(const Requester& other) const {
  if (!account.empty() && !other.account.empty()) return account == other.account;
  // A name that nobody vouches for counts only from the same host, or a stranger could pass for the staff and
  // so take their rights away.
  const bool same_host = source && source.same_host(other.source);
  if (!same_host && (!authorised() || (other.source && !other.authorised()))) return false;
  const auto other_has = [&](const std::string& name) {
    return alike(name, other.caller.uri) ||
           std::ranges::any_of(other.aliases, [&](const std::string& alias) { return alike(name, alias); });
  };
  // A placeholder, such as the anonymous URI, counts only for somebody who has no better name.
  const auto is_proper = [](const std::string& name) { return Caller{.uri = name}.is(name); };
  return other_has(caller.uri) || std::ranges::any_of(aliases, [&](const std::string& name) {
           return is_proper(name) && other_has(name);
         });
}

Access::Access(const FocusSettings& settings, const sip::Timers& timers, sip::Tokens& tokens)
    : settings_(settings),
      authenticator_(settings.access.realm, settings.access.algorithms, timers, tokens) {}

bool Access::trusts(const Address& address) const {
  return (settings_.access.trust_loopback && address.is_loopback()) ||
         within_any(address, settings_.access.trusted);
}

bool Access::names_moderator(const std::string& uri) const {
  const std::optional<sip::Uri> parsed = sip::Uri::parse(uri);
  return parsed && std::ranges::any_of(settings_.access.moderators,
                                       [&](const sip::Uri& each) { return each.same_party(*parsed); });
}

Requester Access::identify(const sip::Incoming& request, sip::Refusal& refusal) {
  Requester requester{.caller = Caller::from(request.from, request.headers()),
                      .trusted = trusts(request.flow),
                      .source = request.flow.remote};
  if (requester.trusted) {
    const std::string from = requester.caller.uri;
    requester.caller.assert_identity(request.headers());
    if (from != requester.caller.uri) requester.aliases.push_back(from);
    // There may be one with a sip URI and one with a tel URI (RFC 3325 §9.1).
    const std::vector<std::string_view> asserted = request.headers().list("P-Asserted-Identity");
    if (const auto second = asserted.size() > 1 ? sip::NameAddress::parse(asserted[1]) : std::nullopt)
      requester.aliases.push_back(Caller::from(*second, {}).uri);
    requester.direct = request.headers().list("Via").size() == 1;
    requester.moderator = names_moderator(requester.caller.uri);
    return requester;
  }
  const std::vector<Account>& accounts = settings_.access.accounts;
  if (accounts.empty()) {
    refusal = {403, "this address is not trusted"};
    return requester;
  }
  requester.account = authenticate(request, refusal);
  requester.moderator =
      !requester.account.empty() && std::ranges::find(accounts, requester.account, &Account::user)->moderator;
  return requester;
}

std::string Access::authenticate(const sip::Incoming& request, sip::Refusal& refusal) {
  const std::vector<Account>& accounts = settings_.access.accounts;
  // Some phones give their whole address as the user.
  const auto account_of = [&](std::string_view user) {
    const auto exact = std::ranges::find(accounts, user, &Account::user);
    const std::string_view name = sip::take_until(user, '@');
    return exact == accounts.end() && sip::same(user, settings_.domain)
               ? std::ranges::find(accounts, name, &Account::user)
               : exact;
  };
  sip::Authenticator::Result result = authenticator_.check(request, [&](std::string_view user) {
    const auto account = account_of(user);
    return account != accounts.end() ? &account->password : nullptr;
  });
  refusal = std::move(result.refusal);
  return result.user.empty() ? "" : account_of(result.user)->user;
}

Requester Access::callee(const sip::Uri& target) const {
  return {.caller = {.uri = target.address()}, .moderator = names_moderator(target.address())};
}

bool Access::may_call(const Address& address) const {
  const DialOutSettings& rules = settings_.dial_out;
  return rules.networks.empty() && rules.hosts.empty() ? trusts(address)
                                                       : within_any(address, rules.networks);
}

bool Access::may_call(const sip::Uri& target, const sip::Flow* flow) const {
  const std::string host =
      sip::lowercase(target.parameters.has("maddr") ? target.parameters.get("maddr") : target.host);
  const bool proxied = settings_.agent.outbound_proxy.has_value();
  const auto covers = [&](const std::string& pattern) {
    if (!target.is_sip()) return proxied && pattern == target.scheme + ":";
    return pattern == "*" || pattern == host ||
           (pattern.starts_with("*.") && host.ends_with(std::string_view(pattern).substr(1)));
  };
  if (std::ranges::any_of(settings_.dial_out.hosts, covers)) return true;
  if (const std::optional<Address> address = Address::from_host(host)) return may_call(*address);
  // Behind a proxy we never learn where a name leads.
  return target.is_sip() && !proxied && (flow == nullptr || may_call(flow->remote));
}

}  // namespace tercet::focus
