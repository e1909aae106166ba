#include <wels/codec_api.h>

#include <algorithm>

#include "codecs/h264.hpp"
#include "codecs/video_libraries.hpp"

namespace tercet::codecs {
namespace {

class H264Decoder final : public VideoDecoder {
 public:
  bool open() {
    ISVCDecoder* raw = nullptr;
    if (WelsCreateDecoder(&raw) != 0) return false;
    decoder_.reset(raw);
    int log_level = WELS_LOG_QUIET;
    decoder_->SetOption(DECODER_OPTION_TRACE_LEVEL, &log_level);
    SDecodingParam params{};
    params.eEcActiveIdc =
        ERROR_CON_SLICE_MV_COPY_CROSS_IDR;  // Hands that move with a flaw beat a frozen picture.
    params.sVideoProperty.eVideoBsType = VIDEO_BITSTREAM_AVC;
    return decoder_->Initialize(&params) == 0;
  }

  Result decode(Bytes frame, Picture& picture) override {
    h264::each_unit(frame, [&](Bytes unit, bool /*last*/) {
      if (h264::nal_type(unit[0]) == h264::kSps) sps_ = h264::parse_sps(unit).value_or(sps_);
    });
    std::array<std::uint8_t*, 3> planes{};
    SBufferInfo info{};
    const DECODING_STATE state =
        decoder_->DecodeFrameNoDelay(frame.data(), static_cast<int>(frame.size()), planes.data(), &info);
    const SSysMEMBuffer& out = info.UsrData.sSystemBuffer;
    const bool has_picture =
        info.iBufferStatus == 1 && planes[0] != nullptr && out.iWidth >= 2 && out.iHeight >= 2;
    const std::array strides{out.iStride[0], out.iStride[1], out.iStride[1]};
    if (has_picture)
      picture.assign({out.iWidth, out.iHeight}, planes.data(), strides.data(), sps_.full_range);
    if (has_picture) picture.pixel_aspect = sps_.pixel_aspect;
    return {has_picture, state != dsErrorFree};
  }

 private:
  std::unique_ptr<ISVCDecoder, void (*)(ISVCDecoder*)> decoder_{nullptr, WelsDestroyDecoder};
  h264::Sps sps_;
};

class H264Encoder final : public VideoEncoder {
 public:
  bool open(const Settings& settings) {
    ISVCEncoder* raw = nullptr;
    if (WelsCreateSVCEncoder(&raw) != 0) return false;
    encoder_.reset(raw);
    int log_level = WELS_LOG_QUIET;
    encoder_->SetOption(ENCODER_OPTION_TRACE_LEVEL, &log_level);
    SEncParamExt params{};
    encoder_->GetDefaultParams(&params);
    SSpatialLayerConfig& layer = params.sSpatialLayers[0];
    params.iUsageType = CAMERA_VIDEO_REAL_TIME;
    params.iPicWidth = layer.iVideoWidth = settings.size.width;
    params.iPicHeight = layer.iVideoHeight = settings.size.height;
    params.fMaxFrameRate = layer.fFrameRate = static_cast<float>(settings.frame_rate);
    params.iTargetBitrate = layer.iSpatialBitrate = max_bitrate_ =
        std::max(settings.bitrate, settings.max_bitrate);
    params.iRCMode = RC_BITRATE_MODE;
    params.bEnableFrameSkip = false;  // Signing needs every frame, so sharpness gives way instead.
    params.iMinQp = 18;
    params.iMaxQp = 51;
    params.bEnableSceneChangeDetect = false;
    params.uiIntraPeriod = static_cast<unsigned>(settings.frame_rate * settings.keyframe_seconds);
    params.eSpsPpsIdStrategy = CONSTANT_ID;
    params.iMultipleThreadIdc = 1;
    params.iNumRefFrame = 1;
    layer.uiProfileIdc = PRO_BASELINE;
    if (settings.max_unit != 0) {
      layer.sSliceArgument.uiSliceMode = SM_SIZELIMITED_SLICE;
      params.uiMaxNalSize = layer.sSliceArgument.uiSliceSizeConstraint =
          static_cast<unsigned>(settings.max_unit);
    }
    return encoder_->InitializeExt(&params) == 0 &&
           (settings.bitrate == max_bitrate_ || set_bitrate(settings.bitrate));
  }

  bool set_bitrate(int bitrate) override {
    // The level in the SPS was chosen for the bitrate that it was opened with.
    SBitrateInfo info{SPATIAL_LAYER_ALL, bitrate};
    return bitrate <= max_bitrate_ && encoder_->SetOption(ENCODER_OPTION_BITRATE, &info) == 0;
  }

  CodedFrame encode(const Picture& picture, std::chrono::milliseconds time, bool keyframe) override {
    SSourcePicture source{};
    source.iColorFormat = videoFormatI420;
    source.iPicWidth = picture.size.width;
    source.iPicHeight = picture.size.height;
    source.uiTimeStamp = time.count();
    for (int plane = 0; plane < 3; ++plane) {
      source.iStride[plane] = picture.stride(plane);
      source.pData[plane] = const_cast<std::uint8_t*>(picture.at(plane));
    }
    if (keyframe) encoder_->ForceIntraFrame(true);
    CodedFrame frame;
    if (encoder_->EncodeFrame(&source, &info_) != cmResultSuccess) return frame;
    frame.keyframe = info_.eFrameType == videoFrameTypeIDR;
    for (const SLayerBSInfo& layer : std::span(info_.sLayerInfo, static_cast<std::size_t>(info_.iLayerNum))) {
      int size = 0;
      for (int unit = 0; unit < layer.iNalCount; ++unit) size += layer.pNalLengthInByte[unit];
      frame.bytes.insert(frame.bytes.end(), layer.pBsBuf, layer.pBsBuf + size);
    }
    return frame;
  }

 private:
  std::unique_ptr<ISVCEncoder, void (*)(ISVCEncoder*)> encoder_{nullptr, WelsDestroySVCEncoder};
  SFrameBSInfo info_{};
  int max_bitrate_ = 0;
};

}  // namespace

std::unique_ptr<VideoDecoder> make_openh264_decoder() {
  auto decoder = std::make_unique<H264Decoder>();
  return decoder->open() ? std::move(decoder) : nullptr;
}

std::unique_ptr<VideoEncoder> make_openh264_encoder(const VideoEncoder::Settings& settings) {
  auto encoder = std::make_unique<H264Encoder>();
  return encoder->open(settings) ? std::move(encoder) : nullptr;
}

}  // namespace tercet::codecs
