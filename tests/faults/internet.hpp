// A network in virtual time that loses, delays, reorders and repeats datagrams, by a seed.
#pragma once

#include <random>

#include "control/sip/network.hpp"
#include "control/sip/timers.hpp"
#include "rtp/session.hpp"
#include "tests/support/bottleneck.hpp"

namespace tercet::faults {

struct Weather {
  double loss = 0;
  double duplication = 0;
  double bursts_per_second = 0;  ///< Each cuts one port off for up to two seconds.
  Duration jitter{};
};

/// The last stretch to one port, or the first from it.
struct Access {
  test::Bottleneck bottleneck;
  Duration delay{};
  Duration jitter{};
  double loss = 0;
};

class Internet {
 public:
  using Handler = std::function<void(std::vector<std::uint8_t>& bytes, const Address& from)>;

  explicit Internet(std::uint64_t seed) : random(seed) {}

  void bind(const Address& address, Handler handler) { ports_[address.port()] = {std::move(handler)}; }
  void unbind(const Address& address) { ports_.erase(address.port()); }
  /// An even port that nobody has had.
  Address new_address() { return Address::loopback(false).with_port(last_port_ += 2); }
  void send(const Address& from, const Address& to, Bytes bytes);

  void after(Duration delay, std::function<void()> action) {
    events_.emplace(now + delay, std::move(action));
  }
  [[nodiscard]] Time deadline() const { return events_.empty() ? kNever : events_.begin()->first; }
  void advance();

  bool chance(double share) { return static_cast<double>(random() % 1'000'000) < share * 1e6; }
  Duration up_to(Duration most) {
    return Duration(static_cast<Duration::rep>(random() % static_cast<std::uint64_t>(most.count() + 1)));
  }

  Time now = Time() + 1000s;
  Weather weather;
  std::map<std::uint16_t, Access> downlinks;  ///< By port.
  std::map<std::uint16_t, Access> uplinks;
  std::mt19937_64 random;

 private:
  struct Port {
    Handler handler;
    Time cut_until;
    Time last_used;
  };

  std::map<std::uint16_t, Port> ports_;
  std::multimap<Time, std::function<void()>> events_;
  std::uint16_t last_port_ = 10000;
};

/// One host's SIP over UDP.
class SipPort final : public sip::Network {
 public:
  explicit SipPort(Internet& internet)
      : timers(internet.now), address(internet.new_address()), internet_(internet) {}

  void attach(sip::Receiver& receiver);
  void send(const sip::Flow& flow, std::string_view bytes) override {
    internet_.send(address, flow.remote, rtp::as_bytes(bytes));
  }
  void resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) override;
  [[nodiscard]] bool is_open(std::uint64_t /*connection*/) const override { return false; }

  sip::Timers timers;
  Address address;

 private:
  Internet& internet_;
};

/// One stream's pair of ports.
class MediaPorts final : public rtp::Link {
 public:
  explicit MediaPorts(Internet& internet) : address(internet.new_address()), internet_(internet) {}
  MediaPorts(const MediaPorts&) = delete;
  MediaPorts& operator=(const MediaPorts&) = delete;
  ~MediaPorts() override;

  /// What came before this has waited, as it does in a socket.
  void attach(rtp::Session& session, const std::function<void()>& after_each);
  void hold_arrivals();
  void send(rtp::Channel channel, Bytes bytes, const Address& to) override {
    internet_.send(of(channel), to, bytes);
  }
  void pin(const Address& peer) override { pinned_ = peer; }

  Address address;

 private:
  [[nodiscard]] Address of(rtp::Channel channel) const {
    return address.with_port(address.port() + (channel == rtp::Channel::rtcp ? 1 : 0));
  }

  Internet& internet_;
  Address pinned_;  ///< As on a connected socket, nobody else is heard.
  std::vector<std::tuple<rtp::Channel, std::vector<std::uint8_t>, Address>> waiting_;
};

}  // namespace tercet::faults
