// H.264 (RFC 6184 §8.2) and H.263 (RFC 4629 §8.2).
#include <algorithm>
#include <charconv>

#include "control/sdp/media_rules.hpp"

namespace tercet::sdp {
namespace {

namespace h264 = codecs::h264;

constexpr std::string_view kNack = "nack";
constexpr std::string_view kPli = "nack pli";
constexpr std::string_view kFir = "ccm fir";
constexpr auto kFeedback = std::to_array<std::string_view>({kNack, kPli, kFir, "ccm tmmbr", "goog-remb"});
constexpr std::string_view kH263Sizes = "CIF=1;QCIF=1";
constexpr std::size_t kMaxParameterSets = 16;

int mode_of(const Format& format) { return format.number("packetization-mode").value_or(0); }
bool is_h263(const Format& format) { return format.is("H263-1998") || format.is("H263-2000"); }

bool usable(const Capabilities& capabilities, const Format& format) {
  return format.is("H264") ? mode_of(format) == 0 || mode_of(format) == 1
                           : capabilities.h263 && is_h263(format);
}

bool declares(const Format& format, std::string_view feedback) {
  return std::ranges::find(format.feedback, feedback) != format.feedback.end();
}

/// Everybody can decode Baseline, and mode 1 takes whatever mode 0 sends.
int merit(const Format& format) {
  if (is_h263(format)) return -1;
  const std::string profile(sip::Parameters(format.fmtp).get("profile-level-id"));
  return (profile.empty() || profile.starts_with("42") ? 2 : 0) + mode_of(format);
}

void offer_video(const Capabilities& capabilities, Media& local) {
  const std::vector<std::string> feedback(kFeedback.begin(), kFeedback.end());
  for (const int mode : {1, 0}) {
    if (std::ranges::any_of(local.formats, [&](const Format& format) {
          return format.is("H264") && mode_of(format) == mode;
        }))
      continue;
    local.add({.type = static_cast<rtp::PayloadType>(96 + mode),
               .name = "H264",
               .clock_rate = 90000,
               .fmtp = "profile-level-id=42e01f;packetization-mode=" + std::to_string(mode),
               .feedback = feedback});
  }
  if (capabilities.h263 && std::ranges::none_of(local.formats, is_h263))
    local.add({.type = 103,
               .name = "H263-1998",
               .clock_rate = 90000,
               .fmtp = std::string(kH263Sizes),
               .feedback = feedback});
}

/// The offer's parameters, less those that describe the offerer's own stream.
std::string answering_parameters(const Format& offered) {
  if (is_h263(offered)) return std::string(kH263Sizes);
  std::string kept;
  for (std::string_view rest = offered.fmtp; !rest.empty();) {
    const std::string_view parameter = sip::take_until(rest, ';');
    if (!sip::lowercase(sip::trim(parameter)).starts_with("sprop-"))
      kept.append(kept.empty() ? "" : ";").append(parameter);
  }
  return kept;
}

void answer_video(const Capabilities& capabilities, const Media& offered, Media& local) {
  const Format* best = nullptr;
  for (const Format& format : offered.formats) {
    if (usable(capabilities, format) && (best == nullptr || merit(format) > merit(*best))) best = &format;
  }
  if (best == nullptr) return;
  Format& ours = local.add({.type = best->type,
                            .name = is_h263(*best) ? best->name : "H264",
                            .clock_rate = 90000,
                            .fmtp = answering_parameters(*best)});
  for (const std::string_view feedback : kFeedback) {
    if (declares(*best, feedback)) ours.feedback.emplace_back(feedback);
  }
}

void read_h264(const Format& theirs, rtp::VideoFormat& format) {
  const sip::Parameters parameters(theirs.fmtp);
  // The RFC's default is level 1, but peers that name no level take far more than QCIF at 15 frames.
  std::uint32_t id = 0x42E01E;
  const std::string_view hex = parameters.get("profile-level-id");
  if (hex.size() == 6) std::from_chars(hex.data(), hex.data() + hex.size(), id, 16);
  const auto byte = [&](int shift) { return static_cast<std::uint8_t>(id >> shift); };
  const h264::Level level = h264::level_of(byte(16), byte(8), byte(0));
  const auto raised = [&](std::string_view name, int least) {
    return std::clamp(theirs.number(name).value_or(0), least, std::max(least, 1'000'000));
  };
  format.packetization_mode = mode_of(theirs);
  format.profile = h264::profile_of(byte(16), byte(8));
  format.max_macroblocks = raised("max-fs", level.macroblocks);
  format.max_macroblocks_per_second = raised("max-mbps", level.macroblocks_per_second);
  format.max_bitrate = raised("max-br", level.kilobits_per_second) * 1000;
  for (std::string_view rest = parameters.get("sprop-parameter-sets");
       !rest.empty() && format.parameter_sets.size() < kMaxParameterSets;) {
    if (auto unit = from_base64(std::string(sip::take_until(rest, ','))); !unit.empty())
      format.parameter_sets.push_back(std::move(unit));
  }
}

void read_h263(const Format& theirs, rtp::VideoFormat& format) {
  const auto interval = [&](std::string_view size) {
    return std::clamp(theirs.number(size).value_or(0), 0, 32);
  };
  format.codec = codecs::VideoCodec::h263;
  format.cif_interval = interval("CIF");
  // Whoever takes CIF takes QCIF, and a peer that names no size takes QCIF at 15 frames a second.
  format.qcif_interval = interval("QCIF") > 0      ? interval("QCIF")
                         : format.cif_interval > 0 ? format.cif_interval
                                                   : 2;
  format.max_bitrate = format.cif_interval > 0 ? 768'000 : 256'000;
}

std::optional<StreamFormat> agree_video(const Capabilities& capabilities, const Media& local,
                                        const Media& remote) {
  const Format* ours = nullptr;
  const Format* theirs = nullptr;
  int best = -1;
  for (const Format& remote_format : remote.formats) {
    for (const Format& local_format : local.formats) {
      const int fit = (is_h263(remote_format) ? 0 : 4) +
                      (mode_of(local_format) == mode_of(remote_format) ? 2 : 0) +
                      (local_format.type == remote_format.type ? 1 : 0);
      if (!usable(capabilities, remote_format) || !usable(capabilities, local_format) ||
          is_h263(local_format) != is_h263(remote_format) || fit <= best)
        continue;
      best = fit;
      ours = &local_format;
      theirs = &remote_format;
    }
  }
  if (ours == nullptr) return std::nullopt;
  rtp::VideoFormat format{
      .send_type = theirs->type,
      .receive_type = ours->type,
      .pli = declares(*theirs, kPli),
      .fir = declares(*theirs, kFir),
      .nack = declares(*theirs, kNack),
      .signs = std::ranges::any_of(read_languages({.media = {remote}})[rtp::Medium::video].send,
                                   is_sign_language)};
  for (const Format& other : local.formats) {
    if (&other != ours && other.is(ours->name)) format.second_receive_type = other.type;
  }
  (is_h263(*theirs) ? read_h263 : read_h264)(*theirs, format);
  if (remote.bandwidth > 0) format.max_bitrate = std::min(format.max_bitrate, remote.bandwidth.value_or(0));
  return format;
}

}  // namespace

const MediaRules kVideoRules{offer_video, answer_video, agree_video};

}  // namespace tercet::sdp
