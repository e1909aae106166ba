// One of a phone's streams on real sockets, optionally losing packets on purpose.
#pragma once

#include "rtp/io/loop.hpp"
#include "rtp/io/port_pool.hpp"
#include "rtp/session.hpp"

namespace tercet::phone {

class Line final : private rtp::Link, private rtp::DatagramSink {
 public:
  /// `loss` is the share of RTP packets dropped in each direction, from 0 to 1.
  Line(rtp::SocketPair sockets, const rtp::Session::Setup& setup, double loss, std::uint64_t loss_seed);
  Line(const Line&) = delete;
  Line& operator=(const Line&) = delete;

  /// Begins to read, unless it has already. The session must have its handler.
  void start(rtp::Loop& loop);
  void read();

  rtp::Session& session() { return session_; }
  [[nodiscard]] std::uint16_t port() const { return sockets_.port; }
  [[nodiscard]] std::uint64_t packets() const { return packets_; }
  [[nodiscard]] std::uint64_t dropped() const { return dropped_; }

 private:
  void send(rtp::Channel channel, Bytes bytes, const Address& to) override;
  void on_datagram(const rtp::Datagram& datagram) override;
  bool drops(Bytes bytes, std::mt19937_64& random);

  rtp::SocketPair sockets_;
  rtp::TrafficCounters counters_;
  rtp::Session session_;
  std::bernoulli_distribution loss_;
  std::mt19937_64 outgoing_random_;
  std::mt19937_64 incoming_random_;
  std::uint64_t packets_ = 0;
  std::uint64_t dropped_ = 0;
  rtp::Channel reading_ = rtp::Channel::rtp;
  std::array<rtp::Handle, 2> watches_;
};

}  // namespace tercet::phone
