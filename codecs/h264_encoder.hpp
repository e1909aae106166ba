// Constrained Baseline H.264 for conversation, through OpenH264.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

class ISVCEncoder;

namespace tercet::codecs {

/// An I420 picture with even sides and no padding.
struct Picture {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;

  void resize(int new_width, int new_height) {
    width = new_width;
    height = new_height;
    pixels.resize(luma_size() * 3 / 2);
  }
  [[nodiscard]] std::size_t luma_size() const { return static_cast<std::size_t>(width) * height; }
  [[nodiscard]] int stride(int plane) const { return plane == 0 ? width : width / 2; }
  [[nodiscard]] std::size_t offset(int plane) const { return plane == 0 ? 0 : luma_size() * (3 + plane) / 4; }
};

class H264Encoder {
 public:
  struct Settings {
    int width = 0;
    int height = 0;
    double frame_rate = 30;
    int bitrate = 600000;
    std::size_t max_nal_size = 0;  ///< Cuts frames into slices that fit, for packetization mode 0.
  };

  /// Throws std::runtime_error if OpenH264 refuses the settings.
  explicit H264Encoder(const Settings& settings);

  void request_keyframe();

  /// The frame's NAL units without start codes, valid until the next call.
  std::span<const std::span<const std::uint8_t>> encode(const Picture& picture,
                                                        std::chrono::milliseconds time);

 private:
  std::unique_ptr<ISVCEncoder, void (*)(ISVCEncoder*)> encoder_;
  std::vector<std::span<const std::uint8_t>> units_;
};

}  // namespace tercet::codecs
