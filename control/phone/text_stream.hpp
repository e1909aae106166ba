// A phone's real-time text: it sends as a single party, and keeps the authors of what it receives apart.
#pragma once

#include "rtp/text/receiver.hpp"
#include "rtp/text/sender.hpp"

namespace tercet::phone {

class TextStream final : private rtp::SessionHandler {
 public:
  /// RFC 9071 §3.4 has an endpoint collect keystrokes for 300 ms.
  TextStream(rtp::Session& session, rtp::TextSink sink, Duration batching = 300ms);
  TextStream(const TextStream&) = delete;
  TextStream& operator=(const TextStream&) = delete;

  void configure(const rtp::TextFormat& format, bool may_send, Time now);
  void type(std::string_view text, Time now);
  /// Ends the wait for missing packets.
  void flush(Time now) { receiver_.finish(now); }

  /// From RTCP; empty until a report has named them.
  [[nodiscard]] std::string name_of(std::uint32_t csrc) const;
  [[nodiscard]] const rtp::TextSender& sender() const { return sender_; }

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return std::min(sender_.deadline(), receiver_.deadline()); }

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override { receiver_.receive(packet, arrival); }
  void on_sender_info(std::uint32_t ssrc, const rtp::SenderInfo& info) override;
  void on_report(const rtp::ReportBlock& block) override { sender_.on_report(block, session_.last_heard()); }
  void on_bye(std::uint32_t ssrc) override { receiver_.on_bye(ssrc); }
  void on_undecipherable(Time arrival) override { receiver_.note_loss(arrival); }
  void on_description(const rtp::SourceDescription& source) override;

  rtp::Session& session_;
  rtp::TextSender sender_;
  rtp::TextReceiver receiver_;
  std::map<std::uint32_t, std::string> names_;
};

}  // namespace tercet::phone
