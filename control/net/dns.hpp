// Names, from the hosts file, the cache or whichever server answers. A failure is an empty result. A callback
// may come before the call returns.
#pragma once

#include <deque>

#include "control/net/name_server.hpp"

namespace tercet::net {

class Dns {
 public:
  using Naptr = NaptrRecord;
  using Srv = SrvRecord;
  template <class Record>
  using Done = std::function<void(std::vector<Record>)>;

  /// How long a server has before the next is asked as well.
  static constexpr Duration kHeadStart = 150ms;

  /// With no `servers`, the system's are used. Throws std::runtime_error.
  Dns(rtp::Loop& loop, sip::Timers& timers, const std::vector<Address>& servers);
  Dns(const Dns&) = delete;
  Dns& operator=(const Dns&) = delete;

  /// With `hurry`, a slow answer counts as none.
  void naptr(const std::string& name, bool hurry, Done<Naptr> done);
  void srv(const std::string& name, bool hurry, Done<Srv> done);
  void addresses(const std::string& name, Done<Address> done);

  std::vector<Address> in_hosts_file(const std::string& name);

 private:
  struct Server {
    Server(rtp::Loop& loop, sip::Timers& timers, const Address& address) : link(loop, timers, address) {}
    NameServer link;
    bool silent = false;  ///< It gets no head start until it has answered again.
  };
  template <class Record>
  class Race;

  template <class Record>
  typename DnsCache<Record>::Ask asker();

  sip::Timers& timers_;
  DnsOutage outage_;
  DnsCache<Naptr> naptr_;
  DnsCache<Srv> srv_;
  DnsCache<Address> addresses_;
  NameServer hosts_;
  std::deque<Server> servers_;
};

}  // namespace tercet::net
