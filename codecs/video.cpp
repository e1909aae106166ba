#include "codecs/video.hpp"

#include <algorithm>

#include "codecs/video_libraries.hpp"

namespace tercet::codecs {

void Picture::assign(Size new_size, const std::uint8_t* const* planes, const int* strides) {
  resize({new_size.width & ~1, new_size.height & ~1});
  for (int plane = 0; plane < 3; ++plane) {
    for (int row = 0; row < (plane == 0 ? size.height : size.height / 2); ++row) {
      std::copy_n(planes[plane] + row * strides[plane], stride(plane), at(plane) + row * stride(plane));
    }
  }
}

std::unique_ptr<VideoDecoder> make_video_decoder(VideoCodec codec, bool baseline) {
  // OpenH264 is made for Baseline; libavcodec is the surer reader of the other profiles.
  if constexpr (kHasLibav) {
    if (codec == VideoCodec::h263 || !baseline) return make_libav_decoder(codec);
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
