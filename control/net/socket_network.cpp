#include "control/net/socket_network.hpp"

#include <algorithm>

#include "control/net/locator.hpp"
#include "control/net/stun.hpp"
#include "rtp/wire.hpp"

namespace tercet::net {
namespace {

using sip::Transport;

/// A TLS connection serves only the name that its certificate was checked against.
std::string destination_of(const sip::Flow& flow) {
  if (flow.transport != Transport::tls) return flow.remote.to_string();
  return flow.remote.to_string() + " " + (flow.host.empty() ? flow.remote.host() : flow.host);
}

}  // namespace

SocketNetwork::SocketNetwork(rtp::Loop& loop, NetworkSettings settings)
    : loop_(loop),
      settings_(std::move(settings)),
      timers_(Clock::now()),
      deferred_timer_(timers_),
      alarm_(loop, [this] { timers_.advance(Clock::now()); }),
      before_sleep_(rtp::Handle::before_sleep(loop, [this] { alarm_.set(timers_.deadline()); })) {
  reload_tls(settings_.tls);
  for (Address& address : settings_.listen) listen(address);
  for (Address& address : settings_.listen_tls) {
    try {
      address = listen_stream(address, Transport::tls).address();
    } catch (const std::system_error& error) {
      throw ListenError(error.code(), address, true);
    }
  }
}

void SocketNetwork::reload_tls(const TlsSettings& tls) {
  std::optional<TlsContext> server;
  std::optional<TlsContext> client;
  if (!settings_.listen_tls.empty()) server.emplace(tls, true);
  // The system's authorities are slow to load, so they wait until they are needed.
  if (!tls.ca.empty() || !tls.certificate.empty()) client.emplace(tls, false);
  tls_server_ = std::move(server);
  tls_client_ = std::move(client);
  settings_.tls = tls;
}

void SocketNetwork::listen(Address& address) {
  const UdpPort::Handlers handlers{
      .on_datagram =
          [this](std::string_view bytes, const Address& from, const Address& to) {
            timers_.advance(Clock::now());
            const sip::Flow flow{.local = to, .remote = from};
            if (const std::optional<std::string> response = answer_stun(bytes, from)) {
              send(flow, *response);
            } else if (auto parsed = sip::parse_datagram(bytes)) {
              receiver_->receive(std::move(*parsed), flow);
            }
          },
      .on_unreachable =
          [this](const Address& remote, int error) {
            report_unreachable({.remote = remote}, std::system_category().message(error));
          }};
  const std::size_t ports = udp_.size();
  // A port that the kernel picked for UDP may be taken for TCP.
  for (int tries = address.port() == 0 ? 20 : 1;;) {
    try {
      address =
          listen_stream(udp_.emplace_back(loop_, address, handlers).address(), Transport::tcp).address();
      return;
    } catch (const std::system_error& error) {
      if (udp_.size() > ports) udp_.pop_back();
      if (--tries == 0) throw ListenError(error.code(), address, false);
    }
  }
}

const TcpListener& SocketNetwork::listen_stream(const Address& address, Transport transport) {
  return listeners_.emplace_back(
      loop_, address, [this, transport](TcpHandle socket, const Address& remote, const Address& local) {
        timers_.set_now(Clock::now());
        if (connections_.size() >= settings_.max_connections) make_room();
        add_connection(std::move(socket), {transport, local, remote});
      });
}

void SocketNetwork::make_room() {
  struct Host {
    std::size_t count = 0;
    Connection* least_used = nullptr;
  };
  std::map<std::string_view, Host> hosts;
  const auto use = [](const Connection& each) {
    return std::pair(each.last_message(), each.flow().connection);
  };
  std::size_t incoming = 0;
  for (auto& [id, connection] : connections_) {
    if (connection.outgoing() || !connection.open()) continue;
    const Address& remote = connection.flow().remote;
    Host& host = hosts[rtp::as_text({remote.octets(), remote.is_v6() ? 8U : 4U})];
    ++incoming;
    if (host.count++ == 0 || use(connection) < use(*host.least_used)) host.least_used = &connection;
  }
  if (incoming < settings_.max_connections) return;
  const auto greediest = std::ranges::max_element(hosts, [&](const auto& one, const auto& other) {
    return std::pair(one.second.count, use(*other.second.least_used)) <
           std::pair(other.second.count, use(*one.second.least_used));
  });
  on_closed(*greediest->second.least_used, "too many connections");
}

Connection& SocketNetwork::add_connection(TcpHandle accepted, sip::Flow flow) {
  std::optional<TlsContext>& context = accepted ? tls_server_ : tls_client_;
  if (flow.transport == Transport::tls && !context) context.emplace(settings_.tls, false);
  const TlsContext* tls = flow.transport == Transport::tls && context ? &*context : nullptr;
  flow.connection = ++last_connection_;
  flow.certified = false;
  if (!accepted) outgoing_[destination_of(flow)] = flow.connection;
  Connection::Handlers handlers{
      [this](sip::Parsed parsed, const sip::Flow& from) { receiver_->receive(std::move(parsed), from); },
      [this](const Connection& closed, const std::string& cause) { on_closed(closed, cause); }};
  return connections_
      .try_emplace(last_connection_, loop_, timers_, std::move(accepted), std::move(flow), tls,
                   std::move(handlers))
      .first->second;
}

void SocketNetwork::on_closed(const Connection& connection, const std::string& cause) {
  const sip::Flow& flow = connection.flow();
  const Transport transport = flow.transport;
  const Address remote = flow.remote;
  const auto outgoing = outgoing_.find(destination_of(flow));
  const bool replaced = outgoing != outgoing_.end() && outgoing->second != flow.connection;
  if (outgoing != outgoing_.end() && !replaced) outgoing_.erase(outgoing);
  connections_.erase(connections_.find(flow.connection));
  if (!replaced) receiver_->unreachable(transport, remote, cause);
}

bool SocketNetwork::is_open(std::uint64_t connection) const {
  const auto found = connections_.find(connection);
  return found != connections_.end() && found->second.open();
}

void SocketNetwork::send(const sip::Flow& flow, std::string_view bytes) {
  if (flow.reliable()) {
    const auto outgoing = is_open(flow.connection) ? outgoing_.end() : outgoing_.find(destination_of(flow));
    const std::uint64_t id = outgoing != outgoing_.end() ? outgoing->second : flow.connection;
    if (is_open(id)) {
      connections_.at(id).send(bytes);
    } else if (connections_.size() <
               2 * settings_.max_connections) {  // Callers cannot use up what dial-outs need.
      add_connection(nullptr, flow).send(bytes);
    } else {
      report_unreachable(flow, "too many connections");
    }
    return;
  }
  const auto port = std::ranges::find_if(udp_, [&](const UdpPort& each) {
    const Address& bound = each.address();
    return bound == flow.local ||
           (bound.is_any() && bound.port() == flow.local.port() && bound.is_v6() == flow.local.is_v6());
  });
  const int error = port != udp_.end() ? port->send(bytes, flow.local, flow.remote) : EADDRNOTAVAIL;
  if (error != 0) report_unreachable(flow, std::system_category().message(error));
}

Address SocketNetwork::local_for(const sip::Flow& flow) const {
  const bool own_listener = flow.transport == Transport::tls && !settings_.listen_tls.empty();
  const std::vector<Address>& listening = own_listener ? settings_.listen_tls : settings_.listen;
  const bool one_choice = listening.size() == 1 && !listening[0].is_any();
  const Address routed = one_choice ? Address() : rtp::local_address_towards(flow.remote);
  Address best;
  for (const Address& address : listening) {
    if (address.is_v6() != flow.remote.is_v6() || (address.is_loopback() && !flow.remote.is_loopback()))
      continue;
    if (routed && (address.is_any() || address.same_host(routed))) return routed.with_port(address.port());
    if (!best && !address.is_any()) best = address;
  }
  return best;
}

void SocketNetwork::resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) {
  const auto dns = [this]() -> Dns& {
    return dns_ ? *dns_ : dns_.emplace(loop_, timers_, settings_.dns_servers);
  };
  const auto seed = static_cast<std::uint64_t>(timers_.now().time_since_epoch().count());
  locate(uri, dns, seed, [this, then = std::move(done)](std::vector<sip::Flow> flows) {
    for (sip::Flow& flow : flows) flow.local = local_for(flow);
    std::erase_if(flows, [](const sip::Flow& flow) {
      return !flow.local || flow.remote.is_any() || flow.remote.is_multicast();
    });
    defer([then, found = std::move(flows)] { then(found); });
  });
}

void SocketNetwork::report_unreachable(const sip::Flow& flow, std::string cause) {
  defer([this, flow, why = std::move(cause)] { receiver_->unreachable(flow.transport, flow.remote, why); });
}

void SocketNetwork::defer(std::function<void()> task) {
  deferred_.push_back(std::move(task));
  if (deferred_timer_.running()) return;
  deferred_timer_.start(0s, [this] {
    for (const auto& each : std::exchange(deferred_, {})) each();
  });
}

}  // namespace tercet::net
