// One RTP session with one peer: who the peer is, our sequence numbers, and RTCP in both directions.
#pragma once

#include <bitset>
#include <functional>
#include <random>
#include <string>

#include "rtp/continuity.hpp"
#include "rtp/counters.hpp"
#include "rtp/flow_watch.hpp"
#include "rtp/latch.hpp"
#include "rtp/link.hpp"
#include "rtp/prefetch.hpp"
#include "rtp/quality.hpp"
#include "rtp/reception.hpp"

namespace tercet::rtp {

class Protection;

/// The medium on top of a session. Report blocks reach it only if they are about our own stream.
class SessionHandler : public RtcpHandler {
 public:
  /// Packets of unknown payload types arrive too: they use up sequence numbers. Late ones of a former series
  /// come only for text.
  virtual void on_packet(const Packet& packet, Time arrival) = 0;
  /// The next packet is the first of a new series.
  virtual void on_restart() {}
  /// RTCP has come from the peer, and its parts follow.
  virtual void on_rtcp() {}
  /// The peer turns out to be elsewhere than where packets have been going.
  virtual void on_redirect() {}
  /// A packet from the peer's own port could not be decrypted, and was no repeat.
  virtual void on_undecipherable(Time /*arrival*/) {}
  /// Whether the next tick can do without further packets.
  [[nodiscard]] virtual bool satisfied() const { return false; }
  /// Adds the sources that our stream relays to a report.
  virtual void describe_sources(RtcpWriter& /*writer*/) {}
};

/// Is shown a session's RTP and RTCP, as they are without encryption.
class Witness {
 public:
  virtual ~Witness() = default;
  virtual void on_datagram(Channel channel, bool sent, Bytes plain, const Address& peer, Time time) = 0;
};

class Session final : private RtcpHandler {
 public:
  enum class News : std::uint8_t { peer_ssrc, wrong_certificate, quality, trouble };

  struct Setup {
    Medium medium = Medium::audio;
    std::uint64_t seed = 0;  ///< For the SSRC, the starting numbers and report times.
    std::string cname;
    std::string name;
    Duration wall_clock{};  ///< See wall_clock_offset().
    std::function<void(News)> tell;
  };

  Session(Setup setup, Link& link, TrafficCounters& counters);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() override;

  void attach(SessionHandler& handler) { handler_ = &handler; }
  /// It sees what is taken from the peer and, if `with_sent`, our own RTP.
  void show_to(Witness* witness, bool with_sent) {
    witness_ = witness;
    shows_sent_ = witness != nullptr && with_sent;
  }
  void configure(const StreamConfig& config, Time now);
  /// An offer or answer has passed, after which a phone may start all over. configure() implies it.
  void expect_restart(Time now);
  void expect_new_device() { latch_.expect_new_device(); }
  void receive(Channel channel, const Datagram& datagram);
  [[nodiscard]] bool satisfied() const { return handler_->satisfied(); }
  void prefetch() const {
    tercet::prefetch(this, continuity_.busy_end());
    tercet::prefetch(&latch_, latch_.busy_end());
  }

  /// Sends under our SSRC with the next sequence number. `clock_now` is what our RTP clock reads at `now`.
  void send(Packet packet, std::uint32_t clock_now, Time now);
  /// Sends a packet again, under its own sequence number.
  void resend(Packet packet);
  /// The same for video, but in the stream for retransmissions (RFC 4588) if there is one.
  void repair(Packet packet);
  /// The same as resend(), to the peer's new address alone.
  void forward(Packet packet);
  void skip_sequence() { ++sequence_; }

  void send_report(Time now);
  void request_keyframe(bool as_fir, Time now);
  void request_packets(std::span<const std::uint16_t> missing, Time now);
  void request_bitrate(BitrateLimit kind, int bitrate, Time now);
  /// Sends BYE.
  void close(Time now);

  /// Lets the link connect its socket while the peer is steady. Call it regularly.
  void update_pin(Time now);

  /// False while DTLS has not given us keys.
  [[nodiscard]] bool can_send() const;
  [[nodiscard]] bool is_protected() const { return protection_ != nullptr; }

  [[nodiscard]] Time deadline() const;
  void advance(Time now);

  [[nodiscard]] std::uint32_t ssrc() const { return ssrc_; }
  [[nodiscard]] int clock_rate() const { return clock_rate_; }
  [[nodiscard]] const Quality& quality() const { return quality_; }
  [[nodiscard]] Trouble trouble() const {
    return watch_.trouble() == Trouble::none && echoes_ ? Trouble::echo : watch_.trouble();
  }
  /// For the medium to say, since that takes its content.
  void note_echo(bool echoes) {
    echoes_ = echoes;
    tell_of_trouble();
  }
  void note_video(const Quality::Video& video) {
    quality_.video = video;
    quality_is_new_ = true;
  }
  [[nodiscard]] std::uint16_t next_sequence() const { return sequence_; }
  [[nodiscard]] std::uint32_t first_timestamp() const { return first_timestamp_; }
  [[nodiscard]] std::optional<std::uint32_t> peer_ssrc() const { return reception_.ssrc(); }
  /// When the peer captured what has this timestamp, on its own clock; nothing until it has sent a report.
  [[nodiscard]] std::optional<Duration> capture_time(std::uint32_t timestamp) const {
    return reception_.capture_time(timestamp, clock_rate_);
  }
  [[nodiscard]] bool rtcp_mux() const { return latch_.path().rtcp_mux; }
  /// Whether an SSRC in the RTCP now being handled is the peer's own, as opposed to a source it relays.
  [[nodiscard]] bool is_peer(std::uint32_t ssrc) const {
    return ssrc == reporter_ || ssrc == reception_.ssrc();
  }
  [[nodiscard]] std::uint32_t reporter() const { return reporter_; }
  [[nodiscard]] bool behind_nat() const { return latch_.destination() != latch_.path().rtp; }
  /// Whether the peer's last RTP came from where ours goes.
  [[nodiscard]] bool heard_at_destination() const { return heard_at_destination_; }
  /// When the peer's last datagram arrived.
  [[nodiscard]] Time last_heard() const { return last_heard_; }

 private:
  void on_sender_info(std::uint32_t ssrc, const SenderInfo& info) override;
  void on_report(const ReportBlock& block) override;
  void on_description(const SourceDescription& source) override { handler_->on_description(source); }
  void on_bye(std::uint32_t ssrc) override { handler_->on_bye(ssrc); }
  void on_keyframe_request(std::optional<std::uint8_t> fir_number) override;

  void on_nack(std::uint16_t sequence) override { handler_->on_nack(sequence); }
  void on_bitrate_limit(BitrateLimit kind, int bitrate) override;
  void on_arrivals(const Arrivals& arrivals) override { handler_->on_arrivals(arrivals); }

  bool receive_protected(Channel channel, const Datagram& datagram, bool rtcp);
  bool receive_rtp(const Datagram& datagram);
  bool receive_repair(Packet& packet, const Datagram& datagram);
  void tell_of_peer(std::uint32_t ssrc);
  void tell_of_trouble() {
    if (std::exchange(told_trouble_, trouble()) != trouble() && setup_.tell) setup_.tell(News::trouble);
  }
  void note_refusal(const Datagram& datagram, bool undecipherable);
  void take_new_ssrc();
  void transmit(Packet& packet, std::uint32_t ssrc, const Address* second);
  bool receive_rtcp(const Datagram& datagram);
  void note_quality(const ReportBlock& block, std::optional<Quality::Direction>& direction);
  [[nodiscard]] std::uint32_t rtx_ssrc() const { return ssrc_ ^ 0x55555555; }
  RtcpWriter begin_report(Time now);
  void send_rtcp(const RtcpWriter& writer);

  Link& link_;
  TrafficCounters& counters_;
  SessionHandler* handler_ = nullptr;
  Witness* witness_ = nullptr;
  std::unique_ptr<Protection> protection_;  ///< Null for plain RTP.
  std::optional<std::uint32_t> told_ssrc_;
  std::bitset<128> known_types_;
  std::bitset<128> untimed_types_;  ///< DTMF repeats one timestamp, which would pass for jitter.
  std::bitset<128> noise_types_;
  int clock_rate_ = 0;
  std::uint32_t ssrc_ = 0;
  std::uint16_t sequence_ = 0;
  bool shows_sent_ = false;
  std::uint8_t numbering_id_ = 0;
  std::uint8_t orientation_id_ = 0;
  bool echoes_ = false;
  bool heard_at_destination_ = false;
  Trouble told_trouble_ = Trouble::none;
  std::uint32_t packets_sent_ = 0;
  std::uint32_t octets_sent_ = 0;
  std::uint32_t clock_reading_ = 0;
  Time clock_read_at_;
  Time last_heard_;
  Address pinned_;
  Reception reception_;
  FlowWatch watch_;
  Continuity continuity_;
  Latch latch_;
  std::uint32_t first_timestamp_ = 0;  ///< From here on, nothing is used per packet of sound.
  std::uint32_t reporter_ = 0;
  std::optional<PayloadType> rtx_send_type_;
  std::optional<PayloadType> rtx_receive_type_;
  PayloadType repaired_type_ = 0;
  std::uint16_t rtx_sequence_ = 0;
  Time next_quality_;
  std::array<std::uint32_t, 2> packets_at_reports_{};
  Time next_report_ = kNever;
  Time next_telling_;
  std::uint8_t fir_number_ = 0;
  std::optional<std::uint8_t> peer_fir_number_;
  Quality quality_;
  bool quality_is_new_ = false;
  std::minstd_rand random_;
  Setup setup_;
};

}  // namespace tercet::rtp
