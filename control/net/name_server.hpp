// One DNS server, or the hosts file, through c-ares. A reply may come before the call returns.
#pragma once

#include <optional>

#include "control/net/dns_cache.hpp"
#include "rtp/io/loop.hpp"

struct ares_channeldata;

namespace tercet::net {

struct NaptrRecord {
  int order;
  int preference;
  std::string service;
  std::string replacement;
};

struct SrvRecord {
  int priority;
  int weight;
  std::uint16_t port;
  std::string host;
};

class NameServer {
 public:
  template <class Record>
  using Reply = std::function<void(DnsAnswer<Record>)>;

  /// Without an address it is the hosts file, which always replies at once. Throws std::runtime_error.
  NameServer(rtp::Loop& loop, sip::Timers& timers, const std::optional<Address>& address);
  NameServer(const NameServer&) = delete;
  NameServer& operator=(const NameServer&) = delete;
  ~NameServer();

  [[nodiscard]] std::vector<Address> system_servers() const;

  void ask(const std::string& name, Reply<NaptrRecord> reply);
  void ask(const std::string& name, Reply<SrvRecord> reply);
  void ask(const std::string& name, Reply<Address> reply);

 private:
  void on_socket(int fd, bool wanted);
  void keep_polling();

  rtp::Loop& loop_;
  sip::Timers& timers_;
  sip::Timer timer_;
  std::map<int, rtp::Handle> sockets_;
  ares_channeldata* channel_ = nullptr;
};

}  // namespace tercet::net
