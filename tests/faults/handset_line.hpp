// One RTP stream of a simulated phone. It has none of the bridge's own logic, only its wire formats.
#pragma once

#include "rtp/secure/srtp.hpp"
#include "tests/faults/habits.hpp"

namespace tercet::faults {

class HandsetLine {
 public:
  using OnPacket = std::function<void(const rtp::Packet& packet)>;

  HandsetLine(Internet& internet, const Habits& habits, int clock_rate, OnPacket on_packet);
  HandsetLine(const HandsetLine&) = delete;
  HandsetLine& operator=(const HandsetLine&) = delete;
  ~HandsetLine() { close_port(); }

  /// For an offer or answer after which it will start again.
  void prepare_restart();
  /// Its lines for the SDP, after the formats.
  [[nodiscard]] std::string attributes() const;
  [[nodiscard]] std::uint16_t named_port() const { return named_.port(); }
  /// `crypto` is the value of the bridge's `a=crypto`, if there is one.
  void aim(const Address& bridge, std::string_view crypto);

  /// With a new receiver, and whatever numbers its habits say.
  void start();
  void stop() { running_ = false; }
  [[nodiscard]] bool running() const { return running_; }
  /// Whether the bridge has had every chance to know where it listens.
  [[nodiscard]] bool kept_its_port() const { return port_is_open_ && !habits_.new_port; }
  /// The NAT forgets its port.
  void rebind();
  void take_new_ssrc() { ssrc_ = static_cast<std::uint32_t>(internet_.random()); }

  [[nodiscard]] std::uint32_t timestamp() const;
  /// One copy arrives after each of the `delays`.
  void send(rtp::PayloadType type, Bytes payload, std::uint32_t timestamp,
            const std::vector<Duration>& delays);
  void report();
  /// For the reports. The owner says, since it may lose packets itself.
  void note_received(const rtp::Packet& packet) { highest_ = {packet.ssrc, packet.sequence}; }

  /// Sees RTP that reaches the port, whether the stream runs or not.
  std::function<void(Bytes datagram)> on_arrival;

 private:
  void open_port();
  void close_port();
  void transmit(std::vector<std::uint8_t> bytes, bool rtcp, const std::vector<Duration>& delays);

  Internet& internet_;
  const Habits& habits_;
  int clock_rate_;
  OnPacket on_packet_;
  Address named_;
  Address outside_;
  Address bridge_;
  bool port_is_open_ = false;
  bool running_ = false;
  bool has_run_ = false;
  std::uint32_t ssrc_;
  std::uint16_t sequence_ = 0;
  std::uint32_t packets_ = 0;
  Time epoch_;
  std::optional<std::pair<std::uint32_t, std::uint16_t>> highest_;
  rtp::SrtpKey own_key_;
  rtp::SrtpKey their_key_;
  std::optional<rtp::SrtpSender> protector_;
  rtp::SrtpReceiver unprotector_;
};

}  // namespace tercet::faults
