// Compound RTCP packets: reports, SDES and BYE (RFC 3550 §6), PLI (RFC 4585) and FIR (RFC 5104).
#pragma once

#include <optional>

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

  [[nodiscard]] Bytes bytes() const { return {buffer_.data(), size_}; }

 private:
  void begin(std::uint8_t type, std::uint8_t count);
  void put(std::uint32_t word);
  void end();

  std::uint32_t ssrc_;
  std::array<std::uint8_t, kMaxPayload> buffer_{};
  std::size_t size_ = 0;
  std::size_t start_ = 0;  ///< Of the last packet begun.
};

}  // namespace tercet::rtp
