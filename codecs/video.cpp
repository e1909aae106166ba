#include "codecs/video.hpp"

#include <algorithm>

#include "codecs/video_libraries.hpp"

namespace tercet::codecs {

void Picture::assign(Size new_size, const std::uint8_t* const* planes, const int* strides, bool full_range) {
  resize({new_size.width & ~1, new_size.height & ~1});
  for (int plane = 0; plane < 3; ++plane) {
    for (int row = 0; row < (plane == 0 ? size.height : size.height / 2); ++row) {
      const std::uint8_t* from = planes[plane] + row * strides[plane];
      std::uint8_t* to = at(plane) + row * stride(plane);
      if (!full_range) {
        std::copy_n(from, stride(plane), to);
        continue;
      }
      // In 256ths: to 16..235 for luma, and 16..240 for colour.
      std::transform(from, from + stride(plane), to, [scale = plane == 0 ? 220 : 225](std::uint8_t level) {
        return static_cast<std::uint8_t>(16 + ((level * scale + 96) >> 8));
      });
    }
  }
}

std::unique_ptr<VideoDecoder> make_video_decoder(VideoCodec codec) {
  // OpenH264 is slower, starts only at a keyframe, and refuses some real cameras' slice headers.
  if constexpr (kHasLibav) {
    if (auto decoder = make_libav_decoder(codec)) return decoder;
  }
  return codec == VideoCodec::h264 ? make_openh264_decoder() : nullptr;
}

std::unique_ptr<VideoEncoder> make_video_encoder(const VideoEncoder::Settings& settings) {
  if constexpr (kHasLibav) {
    if (settings.codec == VideoCodec::h263) return make_h263_encoder(settings);
  }
  return settings.codec == VideoCodec::h264 ? make_openh264_encoder(settings) : nullptr;
}

}  // namespace tercet::codecs
