extern "C" {
#include <libavcodec/avcodec.h>
#include <libavutil/opt.h>
}

#include <algorithm>

#include "codecs/h264.hpp"
#include "codecs/libav_handle.hpp"
#include "codecs/video_libraries.hpp"

namespace tercet::codecs {
namespace {

struct Coder {
  explicit Coder(const AVCodec* which)
      : codec(which), context(which != nullptr ? avcodec_alloc_context3(which) : nullptr) {
    [[maybe_unused]] static const bool silenced = (av_log_set_level(AV_LOG_QUIET), true);
    if (context) context->thread_count = 1;
  }
  bool open() { return frame && packet && avcodec_open2(context.get(), codec, nullptr) == 0; }

  const AVCodec* codec;
  LibavHandle<AVCodecContext, avcodec_free_context> context;
  LibavHandle<AVFrame, av_frame_free> frame{av_frame_alloc()};
  LibavHandle<AVPacket, av_packet_free> packet{av_packet_alloc()};
};

class Decoder final : public VideoDecoder, public Coder {
 public:
  using Coder::Coder;

  Result decode(Bytes bytes, Picture& picture) override {
    if (av_new_packet(packet.get(), static_cast<int>(bytes.size())) != 0) return {.damaged = true};
    std::ranges::copy(bytes, packet->data);
    Result result{.damaged = avcodec_send_packet(context.get(), packet.get()) != 0};
    av_packet_unref(packet.get());
    while (avcodec_receive_frame(context.get(), frame.get()) == 0) {
      result.damaged = result.damaged || frame->decode_error_flags != 0;
      const bool i420 = frame->format == AV_PIX_FMT_YUV420P || frame->format == AV_PIX_FMT_YUVJ420P;
      if (!i420 || frame->width < 2 || frame->height < 2) continue;
      picture.assign({frame->width, frame->height}, frame->data, frame->linesize,
                     frame->format == AV_PIX_FMT_YUVJ420P || frame->color_range == AVCOL_RANGE_JPEG);
      picture.pixel_aspect =
          h264::pixel_aspect(frame->sample_aspect_ratio.num, frame->sample_aspect_ratio.den);
      result.has_picture = true;
    }
    return result;
  }
};

class H263Encoder final : public VideoEncoder, public Coder {
 public:
  using Coder::Coder;

  CodedFrame encode(const Picture& picture, std::chrono::milliseconds /*time*/, bool keyframe) override {
    frame->format = AV_PIX_FMT_YUV420P;
    frame->width = picture.size.width;
    frame->height = picture.size.height;
    frame->pts = count_++;
    frame->pict_type = keyframe ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
    for (int plane = 0; plane < 3; ++plane) {
      frame->data[plane] = const_cast<std::uint8_t*>(picture.at(plane));
      frame->linesize[plane] = picture.stride(plane);
    }
    if (avcodec_send_frame(context.get(), frame.get()) != 0 ||
        avcodec_receive_packet(context.get(), packet.get()) != 0)
      return {};
    return {{packet->data, packet->data + packet->size}, (packet->flags & AV_PKT_FLAG_KEY) != 0};
  }

 private:
  std::int64_t count_ = 0;
};

}  // namespace

std::unique_ptr<VideoDecoder> make_libav_decoder(VideoCodec codec) {
  auto decoder = std::make_unique<Decoder>(
      avcodec_find_decoder(codec == VideoCodec::h263 ? AV_CODEC_ID_H263 : AV_CODEC_ID_H264));
  if (!decoder->context) return nullptr;
  decoder->context->max_pixels = 2 * 256 * kMaxMacroblocks;  // The limit counts padding too.
  // A camera that refreshes gradually is shown as its picture builds up.
  decoder->context->flags |= AV_CODEC_FLAG_OUTPUT_CORRUPT;
  decoder->context->flags2 |= AV_CODEC_FLAG2_SHOW_ALL;
  return decoder->open() ? std::move(decoder) : nullptr;
}

std::unique_ptr<VideoEncoder> make_h263_encoder(const VideoEncoder::Settings& settings) {
  auto encoder = std::make_unique<H263Encoder>(avcodec_find_encoder(AV_CODEC_ID_H263));
  if (!encoder->context) return nullptr;
  AVCodecContext& context = *encoder->context;
  context.width = settings.size.width;
  context.height = settings.size.height;
  context.pix_fmt = AV_PIX_FMT_YUV420P;
  context.time_base = {1, settings.frame_rate};
  context.gop_size = settings.frame_rate * settings.keyframe_seconds;
  context.rc_max_rate = context.bit_rate = settings.bitrate;
  context.rc_buffer_size = settings.bitrate / 2;
  av_opt_set_int(context.priv_data, "ps", 600,
                 0);  // A GOB header this often, so a loss spoils only a stripe.
  return encoder->open() ? std::move(encoder) : nullptr;
}

}  // namespace tercet::codecs
