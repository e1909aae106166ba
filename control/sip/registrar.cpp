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

bool is_stale(const Incoming& request, const Binding& binding) {
  return binding.call_id == request.call_id() && request.cseq.number <= binding.cseq;
}

/// Where the phone listens, if that is on the host that it connected from.
std::optional<Address> listener_of(const Binding& binding) {
  const std::optional<Uri> hop =
      binding.path.empty() ? Uri::parse(binding.contact) : uri_of(binding.path.front());
  if (!hop || binding.behind_nat || binding.flow.transport != Transport::tcp) return std::nullopt;
  const auto address =
      Address::from_host(hop->host, hop->port != 0 ? hop->port : default_port(Transport::tcp));
  // The port of the connection itself is gone with it.
  return address && address->same_host(binding.flow.remote) && *address != binding.flow.remote ? address
                                                                                               : std::nullopt;
}

}  // namespace

std::optional<Refusal> Registrar::apply(const Incoming& request, std::string_view contact,
                                        std::vector<Binding>& bindings) const {
  std::optional<NameAddress> address = NameAddress::parse(contact);
  const std::optional<Uri> uri = address ? Uri::parse(address->uri) : std::nullopt;
  if (!uri || !uri->is_sip()) return Refusal{400, "a Contact must be a sip or sips URI"};
  const Headers& headers = request.headers();
  Duration lifetime = lifetime_in(address->parameters.get("expires"))
                          .value_or(lifetime_in(headers.get("Expires")).value_or(settings_.longest));
  address->parameters.remove("expires");

  const std::vector<std::string_view> path = headers.list("Path");
  const bool neighbour = headers.list("Via").size() == 1;
  Binding binding{
      .contact = well_formed_uri(uri->headers.all().empty() ? address->uri : uri->to_string()),
      .parameters = well_formed(address->parameters),
      .instance = std::string(address->parameters.get("+sip.instance")),
      .flow = request.flow.reliable() || request.behind_nat() ? request.flow : request.reply_flow(),
      .behind_nat = request.behind_nat(),
      .call_id = std::string(request.call_id()),
      .cseq = request.cseq.number};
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

  const auto replaced = [&](const Binding& old) {
    if (!binding.instance.empty() && old.instance == binding.instance) return old.reg_id == binding.reg_id;
    // Phones behind different NATs can have one private address.
    const bool elsewhere =
        old.behind_nat && old.call_id != binding.call_id && !old.flow.remote.same_host(binding.flow.remote);
    return same_contact(old.contact, binding.contact) && (!elsewhere || lifetime == 0s) &&
           old.reg_id == binding.reg_id && (old.reg_id.empty() || old.instance == binding.instance);
  };
  std::erase_if(bindings, replaced);
  if (lifetime == 0s) return std::nullopt;
  if (binding.flow.reliable() && !listener_of(binding)) lifetime = std::min(lifetime, kLongestForConnection);
  binding.expires = agent_.timers().now() + std::min(lifetime, settings_.longest);
  bindings.push_back(std::move(binding));
  return std::nullopt;
}

std::optional<Refusal> Registrar::handle(const Incoming& request, const std::string& account) {
  const Headers& headers = request.headers();
  const std::vector<std::string_view> contacts = headers.list("Contact");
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
    for (const std::string_view contact : contacts) {
      if (auto refusal = apply(request, contact, next)) return refusal;
    }
  }
  // A phone that keeps restarting on new ports must not lock its user out, so the stalest binding gives way.
  while (next.size() > settings_.max_devices) {
    const auto dead = std::ranges::find_if(next, [&](const Binding& each) { return !way_to(each); });
    next.erase(dead != next.end() ? dead : next.begin());
  }
  confirm(request, next);
  if (!contacts.empty() && (knows(account) || !next.empty())) restore(account, std::move(next));
  return std::nullopt;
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
  std::erase_if(bindings, [&](const Binding& each) { return each.expires <= agent_.timers().now(); });
  Entry& entry = accounts_[account];
  entry.bindings = std::move(bindings);
  entry.reachable = devices(account).size();
  if (!sweeping_.running()) sweeping_.start(kSweepInterval, [this] { sweep(); });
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

std::vector<Device> Registrar::devices(const std::string& account) const {
  std::vector<Device> found;
  std::vector<std::string_view> instances;
  const std::span<const Binding> all = bindings(account);
  for (auto binding = all.rbegin(); binding != all.rend(); ++binding) {
    const std::optional<Flow> way = way_to(*binding);
    if (!way || std::ranges::count(instances, binding->instance) > 0) continue;
    if (!binding->instance.empty()) instances.emplace_back(binding->instance);
    found.push_back({binding->contact, binding->path, *way});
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
