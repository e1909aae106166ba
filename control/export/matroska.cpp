#include "control/export/matroska.hpp"

extern "C" {
#include <libavformat/avformat.h>
}

#include "codecs/h264.hpp"
#include "codecs/libav_handle.hpp"

namespace tercet::exporting {
namespace {

/// RFC 7845 §5.1: one channel, and the encoder's delay of 312 samples.
constexpr std::array<std::uint8_t, 19> kOpusHead{'O', 'p', 'u', 's',  'H', 'e',  'a',
                                                 'd', 1,   1,   0x38, 1,   0x80, 0xBB};
constexpr AVRational kMilliseconds{1, 1000};

void close_output(AVFormatContext** context) {
  avio_closep(&(*context)->pb);
  avformat_free_context(*context);
}

class LibavMatroska final : public Matroska {
 public:
  LibavMatroska(const std::filesystem::path& path, codecs::Size size, int frame_rate, Bytes keyframe)
      : path_(path), packet_(av_packet_alloc()) {
    AVFormatContext* made = nullptr;
    check(avformat_alloc_output_context2(&made, nullptr, "matroska", nullptr));
    context_.reset(made);
    std::vector<std::uint8_t> parameter_sets;
    codecs::h264::each_unit(keyframe, [&](Bytes unit, bool /*last*/) {
      const std::uint8_t type = codecs::h264::nal_type(unit[0]);
      if (type != codecs::h264::kSps && type != codecs::h264::kPps) return;
      std::ranges::copy(codecs::h264::kStartCode, std::back_inserter(parameter_sets));
      std::ranges::copy(unit, std::back_inserter(parameter_sets));
    });
    AVStream& video = add(AVMEDIA_TYPE_VIDEO, AV_CODEC_ID_H264, parameter_sets);
    video.codecpar->width = size.width;
    video.codecpar->height = size.height;
    video.avg_frame_rate = {frame_rate, 1};
    AVCodecParameters& audio = *add(AVMEDIA_TYPE_AUDIO, AV_CODEC_ID_OPUS, kOpusHead).codecpar;
    audio.sample_rate = codecs::kFullRate;
    av_channel_layout_default(&audio.ch_layout, 1);
    add(AVMEDIA_TYPE_SUBTITLE, AV_CODEC_ID_SUBRIP, {});
    // Without the prefix, a folder's name could pass for a protocol.
    check(avio_open(&made->pb, ("file:" + path_).c_str(), AVIO_FLAG_WRITE));
    check(avformat_write_header(made, nullptr));
  }

  void write(Track track, Duration time, Duration length, Bytes bytes, bool keyframe) override {
    check(av_new_packet(packet_.get(), static_cast<int>(bytes.size())));
    std::ranges::copy(bytes, packet_->data);
    packet_->stream_index = static_cast<int>(track);
    packet_->pts = packet_->dts = time / 1ms;
    packet_->duration = length / 1ms;
    packet_->flags = keyframe ? AV_PKT_FLAG_KEY : 0;
    av_packet_rescale_ts(packet_.get(), kMilliseconds, context_->streams[packet_->stream_index]->time_base);
    const int result = av_write_frame(context_.get(), packet_.get());
    av_packet_unref(packet_.get());
    check(result);
  }

  void finish() override {
    check(av_write_trailer(context_.get()));
    check(avio_closep(&context_->pb));
  }

 private:
  AVStream& add(AVMediaType type, AVCodecID codec, Bytes setup) {
    AVStream* stream = avformat_new_stream(context_.get(), nullptr);
    if (stream == nullptr) throw std::bad_alloc();
    stream->time_base = kMilliseconds;
    stream->disposition = AV_DISPOSITION_DEFAULT;
    AVCodecParameters& parameters = *stream->codecpar;
    parameters.codec_type = type;
    parameters.codec_id = codec;
    parameters.extradata =
        static_cast<std::uint8_t*>(av_mallocz(setup.size() + AV_INPUT_BUFFER_PADDING_SIZE));
    if (parameters.extradata == nullptr) throw std::bad_alloc();
    parameters.extradata_size = static_cast<int>(setup.size());
    std::ranges::copy(setup, parameters.extradata);
    return *stream;
  }

  void check(int result) const {
    if (result >= 0) return;
    std::array<char, AV_ERROR_MAX_STRING_SIZE> cause{};
    av_strerror(result, cause.data(), cause.size());
    throw std::runtime_error("cannot write " + path_ + ": " + cause.data());
  }

  std::string path_;
  codecs::LibavHandle<AVPacket, av_packet_free> packet_;
  codecs::LibavHandle<AVFormatContext, close_output> context_;
};

}  // namespace

std::unique_ptr<Matroska> Matroska::create(const std::filesystem::path& path, codecs::Size size,
                                           int frame_rate, Bytes keyframe) {
  return std::make_unique<LibavMatroska>(path, size, frame_rate, keyframe);
}

}  // namespace tercet::exporting
