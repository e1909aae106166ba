#include "control/net/name_server.hpp"

#include <ares.h>
#include <arpa/nameser.h>

#include <cstring>

namespace tercet::net {
namespace {

constexpr std::size_t kMaxRecords = 16;

/// Takes back the callback that went through c-ares as a pointer. At shut-down it is only freed.
template <class Record>
void finish(void* callback, int status, DnsAnswer<Record> answer) {
  const std::unique_ptr<NameServer::Reply<Record>> reply(static_cast<NameServer::Reply<Record>*>(callback));
  answer.definite = status == ARES_SUCCESS || status == ARES_ENODATA || status == ARES_ENOTFOUND;
  if (status != ARES_EDESTRUCTION) (*reply)(std::move(answer));
}

/// The least time to live in a response's answers, which c-ares gives only for addresses.
Duration lifetime_of(const unsigned char* response, int size) {
  ns_msg message{};
  if (ns_initparse(response, size, &message) != 0) return {};
  std::uint32_t least = INT32_MAX;
  ns_rr record{};
  for (int index = 0; ns_parserr(&message, ns_s_an, index, &record) == 0; ++index)
    least = std::min(least, record.ttl);
  return std::chrono::seconds(least);
}

template <class Record, class Parsed, int (*parse)(const unsigned char*, int, Parsed**),
          Record (*convert)(const Parsed&)>
void on_records(void* callback, int status, int /*timeouts*/, unsigned char* response, int size) {
  DnsAnswer<Record> answer;
  Parsed* parsed = nullptr;
  if (status == ARES_SUCCESS) status = parse(response, size, &parsed);
  if (status == ARES_SUCCESS) {
    for (const Parsed* each = parsed; each != nullptr && answer.records.size() < kMaxRecords;
         each = each->next)
      answer.records.push_back(convert(*each));
    answer.lifetime = lifetime_of(response, size);
    ares_free_data(parsed);
  }
  finish(callback, status, std::move(answer));
}

NaptrRecord to_naptr(const ares_naptr_reply& reply) {
  return {reply.order, reply.preference, reinterpret_cast<const char*>(reply.service), reply.replacement};
}

SrvRecord to_srv(const ares_srv_reply& reply) {
  return {reply.priority, reply.weight, reply.port, reply.host};
}

void on_addresses(void* callback, int status, int /*timeouts*/, ares_addrinfo* result) {
  DnsAnswer<Address> answer;
  if (result != nullptr) {
    int least = INT32_MAX;
    for (const auto* node = result->nodes; node != nullptr && answer.records.size() < kMaxRecords;
         node = node->ai_next) {
      answer.records.emplace_back(node->ai_addr);
      least = std::min(least, node->ai_ttl);
    }
    for (const auto* alias = result->cnames; alias != nullptr; alias = alias->next)
      least = std::min(least, alias->ttl);
    answer.lifetime = std::chrono::seconds(std::max(least, 0));
    ares_freeaddrinfo(result);
  }
  finish(callback, status, std::move(answer));
}

Address server_address(const ares_addr_port_node& server) {
  const sockaddr_in v4{.sin_family = AF_INET, .sin_addr = server.addr.addr4};
  sockaddr_in6 raw{.sin6_family = AF_INET6};
  if (server.family == AF_INET6) {
    std::memcpy(&raw.sin6_addr, &server.addr.addr6, sizeof raw.sin6_addr);
  } else {
    std::memcpy(&raw, &v4, sizeof v4);
  }
  return Address(reinterpret_cast<const sockaddr*>(&raw))
      .with_port(static_cast<std::uint16_t>(server.udp_port != 0 ? server.udp_port : NS_DEFAULTPORT));
}

}  // namespace

NameServer::NameServer(rtp::Loop& loop, sip::Timers& timers, const std::optional<Address>& address)
    : loop_(loop), timers_(timers), timer_(timers) {
  std::string lookups = address ? "b" : "f";
  ares_options options{};
  options.timeout = 1000;
  options.tries = 2;
  options.lookups = lookups.data();
  options.sock_state_cb_data = this;
  options.sock_state_cb = [](void* self, ares_socket_t fd, int readable, int writable) {
    static_cast<NameServer*>(self)->on_socket(fd, readable != 0 || writable != 0);
  };
  int status = ares_init_options(
      &channel_, &options, ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB);
  if (status == ARES_SUCCESS && address)
    status = ares_set_servers_ports_csv(channel_, address->to_string().c_str());
  if (status != ARES_SUCCESS)
    throw std::runtime_error(std::string("cannot set up DNS: ") + ares_strerror(status));
}

NameServer::~NameServer() { ares_destroy(channel_); }

std::vector<Address> NameServer::system_servers() const {
  std::vector<Address> addresses;
  ares_addr_port_node* servers = nullptr;
  ares_get_servers_ports(channel_, &servers);
  for (const auto* each = servers; each != nullptr; each = each->next)
    addresses.push_back(server_address(*each));
  ares_free_data(servers);
  return addresses;
}

void NameServer::on_socket(int fd, bool wanted) {
  if (!wanted) {
    sockets_.erase(fd);
  } else if (!sockets_.contains(fd)) {
    sockets_[fd] = rtp::Handle::readable(loop_, fd, [this, fd] {
      timers_.set_now(Clock::now());
      ares_process_fd(channel_, fd, ARES_SOCKET_BAD);
    });
    if (!timer_.running()) keep_polling();
  }
}

/// Drives c-ares's time-outs, and its rare writes on TCP, while it has a socket open.
void NameServer::keep_polling() {
  timer_.start(50ms, [this] {
    std::vector<int> open;
    open.reserve(sockets_.size());
    for (const auto& [fd, watch] : sockets_) open.push_back(fd);
    for (const int fd : open) ares_process_fd(channel_, ARES_SOCKET_BAD, fd);
    if (!sockets_.empty()) keep_polling();
  });
}

void NameServer::ask(const std::string& name, Reply<NaptrRecord> reply) {
  ares_query(channel_, name.c_str(), ns_c_in, ns_t_naptr,
             on_records<NaptrRecord, ares_naptr_reply, ares_parse_naptr_reply, to_naptr>,
             new Reply<NaptrRecord>(std::move(reply)));
}

void NameServer::ask(const std::string& name, Reply<SrvRecord> reply) {
  ares_query(channel_, name.c_str(), ns_c_in, ns_t_srv,
             on_records<SrvRecord, ares_srv_reply, ares_parse_srv_reply, to_srv>,
             new Reply<SrvRecord>(std::move(reply)));
}

void NameServer::ask(const std::string& name, Reply<Address> reply) {
  const ares_addrinfo_hints hints{.ai_flags = ARES_AI_NOSORT | ARES_AI_ENVHOSTS, .ai_family = AF_UNSPEC};
  ares_getaddrinfo(channel_, name.c_str(), nullptr, &hints, on_addresses,
                   new Reply<Address>(std::move(reply)));
}

}  // namespace tercet::net
