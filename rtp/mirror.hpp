// Sends a peer's packets back to it (RFC 6849).
#pragma once

#include "rtp/session.hpp"

namespace tercet::rtp {

class Mirror final : private SessionHandler {
 public:
  /// `on_done` is called when as many packets have gone back as the stream allows.
  Mirror(Session& session, std::function<void()> on_done) : session_(session), on_done_(std::move(on_done)) {
    session.attach(*this);
  }

  void configure(const Loopback& loopback, bool enabled);

 private:
  void on_packet(const Packet& packet, Time arrival) override;
  void encapsulate(const Packet& packet, std::uint32_t clock, Time now);

  Session& session_;
  std::function<void()> on_done_;
  Loopback loopback_;
  bool enabled_ = false;
  std::size_t count_ = 0;
  std::uint32_t first_timestamp_ = 0;
  Time first_arrival_;
};

}  // namespace tercet::rtp
