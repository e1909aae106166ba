// DNS through c-ares. A failure is an empty result. A callback may come before the call returns.
#pragma once

#include <map>

#include "control/sip/timers.hpp"
#include "rtp/io/loop.hpp"

struct ares_channeldata;

namespace tercet::net {

class Dns {
 public:
  struct Naptr {
    int order;
    int preference;
    std::string service;
    std::string replacement;
  };
  struct Srv {
    int priority;
    int weight;
    std::uint16_t port;
    std::string host;
  };
  template <class Record>
  using Done = std::function<void(std::vector<Record>)>;

  /// With no `servers`, the system's are used. Throws std::runtime_error.
  Dns(rtp::Loop& loop, sip::Timers& timers, const std::vector<Address>& servers);
  Dns(const Dns&) = delete;
  Dns& operator=(const Dns&) = delete;
  ~Dns();

  void naptr(const std::string& name, Done<Naptr> done);
  void srv(const std::string& name, Done<Srv> done);
  void addresses(const std::string& name, Done<Address> done);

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
