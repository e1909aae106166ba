#include "control/sip/registrar.hpp"

#include "control/sip/well_formed.hpp"

namespace tercet::sip {
namespace {

constexpr Duration kSweepInterval = 1s;
/// A NAT forgets an idle UDP binding after about 30 s.
constexpr Duration kNatInterval = 20s;

/// A value that is too large means "as long as you like" (RFC 3261 §10.2.1.1).
std::optional<Duration> lifetime_in(std::string_view text) {
  if (text.empty()) return std::nullopt;
  return std::chrono::seconds(to_number<std::uint32_t>(text).value_or(3600));
}

bool same_contact(const std::string& a, const std::string& b) {
  const Uri one = Uri::parse(a).value_or(Uri());
  const Uri other = Uri::parse(b).value_or(Uri());
  return one.address() == other.address() &&
         same(one.parameters.get("transport"), other.parameters.get("transport"));
}

/// What a Contact asks for; nothing if it leaves that to us.
std::optional<Duration> lifetime_of(const Incoming& request, std::string_view contact) {
  const auto own = lifetime_in(NameAddress::parse(contact).value_or(NameAddress()).parameters.get("expires"));
  return own ? own : lifetime_in(request.headers().get("Expires"));
}

/// Whether a new binding, or one that is being removed, stands for an old one.
bool replaces(const Binding& fresh, const Binding& old, bool removal) {
  if (old.reg_id != fresh.reg_id) return false;
  if (!fresh.reg_id.empty()) return old.instance == fresh.instance;
  // A phone that has moved removes its old address after it has registered the new one.
  if (!removal && !fresh.instance.empty() && old.instance == fresh.instance) return true;
  // Phones behind different NATs can have one private address.
  const bool elsewhere =
      old.behind_nat && old.call_id != fresh.call_id && !old.flow.remote.same_host(fresh.flow.remote);
  return same_contact(old.contact, fresh.contact) && !elsewhere;
}

bool is_stale(const Incoming& request, const Binding& binding) {
  return binding.call_id == request.call_id() && request.cseq.number <= binding.cseq;
}

/// Where the phone listens, if that is on the host that it connected from.
std::optional<Address> listener_of(const Binding& binding) {
  const std::optional<Uri> hop =
      binding.path.empty() ? Uri::parse(binding.contact) : uri_of(binding.path.front());
  if (!hop || binding.flow.transport != Transport::tcp) return std::nullopt;
  const auto address =
      Address::from_host(hop->host, hop->port != 0 ? hop->port : default_port(Transport::tcp));
  // The port of the connection itself is gone with it.
  return address && address->same_host(binding.flow.remote) && *address != binding.flow.remote ? address
                                                                                               : std::nullopt;
}

}  // namespace

void Way::lead(Dialog& dialog) const {
  dialog.remote_target = target;
  dialog.routes = routes;
  dialog.flow = flow;
  dialog.registered = dialog.keep_flow = true;
}

std::optional<Refusal> Registrar::apply(const Incoming& request, std::string_view contact,
                                        std::vector<Binding>& bindings) const {
  std::optional<NameAddress> address = NameAddress::parse(contact);
  const std::optional<Uri> uri = address ? Uri::parse(address->uri) : std::nullopt;
  if (!uri || !uri->is_sip()) return Refusal{400, "a Contact must be a sip or sips URI"};
  const Headers& headers = request.headers();
  Duration lifetime = lifetime_of(request, contact).value_or(settings_.longest);
  address->parameters.remove("expires");

  const std::vector<std::string_view> path = headers.list("Path");
  const bool neighbour = headers.list("Via").size() == 1;
  Binding binding{.contact = well_formed_uri(uri->headers.all().empty() ? address->uri : uri->to_string()),
                  .parameters = well_formed(address->parameters),
                  .instance = std::string(address->parameters.get("+sip.instance")),
                  .flow = request.flow.reliable() ? request.flow : request.reply_flow(),
                  .behind_nat = request.behind_nat(),
                  .call_id = std::string(request.call_id()),
                  .cseq = request.cseq.number};
  if (binding.contact.empty()) return Refusal{400, "a Contact must be a sip or sips URI"};
  for (const std::string_view hop : path) {
    binding.path.push_back(well_formed_reference(hop));
    if (binding.path.back().empty()) return Refusal{400, "a Path has no valid URI"};
  }
  if (!binding.instance.empty() && address->parameters.has("reg-id")) {
    const bool flows_end_to_end =
        neighbour || (!path.empty() && uri_of(path.front()).value_or(Uri()).parameters.has("ob"));
    if (!flows_end_to_end && headers.lists("Supported", "outbound"))
      return Refusal{.status = 439,
                     .cause = "the first proxy does not support outbound",
                     .reason = "First Hop Lacks Outbound Support"};
    if (flows_end_to_end) binding.reg_id = address->parameters.get("reg-id");
  }

  std::erase_if(bindings, [&](const Binding& old) { return replaces(binding, old, lifetime == 0s); });
  if (lifetime == 0s) return std::nullopt;
  if (binding.flow.reliable() && !listener_of(binding)) lifetime = std::min(lifetime, kLongestForConnection);
  binding.expires = agent_.timers().now() + std::min(lifetime, settings_.longest);
  bindings.push_back(std::move(binding));
  return std::nullopt;
}

std::optional<Refusal> Registrar::handle(const Incoming& request, const std::string& account) {
  const Headers& headers = request.headers();
  std::vector<std::string_view> contacts = headers.list("Contact");
  const std::vector<std::string_view> path = headers.list("Path");
  const auto too_long = [](std::string_view field) { return field.size() > kMaxFieldBytes; };
  if (path.size() > kMaxPath || std::ranges::any_of(path, too_long) ||
      std::ranges::any_of(contacts, too_long) || too_long(request.call_id()))
    return Refusal{513, "a Contact, Path or Call-ID is too long"};
  if (contacts.size() > 2 * settings_.max_devices)
    return Refusal{403, "an account has at most " + std::to_string(settings_.max_devices) + " devices"};

  const std::span<const Binding> known = bindings(account);
  std::vector<Binding> next(known.begin(), known.end());
  std::erase_if(next, [&](const Binding& each) { return each.expires <= agent_.timers().now(); });
  if (!contacts.empty() &&
      std::ranges::any_of(next, [&](const Binding& each) { return is_stale(request, each); }))
    return Refusal{500, "CSeq is not higher than that of an earlier REGISTER"};
  if (std::ranges::count(contacts, "*") > 0) {
    if (contacts.size() > 1 || lifetime_in(headers.get("Expires")) != 0s)
      return Refusal{400, "a Contact of * must stand alone, with Expires: 0"};
    next.clear();
  } else {
    // Removals come first, since one may have the same instance as the binding that follows it.
    const auto kept = std::ranges::stable_partition(
        contacts, [&](std::string_view contact) { return lifetime_of(request, contact) == 0s; });
    const auto has_reg_id = [](std::string_view contact) {
      return NameAddress::parse(contact).value_or(NameAddress()).parameters.has("reg-id");
    };
    if (kept.size() > 1 && std::ranges::any_of(kept, has_reg_id))
      return Refusal{400, "a Contact with reg-id must be the only one"};  // RFC 5626 §6.
    for (const std::string_view contact : contacts) {
      if (auto refusal = apply(request, contact, next)) return refusal;
    }
    if (!kept.empty()) move_calls(request, account, next.back());
  }
  // A phone that keeps restarting on new ports must not lock its user out, so the stalest binding gives way.
  while (next.size() > settings_.max_devices) {
    const auto dead = std::ranges::find_if(next, [&](const Binding& each) { return !way_to(each); });
    next.erase(dead != next.end() ? dead : next.begin());
  }
  confirm(request, next);
  if (!contacts.empty() && (knows(account) || !next.empty())) store(account, std::move(next));
  return std::nullopt;
}

void Registrar::move_calls(const Incoming& request, const std::string& account, const Binding& fresh) {
  for (const Binding& old : bindings(account)) {
    const bool same_phone =
        replaces(fresh, old, false) || (old.call_id == request.call_id() && old.reg_id == fresh.reg_id);
    const bool moved = old.flow.remote != fresh.flow.remote || old.flow.connection != fresh.flow.connection;
    if (!same_phone || !moved || old.flow.transport != fresh.flow.transport) continue;
    agent_.for_each_dialog([&](Dialog& dialog) {
      // A border controller has one flow for many accounts.
      const bool own = uri_of(dialog.remote).value_or(Uri()).user == account;
      if (dialog.keep_flow && dialog.flow.remote == old.flow.remote &&
          dialog.flow.transport == old.flow.transport && own)
        dialog.flow = fresh.flow;
    });
  }
}

void Registrar::confirm(const Incoming& request, const std::vector<Binding>& bindings) {
  Message response = request.response(200, agent_.tokens().text());
  response.headers.remove("Record-Route");
  bool outbound = false;
  for (const Binding& each : bindings) {
    const auto left = std::chrono::ceil<std::chrono::seconds>(each.expires - agent_.timers().now());
    response.headers.add("Contact",
                         "<" + each.contact + ">;expires=" + std::to_string(left.count()) + each.parameters);
    outbound = outbound || (!each.reg_id.empty() && each.call_id == request.call_id());
  }
  if (request.headers().lists("Supported", "path")) response.headers.copy(request.headers(), "Path");
  if (outbound && request.headers().lists("Supported", "outbound"))
    response.headers.add("Require", "outbound");
  agent_.respond(request, std::move(response));
}

void Registrar::restore(const std::string& account, std::vector<Binding> bindings) {
  for (Binding& each : bindings) {
    each.flow.connection = 0;  // The number is now somebody else's.
    each.expires = std::min(each.expires, agent_.timers().now() + settings_.longest);
  }
  if (bindings.size() > settings_.max_devices)
    bindings.erase(bindings.begin(), bindings.end() - static_cast<std::ptrdiff_t>(settings_.max_devices));
  store(account, std::move(bindings));
}

void Registrar::store(const std::string& account, std::vector<Binding> bindings) {
  std::erase_if(bindings, [&](const Binding& each) { return each.expires <= agent_.timers().now(); });
  Entry& entry = accounts_[account];
  entry.bindings = std::move(bindings);
  entry.reachable = devices(account).size();
  if (!sweeping_.running()) {
    next_keep_alive_ = agent_.timers().now() + kNatInterval;
    sweeping_.start(kSweepInterval, [this] { sweep(); });
  }
  on_change_(account);
}

std::span<const Binding> Registrar::bindings(const std::string& account) const {
  const auto found = accounts_.find(account);
  return found != accounts_.end() ? found->second.bindings : std::span<const Binding>();
}

std::optional<Flow> Registrar::way_to(const Binding& binding) const {
  if (binding.expires <= agent_.timers().now()) return std::nullopt;
  const Flow& flow = binding.flow;
  if (!flow.reliable() || (flow.connection != 0 && agent_.network().is_open(flow.connection))) return flow;
  const std::optional<Address> listener = listener_of(binding);
  if (!listener) return std::nullopt;
  return Flow{.transport = flow.transport, .local = flow.local, .remote = *listener};
}

std::vector<Device> Registrar::devices(const std::string& account, bool secure) const {
  std::vector<Device> found;
  std::map<std::string_view, std::size_t> by_instance;
  const std::span<const Binding> all = bindings(account);
  for (auto binding = all.rbegin(); binding != all.rend(); ++binding) {
    const std::optional<Flow> flow = way_to(*binding);
    if (!flow || (secure && flow->transport != Transport::tls)) continue;
    const std::size_t index = binding->instance.empty()
                                  ? found.size()
                                  : by_instance.try_emplace(binding->instance, found.size()).first->second;
    Way way{binding->contact, binding->path, *flow, flow->reliable() && !listener_of(*binding)};
    if (index == found.size()) {
      found.push_back({std::move(way), {}});
    } else {
      found[index].spare.push_back(std::move(way));
    }
  }
  return found;
}

void Registrar::sweep() {
  const Time now = agent_.timers().now();
  const bool keeps_alive = now >= next_keep_alive_;
  if (keeps_alive) next_keep_alive_ = now + kNatInterval;
  bool any = false;
  for (auto& [account, entry] : accounts_) {
    const bool expired =
        std::erase_if(entry.bindings, [&](const Binding& each) { return each.expires <= now; }) > 0;
    const std::size_t reachable = devices(account).size();
    if (std::exchange(entry.reachable, reachable) != reachable || expired) on_change_(account);
    for (const Binding& each : entry.bindings) {
      if (keeps_alive && each.behind_nat && !each.flow.reliable())
        agent_.network().send(each.flow, "\r\n\r\n");
    }
    any = any || !entry.bindings.empty();
  }
  if (any) sweeping_.start(kSweepInterval, [this] { sweep(); });
}

}  // namespace tercet::sip
