#include "codecs/h264_encoder.hpp"

#include <wels/codec_api.h>

#include <stdexcept>

namespace tercet::codecs {
namespace {

/// For receivers that cannot ask for a keyframe.
constexpr int kKeyframeSeconds = 5;

ISVCEncoder* create() {
  ISVCEncoder* encoder = nullptr;
  if (WelsCreateSVCEncoder(&encoder) != 0) throw std::runtime_error("cannot create an H.264 encoder");
  return encoder;
}

}  // namespace

H264Encoder::H264Encoder(const Settings& settings) : encoder_(create(), WelsDestroySVCEncoder) {
  int log_level = WELS_LOG_QUIET;
  encoder_->SetOption(ENCODER_OPTION_TRACE_LEVEL, &log_level);
  SEncParamExt params{};
  encoder_->GetDefaultParams(&params);
  SSpatialLayerConfig& layer = params.sSpatialLayers[0];
  params.iUsageType = CAMERA_VIDEO_REAL_TIME;
  params.iPicWidth = layer.iVideoWidth = settings.width;
  params.iPicHeight = layer.iVideoHeight = settings.height;
  params.fMaxFrameRate = layer.fFrameRate = static_cast<float>(settings.frame_rate);
  params.iTargetBitrate = layer.iSpatialBitrate = settings.bitrate;
  params.iRCMode = RC_BITRATE_MODE;
  params.bEnableFrameSkip = false;  // Signing needs every frame.
  params.uiIntraPeriod = static_cast<unsigned>(settings.frame_rate * kKeyframeSeconds);
  params.eSpsPpsIdStrategy = CONSTANT_ID;
  params.iMultipleThreadIdc = 1;
  layer.uiProfileIdc = PRO_BASELINE;
  if (settings.max_nal_size != 0) {
    layer.sSliceArgument.uiSliceMode = SM_SIZELIMITED_SLICE;
    params.uiMaxNalSize = layer.sSliceArgument.uiSliceSizeConstraint =
        static_cast<unsigned>(settings.max_nal_size);
  }
  if (encoder_->InitializeExt(&params) != 0)
    throw std::runtime_error("the H.264 encoder refused this picture size");
}

void H264Encoder::request_keyframe() { encoder_->ForceIntraFrame(true); }

std::span<const std::span<const std::uint8_t>> H264Encoder::encode(const Picture& picture,
                                                                   std::chrono::milliseconds time) {
  SSourcePicture source{};
  source.iColorFormat = videoFormatI420;
  source.iPicWidth = picture.width;
  source.iPicHeight = picture.height;
  source.uiTimeStamp = time.count();
  for (int plane = 0; plane < 3; ++plane) {
    source.iStride[plane] = picture.stride(plane);
    source.pData[plane] = const_cast<std::uint8_t*>(picture.pixels.data()) + picture.offset(plane);
  }
  units_.clear();
  SFrameBSInfo frame{};
  if (encoder_->EncodeFrame(&source, &frame) != cmResultSuccess) return units_;
  for (const SLayerBSInfo& layer : std::span(frame.sLayerInfo, static_cast<std::size_t>(frame.iLayerNum))) {
    const std::uint8_t* at = layer.pBsBuf;
    for (const int size : std::span(layer.pNalLengthInByte, static_cast<std::size_t>(layer.iNalCount))) {
      const std::size_t start_code = at[2] == 1 ? 3 : 4;
      units_.emplace_back(at + start_code, at + size);
      at += size;
    }
  }
  return units_;
}

}  // namespace tercet::codecs
