// One party's video: plays its camera's loop, and checks that what it is sent advances and is not its own.
#pragma once

#include "bench/load/media/film.hpp"
#include "bench/load/tally.hpp"

namespace tercet::load {

/// What a room's parties know of each other's video.
struct VideoStage {
  int present = 0;
  /// One party decodes what the bridge has composed. That costs too much to do in every room.
  bool decoded = false;
  std::vector<std::array<Time, Film::kFrames>> sent;  ///< When each camera last sent each frame.
};

class VideoProbe final : private rtp::SessionHandler {
 public:
  VideoProbe(rtp::Session& session, const Film& film, VideoStage& stage, int seat, int first_frame,
             Tally& tally);
  VideoProbe(const VideoProbe&) = delete;
  VideoProbe& operator=(const VideoProbe&) = delete;
  ~VideoProbe() override { --stage_.present; }

  void configure(const rtp::VideoFormat& format);
  /// Call it every Film::kFrameTime, once all that has arrived has been read.
  void play(Time now);
  /// At the end: counts the seconds in which there should have been pictures.
  void finish();

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override { receiver_.receive(packet, arrival); }
  void on_keyframe_request(std::optional<std::uint8_t> /*fir_number*/) override { frame_ = 0; }
  void on_nack(std::uint16_t sequence) override { sender_.on_nack(sequence, session_.last_heard()); }

  [[nodiscard]] bool decodes() const { return stage_.decoded && seat_ == 1; }
  void take(const rtp::Packet& packet, rtp::VideoReceiver::Before before, Time now);
  void on_forwarded(Film::Frame frame, Time now);
  void on_composite(const codecs::CodedFrame& frame, Time now);
  void note_advance(Time now);

  rtp::Session& session_;
  const Film& film_;
  VideoStage& stage_;
  int seat_;
  Tally& tally_;
  rtp::VideoSender sender_;
  rtp::VideoReceiver receiver_;
  int frame_;
  std::uint32_t timestamp_;
  std::int64_t last_second_ = -1;  ///< Of the window, in which the picture advanced.
  std::uint64_t seconds_ = 0;
  std::uint32_t last_timestamp_ = 0;
  int last_forwarded_ = -1;
  bool needs_keyframe_ = true;
  Time last_request_;
  rtp::FrameBuilder builder_;
  std::unique_ptr<codecs::VideoDecoder> decoder_;
  codecs::Picture picture_;
  std::vector<std::uint8_t> last_pixels_;
  Time flash_seen_;
};

}  // namespace tercet::load
