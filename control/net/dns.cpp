#include "control/net/dns.hpp"

#include <ares.h>
#include <arpa/nameser.h>

namespace tercet::net {
namespace {

constexpr std::size_t kMaxRecords = 16;

/// Takes back the callback that went through c-ares as a pointer. At shut-down it is only freed.
template <class Record>
void finish(void* callback, int status, std::vector<Record> records) {
  const std::unique_ptr<Dns::Done<Record>> done(static_cast<Dns::Done<Record>*>(callback));
  if (status != ARES_EDESTRUCTION) (*done)(std::move(records));
}

template <class Record, class Reply, int (*parse)(const unsigned char*, int, Reply**),
          Record (*convert)(const Reply&)>
void on_records(void* callback, int status, int /*timeouts*/, unsigned char* answer, int size) {
  std::vector<Record> records;
  Reply* replies = nullptr;
  if (status == ARES_SUCCESS && parse(answer, size, &replies) == ARES_SUCCESS) {
    for (const Reply* each = replies; each != nullptr && records.size() < kMaxRecords; each = each->next)
      records.push_back(convert(*each));
    ares_free_data(replies);
  }
  finish(callback, status, std::move(records));
}

Dns::Naptr to_naptr(const ares_naptr_reply& reply) {
  return {reply.order, reply.preference, reinterpret_cast<const char*>(reply.service), reply.replacement};
}

Dns::Srv to_srv(const ares_srv_reply& reply) {
  return {reply.priority, reply.weight, reply.port, reply.host};
}

void on_addresses(void* callback, int status, int /*timeouts*/, ares_addrinfo* result) {
  std::vector<Address> addresses;
  if (result != nullptr) {
    for (const auto* node = result->nodes; node != nullptr && addresses.size() < kMaxRecords;
         node = node->ai_next)
      addresses.emplace_back(node->ai_addr);
    ares_freeaddrinfo(result);
  }
  finish(callback, status, std::move(addresses));
}

}  // namespace

Dns::Dns(rtp::Loop& loop, sip::Timers& timers, const std::vector<Address>& servers)
    : loop_(loop), timers_(timers), timer_(timers) {
  ares_options options{};
  options.timeout = 1000;
  options.tries = 2;
  options.sock_state_cb_data = this;
  options.sock_state_cb = [](void* self, ares_socket_t fd, int readable, int writable) {
    static_cast<Dns*>(self)->on_socket(fd, readable != 0 || writable != 0);
  };
  int status =
      ares_init_options(&channel_, &options, ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
  std::string list;
  for (const Address& server : servers) list += (list.empty() ? "" : ",") + server.to_string();
  if (status == ARES_SUCCESS && !list.empty()) status = ares_set_servers_ports_csv(channel_, list.c_str());
  if (status != ARES_SUCCESS)
    throw std::runtime_error(std::string("cannot set up DNS: ") + ares_strerror(status));
}

Dns::~Dns() { ares_destroy(channel_); }

void Dns::on_socket(int fd, bool wanted) {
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
void Dns::keep_polling() {
  timer_.start(50ms, [this] {
    std::vector<int> open;
    open.reserve(sockets_.size());
    for (const auto& [fd, watch] : sockets_) open.push_back(fd);
    for (const int fd : open) ares_process_fd(channel_, ARES_SOCKET_BAD, fd);
    if (!sockets_.empty()) keep_polling();
  });
}

void Dns::naptr(const std::string& name, Done<Naptr> done) {
  ares_query(channel_, name.c_str(), ns_c_in, ns_t_naptr,
             on_records<Naptr, ares_naptr_reply, ares_parse_naptr_reply, to_naptr>,
             new Done<Naptr>(std::move(done)));
}

void Dns::srv(const std::string& name, Done<Srv> done) {
  ares_query(channel_, name.c_str(), ns_c_in, ns_t_srv,
             on_records<Srv, ares_srv_reply, ares_parse_srv_reply, to_srv>, new Done<Srv>(std::move(done)));
}

void Dns::addresses(const std::string& name, Done<Address> done) {
  const ares_addrinfo_hints hints{.ai_flags = ARES_AI_NOSORT, .ai_family = AF_UNSPEC};
  ares_getaddrinfo(channel_, name.c_str(), nullptr, &hints, on_addresses, new Done<Address>(std::move(done)));
}

}  // namespace tercet::net
