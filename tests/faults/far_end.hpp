// A phone on the simulated network, for one call that it makes or takes. Its clock drifts.
#pragma once

#include "control/phone/text_stream.hpp"
#include "control/sdp/negotiator.hpp"
#include "control/sip/dialer.hpp"
#include "tests/faults/internet.hpp"

namespace tercet::faults {

class FarEnd final : private sip::Application,
                     private sip::SessionHandler,
                     private sdp::StreamHost,
                     private rtp::SessionHandler {
 public:
  struct Piece {
    Time time;
    std::string text;
  };

  FarEnd(Internet& internet, std::string name, bool multiparty);
  ~FarEnd() override { hang_up(); }

  void dial(const std::string& uri, const sip::Headers& headers = {});
  void hang_up();
  /// Without a word.
  void vanish();
  void hold(bool on);
  void refer(const std::string& target);
  /// False if it cannot now.
  bool type(const std::string& text);

  [[nodiscard]] std::string uri() const { return "sip:" + name_ + "@" + port_.address.to_string(); }
  [[nodiscard]] bool in_call() const {
    return !gone_ && session_ && session_->confirmed() && text_ && !on_hold_;
  }
  [[nodiscard]] const sip::Dialog& dialog() const { return *session_->dialog(); }
  [[nodiscard]] Time deadline() const;
  void advance();

  std::vector<Piece> read;
  std::size_t audio_packets = 0;

 private:
  struct Line {
    Line(Internet& internet, rtp::Medium medium)
        : ports(internet),
          session({.medium = medium, .seed = internet.random(), .cname = "far"}, ports, counters) {}

    rtp::TrafficCounters counters;
    MediaPorts ports;
    rtp::Session session;
  };

  void on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) override;
  sip::Answer on_offer(std::string_view sdp) override { return negotiator_.answer(sdp); }
  std::string make_offer(const sip::Flow& /*flow*/, bool everything) override {
    return negotiator_.offer(everything);
  }
  bool on_answer(std::string_view sdp) override { return negotiator_.accept(sdp); }
  void on_ended(const sip::Ending& /*ending*/) override { close_all(); }
  [[nodiscard]] bool reaches(bool v6) const override { return !v6; }
  std::optional<Address> open(rtp::StreamKey key, bool v6) override;
  void configure(const rtp::StreamConfig& config) override;
  void close(rtp::StreamKey key) override;
  void on_packet(const rtp::Packet& /*packet*/, Time /*arrival*/) override { ++audio_packets; }
  void close_all();

  Internet& internet_;
  std::string name_;
  SipPort port_;
  sip::Tokens tokens_;
  sip::UserAgent agent_;
  sdp::Negotiator negotiator_;
  std::shared_ptr<sip::Session> session_;
  sip::Timer ringing_;
  rtp::PerMedium<std::optional<Line>> lines_;
  std::optional<phone::TextStream> text_;
  Duration period_;
  Time next_frame_ = kNever;
  std::uint32_t timestamp_ = 0;
  bool on_hold_ = false;
  bool gone_ = false;
};

}  // namespace tercet::faults
