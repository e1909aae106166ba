// One party of the text mixer, and its RTP stream if it has one. For the mixer's own files alone.
#pragma once

#include "mixer/text/mixer.hpp"

namespace tercet::mixer {

/// It has a stream or a gateway, never both.
struct TextMixer::Party {
  /// Without an author it is the bridge's own. `spared` text is never dropped for being slow.
  void write(const Author* author, std::string_view text, Time created, bool spared, Time now) const;

  Seat seat{};
  Identity identity;
  Writing writing = Writing::real_time;
  std::unique_ptr<TextOutput> output;  ///< With its stream, and while that is turned off.
  std::unique_ptr<Stream> stream;
  rtp::TextReceiver::LastPackets last_packets;  ///< From its stream, while that is turned off.
  TextGateway* gateway = nullptr;
  Backlog held;               ///< Its own text, while it is on hold.
  Backlog owed;               ///< What others had typed on hold, released while it was still on hold itself.
  bool behind = false;        ///< It is to get the history as soon as it may read.
  bool needs_labels = false;  ///< It has got text of somebody who is no longer there to be counted.
  bool had_private_text = false;  ///< What waits for it may be more than the history has.

  // While it is being hung up on.
  Time cut_short_at = kNever;
  Time leaves_at = kNever;
  bool was_busy = false;
  bool was_cut_short = false;
  bool parted = false;
};

class TextMixer::Stream final : private rtp::SessionHandler {
 public:
  Stream(TextMixer& mixer, Party& party, rtp::Session& its_session);

  /// The party's call is over, though the phone does not know yet.
  void ignore_text() { ignores_text_ = true; }

  rtp::Session& session;
  rtp::TextReceiver receiver;
  TextOutput& output;

 private:
  Time heard() { return mixer_.now_ = std::max(mixer_.now_, session.last_heard()); }
  bool admit_author(std::uint32_t csrc);
  void take(const rtp::ReceivedText& text);

  void on_packet(const rtp::Packet& packet, Time arrival) override;
  void on_sender_info(std::uint32_t ssrc, const rtp::SenderInfo& info) override;
  void on_report(const rtp::ReportBlock& block) override { output.on_report(block, heard()); }
  void on_restart() override { restarts_ = true; }
  void on_redirect() override { output.on_redirect(heard()); }
  void on_rtcp() override { output.on_rtcp(heard()); }
  void on_undecipherable(Time arrival) override { receiver.note_loss(arrival); }
  void on_description(const rtp::SourceDescription& source) override;
  void on_bye(std::uint32_t ssrc) override;
  void describe_sources(rtp::RtcpWriter& writer) override;

  TextMixer& mixer_;
  Party& party_;
  bool restarts_ = false;
  bool ignores_text_ = false;
  Time author_credit_ = Time::min();  ///< Moves on with each author it relays.
};

}  // namespace tercet::mixer
