// A SIP phone for one outgoing call, with audio, video and real-time text. It has no devices: its owner
// supplies and takes the media.
#pragma once

#include "control/net/socket_network.hpp"
#include "control/phone/line.hpp"
#include "control/phone/text_stream.hpp"
#include "control/phone/video_stream.hpp"
#include "control/sdp/negotiator.hpp"
#include "control/sip/dialer.hpp"
#include "mixer/audio/port.hpp"

namespace tercet::phone {

struct PhoneSettings {
  sip::Uri target;
  std::string name;
  std::optional<sip::Uri> proxy;
  Address bind;  ///< If empty, the address that leads to the target.
  net::TlsSettings tls;
  std::vector<sip::Credential> credentials;
  sdp::Capabilities capabilities;
  sip::Extras extras;  ///< For the INVITE, such as a location.
  VideoSource* camera = nullptr;
  double loss = 0;
  std::uint64_t loss_seed = 1;
};

/// Where a phone listens for SIP. Throws std::runtime_error if there is no route to the target.
std::vector<Address> local_addresses(const PhoneSettings& settings);
sip::Invitation invitation(sip::UserAgent& agent, const Address& listening, const std::string& name,
                           const sip::Uri& target);

struct Writer {
  rtp::TextAuthor id;  ///< Nothing for the far end itself.
  std::string name;
};

class PhoneOwner {
 public:
  virtual ~PhoneOwner() = default;
  virtual void on_ringing() {}
  virtual void on_connected() {}
  /// The last call. `failure` is empty if either side hung up normally.
  virtual void on_ended(const std::string& failure) = 0;

  virtual void on_text(const Writer& /*writer*/, const rtp::ReceivedText& /*text*/) {}
  /// One frame at codecs::kFullRate each way, every 20 ms. `spoken` starts out silent.
  virtual void on_audio(std::span<const std::int16_t> /*heard*/, std::span<std::int16_t> /*spoken*/,
                        Time /*now*/) {}
  /// H.264 with start codes, from the first keyframe on.
  virtual void on_video(const codecs::CodedFrame& /*frame*/) {}
};

class Phone final : private sip::Application, private sip::SessionHandler, private sdp::StreamHost {
 public:
  /// Places the call. Throws std::runtime_error if it cannot open its sockets.
  Phone(rtp::Loop& loop, PhoneSettings settings, PhoneOwner& owner);
  Phone(const Phone&) = delete;
  Phone& operator=(const Phone&) = delete;
  ~Phone() override;

  /// False if the call has no text.
  bool type(std::string_view text);
  void hold(bool on);
  void hang_up();

  [[nodiscard]] bool in_call() const { return session_->confirmed() && !finish_by_; }
  /// Typed text that has not left yet; settled once its copies have left too.
  [[nodiscard]] bool has_queued_text() const { return text_ && text_->sender().has_queued(); }
  [[nodiscard]] bool text_settled() const { return !text_ || text_->sender().idle(); }
  /// The text stream was closed with text still queued.
  [[nodiscard]] bool dropped_text() const { return dropped_text_; }
  [[nodiscard]] bool playing_video() const { return video_ && video_->playing(); }
  [[nodiscard]] const sdp::Negotiator& media() const { return negotiator_; }
  [[nodiscard]] const Line* line(rtp::Medium medium) const { return lines_[medium].get(); }
  /// The far end's Contact URI: a focus's is the conference.
  [[nodiscard]] const std::string& remote_target() const { return session_->dialog()->remote_target; }
  [[nodiscard]] Writer writer(rtp::TextAuthor id) const;
  sip::Timers& timers() { return network_.timers(); }

 private:
  void on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) override;
  sip::Answer on_offer(std::string_view sdp) override { return negotiator_.answer(sdp); }
  std::string make_offer(const sip::Flow& flow, bool everything) override;
  bool on_answer(std::string_view sdp) override;
  void on_offer_refused() override { negotiator_.settle(); }
  void on_progress(const sip::Message& response) override;
  void on_ended(const sip::Ending& ending) override;
  [[nodiscard]] bool media_alive() const override;

  [[nodiscard]] bool reaches(bool v6) const override { return v6 == local_.is_v6(); }
  std::optional<Address> open(rtp::StreamKey key, bool v6) override;
  void configure(const rtp::StreamConfig& config) override;
  void close(rtp::StreamKey key) override;

  void watch_far_end();
  void run_media();
  void tick_audio();
  [[nodiscard]] Time deadline() const;
  void finish(std::string failure);

  rtp::Loop& loop_;
  PhoneSettings settings_;
  PhoneOwner& owner_;
  sip::Tokens tokens_;
  net::SocketNetwork network_;
  sip::UserAgent agent_;
  sdp::Negotiator negotiator_;
  std::shared_ptr<sip::Session> session_;
  Address local_;
  std::string cname_;
  rtp::PortPool ports_;
  mixer::Counters counters_;
  rtp::PerMedium<std::unique_ptr<Line>> lines_;
  std::optional<mixer::AudioPort> audio_;
  std::optional<TextStream> text_;
  std::optional<VideoStream> video_;
  Time next_tick_ = kNever;
  std::optional<Time> finish_by_;
  bool dropped_text_ = false;
  sip::Timer farewell_;
  sip::Timer watchdog_;
  rtp::Alarm alarm_;
  rtp::Handle before_sleep_;
};

}  // namespace tercet::phone
