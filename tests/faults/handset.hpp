// A phone with habits, for one call that it makes or takes. It sends a steady level as its voice.
#pragma once

#include "control/sdp/description.hpp"
#include "control/sip/dialer.hpp"
#include "rtp/text/red.hpp"
#include "tests/faults/handset_line.hpp"
#include "tests/faults/screen.hpp"

namespace tercet::faults {

class Handset final : private sip::Application, private sip::SessionHandler, private sip::Receiver {
 public:
  /// The level of voice 0. Each further one has twice as much, so a sum tells who is in it.
  static constexpr int kLevel = 1000;
  static constexpr std::size_t kVoices = 3;

  Handset(Internet& internet, const std::string& name, std::size_t voice, bool is_called, Screen& screen);
  ~Handset() override;

  void dial(const std::string& uri, const sip::Headers& headers = {});
  void hold(bool on);
  void offer_again();
  void turn_text(bool on);
  void rebind();
  /// Its user has gone to another device. It still shows what comes.
  void fall_silent() { next_copy_ = text_expected_by_ = kNever; }
  /// Each call makes one packet. `surely` spares it from loss.
  void type(const std::string& keys, bool surely = false);

  [[nodiscard]] std::string uri() const { return "sip:" + name_ + "@" + port_.address.to_string(); }
  [[nodiscard]] const sip::Dialog& dialog() const { return *session_->dialog(); }
  [[nodiscard]] bool in_call() const { return session_ && session_->confirmed(); }
  /// No offer is open, and no stream about to start.
  [[nodiscard]] bool at_rest() const { return in_call() && !offering_ && starts_at_ == kNever; }
  [[nodiscard]] bool holds() const { return holds_; }
  [[nodiscard]] bool has_text() const { return has_text_; }
  [[nodiscard]] bool can_type() const { return text_.running() && !offering_; }
  [[nodiscard]] Time deadline() const;
  void advance();

  const Habits habits;
  /// When its sound last started, or came from a new port. kNever while it is off.
  Time sounds_since = kNever;
  Time stopped_at;  ///< Its own sound, or that of the device which it replaces.
  std::array<Time, kVoices> last_heard{};
  /// How the bridge has timed or aimed its text wrongly, even if a mark made up for it. Else empty.
  std::string complaint;

 private:
  void receive(sip::Parsed parsed, const sip::Flow& flow) override;
  void unreachable(sip::Transport /*transport*/, const Address& /*remote*/,
                   std::string_view /*cause*/) override {}
  void on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) override;
  sip::Answer on_offer(std::string_view sdp) override;
  std::string make_offer(const sip::Flow& /*flow*/, bool /*everything*/) override { return describe(); }
  bool on_answer(std::string_view sdp) override;
  void on_ended(const sip::Ending& /*ending*/) override { stop(); }

  void reoffer(bool restarts);
  std::string describe();
  void aim(std::string_view sdp);
  void stop();
  void start();
  void send_text(std::string primary, bool surely);
  void hear(const rtp::Packet& packet);
  void read(const rtp::Packet& packet);
  void note_text_arrival(Bytes datagram);

  Internet& internet_;
  std::string name_;
  std::size_t voice_;
  Screen& screen_;
  SipPort port_;
  sip::Tokens tokens_;
  sip::UserAgent agent_;
  std::shared_ptr<sip::Session> session_;
  HandsetLine audio_;
  HandsetLine text_;
  int version_ = 0;
  bool has_video_line_ = false;
  bool holds_ = false;
  bool has_text_ = true;
  bool offering_ = false;
  bool restarts_ = true;  ///< With the answer to the open offer.
  Time offered_at_;
  Time text_expected_by_ = kNever;
  Time last_text_arrival_;
  Time starts_at_ = kNever;
  Time next_frame_ = kNever;
  Time next_report_;

  std::vector<std::pair<std::uint32_t, std::string>> typed_;  ///< The last blocks, with their timestamps.
  int copies_owed_ = 0;
  Time next_copy_ = kNever;
  int losing_ = 0;
  int packets_typed_ = 0;

  std::optional<std::pair<std::uint32_t, std::uint16_t>> last_read_;  ///< Its SSRC and number.
  std::map<std::uint32_t, std::uint32_t> read_up_to_;                 ///< By author.
  Time last_loss_;
};

}  // namespace tercet::faults
