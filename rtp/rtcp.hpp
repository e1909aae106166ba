// Compound RTCP packets: reports, SDES and BYE (RFC 3550 §6), and feedback (RFC 4585, RFC 5104, REMB).
#pragma once

#include <optional>

#include "rtp/time.hpp"
#include "rtp/wire.hpp"

namespace tercet::rtp {

struct SenderInfo {
  std::uint64_t ntp_time = 0;
  std::uint32_t timestamp = 0;
  std::uint32_t packets = 0;
  std::uint32_t octets = 0;
};

struct ReportBlock {
  std::uint32_t ssrc = 0;
  std::uint8_t fraction_lost = 0;  ///< In 256ths.
  std::int32_t total_lost = 0;
  std::uint32_t highest_sequence = 0;
  std::uint32_t jitter = 0;
  std::uint32_t last_report = 0;
  std::uint32_t delay_since_report = 0;
};

/// Views; an absent item is empty.
struct SourceDescription {
  std::uint32_t ssrc = 0;
  std::string_view cname;
  std::string_view name;
};

enum class BitrateLimit : std::uint8_t { remb, tmmbr };

/// The gist of one packet of transport-wide feedback.
struct Arrivals {
  std::uint16_t last = 0;  ///< The highest that came.
  Duration last_at{};      ///< On the peer's clock.
  int lost = 0;            ///< Before it, among those that the feedback covers.
};

/// Called for each thing a compound packet holds, in order.
class RtcpHandler {
 public:
  virtual ~RtcpHandler() = default;
  virtual void on_sender_info(std::uint32_t /*ssrc*/, const SenderInfo& /*info*/) {}
  virtual void on_report(const ReportBlock& /*block*/) {}
  virtual void on_description(const SourceDescription& /*source*/) {}
  virtual void on_bye(std::uint32_t /*ssrc*/) {}
  /// A FIR has a request number, a PLI none.
  virtual void on_keyframe_request(std::optional<std::uint8_t> /*fir_number*/) {}
  virtual void on_nack(std::uint16_t /*sequence*/) {}
  virtual void on_bitrate_limit(BitrateLimit /*kind*/, int /*bitrate*/) {}
  virtual void on_arrivals(const Arrivals& /*arrivals*/) {}
};

/// The sender's SSRC, if the datagram is framed as RTCP.
std::optional<std::uint32_t> rtcp_sender(Bytes datagram);

/// Reads a datagram that rtcp_sender() accepted. Unknown and truncated parts are skipped.
void read_rtcp(Bytes datagram, RtcpHandler& handler);

class RtcpWriter {
 public:
  explicit RtcpWriter(std::uint32_t ssrc) : ssrc_(ssrc) {}

  /// Comes first in every compound packet.
  void report(const std::optional<SenderInfo>& sender, const std::optional<ReportBlock>& block);
  /// False once there is no room for another source.
  bool describe(const SourceDescription& source);
  void bye();
  void pli(std::uint32_t media_ssrc);
  void fir(std::uint32_t media_ssrc, std::uint8_t number);
  /// `missing` is in order, and has at most 64 numbers.
  void nack(std::uint32_t media_ssrc, std::span<const std::uint16_t> missing);
  void limit(BitrateLimit kind, std::uint32_t media_ssrc, int bitrate);
  /// Confirms a TMMBR from `owner`.
  void tmmbn(std::uint32_t owner, int bitrate);

  [[nodiscard]] Bytes bytes() const { return {buffer_.data(), size_}; }

 private:
  void begin(std::uint8_t type, std::uint8_t count);
  void put(std::uint32_t word);
  void end();
  void put_limit(std::uint8_t format, std::uint32_t ssrc, int bitrate, std::uint32_t overhead);

  std::uint32_t ssrc_;
  std::array<std::uint8_t, kMaxPayload> buffer_{};
  std::size_t size_ = 0;
  std::size_t start_ = 0;  ///< Of the last packet begun.
};

}  // namespace tercet::rtp
