extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libswscale/swscale.h>
}

#include <algorithm>
#include <array>
#include <stdexcept>

#include "codecs/libav_handle.hpp"
#include "control/phone/video_source.hpp"

namespace tercet::phone {
namespace {

class VideoFile final : public VideoSource {
 public:
  VideoFile(std::string path, bool loop) : path_(std::move(path)), loop_(loop) {
    av_log_set_level(AV_LOG_QUIET);
    open();
  }

  bool next(codecs::Picture& picture, Duration& duration) override {
    if (!std::exchange(unread_, false) && !decode()) {
      if (!loop_) return false;
      open();
      unread_ = false;
    }
    duration = frame_time_;
    scale(picture);
    return true;
  }

 private:
  void check(int result) const {
    if (result >= 0) return;
    std::array<char, AV_ERROR_MAX_STRING_SIZE> reason{};
    av_strerror(result, reason.data(), reason.size());
    throw std::runtime_error("cannot play " + path_ + " as video: " + reason.data());
  }

  void open() {
    AVFormatContext* input = nullptr;
    check(
        avformat_open_input(&input, ("file:" + path_).c_str(), nullptr, nullptr));  // A name is never a URL.
    input_.reset(input);
    check(avformat_find_stream_info(input, nullptr));
    const AVCodec* codec = nullptr;
    check(index_ = av_find_best_stream(input, AVMEDIA_TYPE_VIDEO, -1, -1, &codec, 0));
    decoder_.reset(avcodec_alloc_context3(codec));
    check(avcodec_parameters_to_context(decoder_.get(), input->streams[index_]->codecpar));
    check(avcodec_open2(decoder_.get(), codec, nullptr));
    const AVRational rate = av_guess_frame_rate(input, input->streams[index_], nullptr);
    frame_time_ =
        rate.num > 0 && rate.den > 0 ? std::max<Duration>(Duration(1s) * rate.den / rate.num, 8ms) : 40ms;
    unread_ = decode();
    check(unread_ ? 0 : AVERROR_INVALIDDATA);
  }

  bool decode() {
    for (bool draining = false;;) {
      const int result = avcodec_receive_frame(decoder_.get(), frame_.get());
      if (result == 0 || result == AVERROR_EOF || draining) return result == 0;
      draining = av_read_frame(input_.get(), packet_.get()) < 0;
      if (draining || packet_->stream_index == index_)
        avcodec_send_packet(decoder_.get(), draining ? nullptr : packet_.get());
      av_packet_unref(packet_.get());
    }
  }

  void scale(codecs::Picture& picture) {
    const int longer = std::max(frame_->width, frame_->height);
    const int shorter = std::min(frame_->width, frame_->height);
    const double factor = std::min({1.0, 640.0 / longer, 480.0 / shorter});
    const auto side = [&](int size) { return std::max(static_cast<int>(size * factor) / 2 * 2, 16); };
    picture.resize({side(frame_->width), side(frame_->height)});
    scaler_.reset(sws_getCachedContext(scaler_.release(), frame_->width, frame_->height,
                                       static_cast<AVPixelFormat>(frame_->format), picture.size.width,
                                       picture.size.height, AV_PIX_FMT_YUV420P, SWS_BILINEAR, nullptr,
                                       nullptr, nullptr));
    check(scaler_ ? 0 : AVERROR(EINVAL));
    picture.pixels.reserve(picture.pixels.size() +
                           AV_INPUT_BUFFER_PADDING_SIZE);  // The scaler writes whole vectors.
    std::array<std::uint8_t*, 4> planes{};
    std::array<int, 4> strides{};
    for (int plane = 0; plane < 3; ++plane) {
      planes[static_cast<std::size_t>(plane)] = picture.at(plane);
      strides[static_cast<std::size_t>(plane)] = picture.stride(plane);
    }
    sws_scale(scaler_.get(), frame_->data, frame_->linesize, 0, frame_->height, planes.data(),
              strides.data());
  }

  std::string path_;
  bool loop_;
  codecs::LibavHandle<AVFormatContext, avformat_close_input> input_;
  codecs::LibavHandle<AVCodecContext, avcodec_free_context> decoder_;
  codecs::LibavHandle<AVFrame, av_frame_free> frame_{av_frame_alloc()};
  codecs::LibavHandle<AVPacket, av_packet_free> packet_{av_packet_alloc()};
  std::unique_ptr<SwsContext, void (*)(SwsContext*)> scaler_{nullptr, sws_freeContext};
  int index_ = 0;
  Duration frame_time_{};
  bool unread_ = false;
};

}  // namespace

std::unique_ptr<VideoSource> open_video_file(const std::string& path, bool loop) {
  return std::make_unique<VideoFile>(path, loop);
}

}  // namespace tercet::phone
