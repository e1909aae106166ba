// A phone with a camera or a screen, or both, on the simulated network. Each of its frames has a number drawn
// in.
#pragma once

#include "rtp/video/payload.hpp"
#include "rtp/video/receiver.hpp"
#include "rtp/video/sender.hpp"
#include "tests/faults/rooms.hpp"

namespace tercet::faults {

class Videophone final : private rtp::SessionHandler, private rtp::Link {
 public:
  struct Setup {
    rtp::VideoFormat format{.pli = true, .nack = true};
    mixer::VideoWishes wishes;
    codecs::Size camera;    ///< Empty for none.
    int bitrate = 400'000;  ///< It keeps to less if its format says that it can be asked to.
    bool numbered = false;
    bool noisy = false;
    bool watches = false;
  };
  struct Shown {
    Time time;
    Duration delay;
  };

  Videophone(Internet& internet, Rooms& rooms, mixer::LegRef leg, Setup setup);

  [[nodiscard]] Time deadline() const;
  void advance();

  [[nodiscard]] std::uint16_t port() const { return ports_.address.port(); }
  /// New, whole pictures of the numbered camera.
  [[nodiscard]] double pictures_per_second(Time from) const;
  [[nodiscard]] Duration longest_freeze(Time from) const;
  /// Of the second from then, in bit/s with headers.
  [[nodiscard]] int bitrate_in_second(Time from) const;

  bool reports_rarely = false;  ///< Every 5 s, and never along with a request for a keyframe.
  std::vector<Shown> shown;
  std::optional<int> asked_bitrate;
  codecs::Picture screen;

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override;
  void on_keyframe_request(std::optional<std::uint8_t> /*fir_number*/) override { owes_keyframe_ = true; }
  void on_nack(std::uint16_t sequence) override { sender_.on_nack(sequence, internet_.now); }
  void on_bitrate_limit(rtp::BitrateLimit /*kind*/, int bitrate) override { asked_bitrate = bitrate; }
  void send(rtp::Channel channel, Bytes bytes, const Address& to) override;
  void film();
  void take(const rtp::Packet& packet, rtp::VideoReceiver::Before before, Time now);

  Internet& internet_;
  Setup setup_;
  MediaPorts ports_;
  rtp::TrafficCounters counters_;
  rtp::Session session_;
  rtp::VideoSender sender_{session_};
  rtp::VideoReceiver receiver_;

  std::unique_ptr<codecs::VideoEncoder> encoder_;
  Time next_picture_ = kNever;
  bool owes_keyframe_ = false;

  std::unique_ptr<codecs::VideoDecoder> decoder_;
  rtp::FrameBuilder builder_;
  bool broken_ = true;
  Time last_request_;
  Time last_report_;
  std::optional<int> last_number_;
  std::vector<std::pair<Time, std::size_t>> arrivals_;
};

}  // namespace tercet::faults
