// The libraries behind codecs/video.hpp.
#pragma once

#include "codecs/video.hpp"

namespace tercet::codecs {

std::unique_ptr<VideoDecoder> make_openh264_decoder();
std::unique_ptr<VideoEncoder> make_openh264_encoder(const VideoEncoder::Settings& settings);
std::unique_ptr<VideoDecoder> make_libav_decoder(VideoCodec codec);
std::unique_ptr<VideoEncoder> make_h263_encoder(const VideoEncoder::Settings& settings);

}  // namespace tercet::codecs
