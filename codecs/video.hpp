// The video codecs behind one interface.
#pragma once

#include <chrono>
#include <utility>
#include <vector>

#include "codecs/audio.hpp"

namespace tercet::codecs {

enum class VideoCodec : std::uint8_t { h264, h263 };

#ifdef TERCET_HAS_LIBAV
inline constexpr bool kHasLibav = true;
#else
inline constexpr bool kHasLibav = false;  ///< H.263 needs it.
#endif

struct Size {
  int width = 0;
  int height = 0;

  [[nodiscard]] constexpr int macroblocks() const { return (width + 15) / 16 * ((height + 15) / 16); }
  [[nodiscard]] constexpr int area() const { return width * height; }
  [[nodiscard]] constexpr double aspect() const { return static_cast<double>(width) / height; }
  bool operator==(const Size&) const = default;
};

/// Larger pictures are not decoded. It is 1920 by 1200, a little above level 4.
inline constexpr int kMaxMacroblocks = 9000;

/// H.263's standard formats have pixels that are wider than they are high.
constexpr double pixel_aspect_of(VideoCodec codec) { return codec == VideoCodec::h263 ? 12.0 / 11 : 1; }

/// An I420 picture with even sides and no padding.
struct Picture {
  Size size;
  std::vector<std::uint8_t> pixels;
  double pixel_aspect = 1;  ///< A pixel's width over its height.

  void resize(Size new_size) {
    size = new_size;
    pixels.resize(luma_size() * 3 / 2);
  }
  /// Takes the size, made even, and the pixels of a decoder's own picture.
  /// `full_range` levels, from 0 to 255, become video's usual ones.
  void assign(Size new_size, const std::uint8_t* const* planes, const int* strides, bool full_range);

  [[nodiscard]] double shown_aspect() const { return size.aspect() * pixel_aspect; }
  [[nodiscard]] std::size_t luma_size() const { return static_cast<std::size_t>(size.width) * size.height; }
  [[nodiscard]] int stride(int plane) const { return plane == 0 ? size.width : size.width / 2; }
  /// `x` and `y` are even, and count luma pixels in every plane.
  [[nodiscard]] const std::uint8_t* at(int plane, int x = 0, int y = 0) const {
    return pixels.data() +
           (plane == 0 ? y * size.width + x : luma_size() * (3 + plane) / 4 + y / 2 * stride(plane) + x / 2);
  }
  std::uint8_t* at(int plane, int x = 0, int y = 0) {
    return const_cast<std::uint8_t*>(std::as_const(*this).at(plane, x, y));
  }
};

/// One picture's bitstream; H.264 has start codes between its units.
struct CodedFrame {
  std::vector<std::uint8_t> bytes;
  bool keyframe = false;
};

class VideoDecoder {
 public:
  struct Result {
    bool has_picture = false;
    bool damaged = false;  ///< A keyframe is needed.
  };

  virtual ~VideoDecoder() = default;
  /// `picture` changes only if there is a new one.
  virtual Result decode(Bytes frame, Picture& picture) = 0;
};

class VideoEncoder {
 public:
  struct Settings {
    VideoCodec codec = VideoCodec::h264;
    Size size;
    int frame_rate = 30;
    int bitrate = 600000;
    std::size_t max_unit = 0;  ///< If set, H.264 is cut into slices this small, for packetization mode 0.
    int max_bitrate = 0;       ///< How far set_bitrate() may go above `bitrate`.
    int keyframe_seconds = 5;
    bool operator==(const Settings&) const = default;
  };

  virtual ~VideoEncoder() = default;
  /// False if that takes a new encoder.
  virtual bool set_bitrate(int /*bitrate*/) { return false; }
  /// Empty on failure.
  virtual CodedFrame encode(const Picture& picture, std::chrono::milliseconds time, bool keyframe) = 0;
};

/// Both return null if this build lacks the codec or the library refuses. Encoded H.264 is Constrained
/// Baseline.
std::unique_ptr<VideoDecoder> make_video_decoder(VideoCodec codec);
std::unique_ptr<VideoEncoder> make_video_encoder(const VideoEncoder::Settings& settings);

}  // namespace tercet::codecs
