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
  std::unique_ptr<Stream> stream;
  TextGateway* gateway = nullptr;
  Backlog held;               ///< Its own text, while it is on hold.
  Backlog owed;               ///< What others had typed on hold, released while it was still on hold itself.
  bool behind = false;        ///< It is to get the history as soon as it may read.
  bool needs_labels = false;  ///< It has got text of somebody who is no longer there to be counted.
};

class TextMixer::Stream final : private rtp::SessionHandler {
 public:
  Stream(TextMixer& mixer, Party& party, rtp::Session& its_session);

  /// Keeps what is written now from being the first that the phone sees.
  void let_open(Time now);

  rtp::Session& session;
  rtp::TextReceiver receiver;
  TextOutput output;

 private:
  Time heard() { return mixer_.now_ = std::max(mixer_.now_, session.last_heard()); }
  bool admit_author(std::uint32_t csrc);
  void take(const rtp::ReceivedText& text);

  void on_packet(const rtp::Packet& packet, Time arrival) override;
  void on_sender_info(std::uint32_t ssrc, const rtp::SenderInfo& info) override;
  void on_report(const rtp::ReportBlock& block) override { output.sender().on_report(block, heard()); }
  void on_description(const rtp::SourceDescription& source) override;
  void on_bye(std::uint32_t ssrc) override;
  void describe_sources(rtp::RtcpWriter& writer) override;

  TextMixer& mixer_;
  Party& party_;
  Time opened_;
  Time author_credit_ = Time::min();  ///< Moves on with each author it relays.
};

}  // namespace tercet::mixer
