// H.264 (RFC 6184 §8.2) and H.263 (RFC 4629 §8.2), with their feedback and retransmission (RFC 4588 §8).
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "control/sdp/image_sizes.hpp"
#include "control/sdp/media_rules.hpp"

namespace tercet::sdp {
namespace {

namespace h264 = codecs::h264;

constexpr std::string_view kNack = "nack";
constexpr std::string_view kPli = "nack pli";
constexpr std::string_view kFir = "ccm fir";
constexpr std::string_view kTmmbr = "ccm tmmbr";
constexpr std::string_view kRemb = "goog-remb";
constexpr auto kFeedback = std::to_array<std::string_view>({kNack, kPli, kFir, kTmmbr, kRemb});
constexpr std::string_view kTransportFeedback = "transport-cc";
constexpr std::string_view kNumbering =
    "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01";
constexpr std::string_view kOrientation = "urn:3gpp:video-orientation";
/// Level 4.2 has the largest pictures that we decode.
constexpr std::uint32_t kHighestLevel = 42;
constexpr std::string_view kH263Sizes = "CIF=1;QCIF=1";
constexpr std::size_t kMaxParameterSets = 16;

int mode_of(const Format& format) { return format.number("packetization-mode").value_or(0); }
bool is_h263(const Format& format) { return format.is("H263-1998") || format.is("H263-2000"); }

struct ProfileLevel {
  explicit ProfileLevel(const Format& format) {
    const sip::Parameters parameters(format.fmtp);
    const std::string_view hex = parameters.get("profile-level-id");
    if (hex.size() == 6) std::from_chars(hex.data(), hex.data() + hex.size(), id, 16);
  }
  [[nodiscard]] std::uint8_t byte(int shift) const { return static_cast<std::uint8_t>(id >> shift); }
  [[nodiscard]] h264::Profile profile() const { return h264::profile_of(byte(16), byte(8)); }
  [[nodiscard]] h264::Level level() const { return h264::level_of(byte(16), byte(8), byte(0)); }

  /// The RFC's default is level 1, but peers that name no level take far more than QCIF at 15 frames.
  std::uint32_t id = 0x42E01E;
};

bool usable(const Capabilities& capabilities, const Format& format) {
  if (!format.is("H264")) return capabilities.h263 && is_h263(format);
  return (mode_of(format) == 0 || mode_of(format) == 1) &&
         ProfileLevel(format).profile() != h264::Profile::other;
}

/// Only TMMBR has a parameter that leaves it the same kind of feedback.
const std::string* find_feedback(const Format& format, std::string_view kind) {
  const auto found = std::ranges::find_if(format.feedback, [&](std::string_view feedback) {
    return feedback == kind || (kind == kTmmbr && feedback.starts_with("ccm tmmbr smaxpr="));
  });
  return found != format.feedback.end() ? &*found : nullptr;
}

bool declares(const Format& format, std::string_view kind) { return find_feedback(format, kind) != nullptr; }

const Format* rtx_for(const Media& media, const Format& original) {
  const auto found = std::ranges::find_if(media.formats, [&](const Format& format) {
    return format.is("rtx") && format.number("apt") == original.type;
  });
  return found != media.formats.end() ? &*found : nullptr;
}

void add_rtx(rtp::PayloadType type, rtp::PayloadType original, Media& local) {
  local.add({.type = type, .name = "rtx", .clock_rate = 90000, .fmtp = "apt=" + std::to_string(original)});
}

/// The id of a header extension (RFC 8285) that is not declared with the direction `unless`, or 0.
std::uint8_t extension_id(const Media& media, std::string_view uri, std::string_view unless) {
  for (const Attribute& attribute : media.attributes) {
    std::string_view value = attribute.value;
    std::string_view direction = sip::take_word(value);
    const int id = sip::to_number<int>(sip::take_until(direction, '/')).value_or(0);
    if (attribute.name == "extmap" && sip::take_word(value) == uri && id >= 1 && id <= 14 &&
        direction != unless && direction != "inactive")
      return static_cast<std::uint8_t>(id);
  }
  return 0;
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
  const Format first = *std::ranges::find_if(
      local.formats, [](const Format& format) { return format.is("H264") && mode_of(format) == 1; });
  if (rtx_for(local, first) == nullptr && declares(first, kNack)) add_rtx(104, first.type, local);
  for (Format& format : local.formats) std::erase(format.feedback, kTransportFeedback);
  local.attributes.push_back({"imageattr", "* send * recv *"});
  if (capabilities.h263 && std::ranges::none_of(local.formats, is_h263))
    local.add({.type = 103,
               .name = "H263-1998",
               .clock_rate = 90000,
               .fmtp = std::string(kH263Sizes),
               .feedback = feedback});
}

/// The offer's parameters, less those that describe the offerer's own stream or promise more than we decode.
std::string answering_parameters(const Format& offered) {
  if (is_h263(offered)) return std::string(kH263Sizes);
  const ProfileLevel theirs(offered);
  const h264::Level highest = h264::level_of(0, 0, kHighestLevel);
  std::string kept;
  for (std::string_view rest = offered.fmtp; !rest.empty();) {
    const std::string_view parameter = sip::take_until(rest, ';');
    const std::string name = sip::lowercase(sip::trim(parameter.substr(0, parameter.find('='))));
    const bool too_much = name == "max-recv-level" || name == "max-dpb" ||
                          (name == "max-fs" && offered.number(name) > highest.macroblocks) ||
                          ((name == "max-mbps" || name == "max-smbps") &&
                           offered.number(name) > highest.macroblocks_per_second);
    if (name.starts_with("sprop-") || too_much) continue;
    kept.append(kept.empty() ? "" : ";");
    const bool too_high = name == "profile-level-id" && theirs.byte(0) > kHighestLevel;
    kept.append(too_high ? fmt::format("{}={:04x}{:02x}", name, theirs.id >> 8, kHighestLevel)
                         : std::string(parameter));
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
  for (const std::string_view kind : kFeedback) {
    if (const std::string* feedback = find_feedback(*best, kind)) ours.feedback.push_back(*feedback);
  }
  // We read such feedback and give none, so the peer need not number its own packets.
  if (const int id = extension_id(offered, kNumbering, "sendonly");
      id != 0 && declares(*best, kTransportFeedback)) {
    ours.feedback.emplace_back(kTransportFeedback);
    local.attributes.push_back({"extmap", fmt::format("{}/sendonly {}", id, kNumbering)});
  }
  answer_sizes(offered, best->type, local);
  if (const Format* rtx = rtx_for(offered, *best); rtx != nullptr && declares(*best, kNack))
    add_rtx(rtx->type, best->type, local);
}

void read_h264(const Format& theirs, rtp::VideoFormat& format) {
  const sip::Parameters parameters(theirs.fmtp);
  const h264::Level level = ProfileLevel(theirs).level();
  const auto raised = [&](std::string_view name, int least) {
    return std::clamp(theirs.number(name).value_or(0), least, std::max(least, 1'000'000));
  };
  format.packetization_mode = mode_of(theirs);
  format.profile = ProfileLevel(theirs).profile();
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
  rtp::VideoFormat format{.send_type = theirs->type,
                          .receive_type = ours->type,
                          .pli = declares(*theirs, kPli),
                          .fir = declares(*theirs, kFir),
                          .nack = declares(*theirs, kNack),
                          .signs = std::ranges::any_of(
                              read_languages({.media = {remote}})[rtp::Medium::video].send, is_sign_language),
                          .tmmbr = declares(*theirs, kTmmbr),
                          .remb = declares(*theirs, kRemb),
                          .numbering_id = extension_id(local, kNumbering, "recvonly"),
                          // We decline this one, so that cameras turn their own picture and it can be
                          // forwarded. Some send it anyway.
                          .orientation_id = extension_id(remote, kOrientation, "recvonly"),
                          .sizes = wanted_sizes(remote, theirs->type)};
  const Format* our_rtx = rtx_for(local, *ours);
  if (const Format* their_rtx = rtx_for(remote, *theirs); their_rtx != nullptr && our_rtx != nullptr) {
    format.rtx_send_type = their_rtx->type;
    format.rtx_receive_type = our_rtx->type;
  }
  for (const Format& other : local.formats) {
    if (&other != ours && other.is(ours->name)) format.second_receive_type = other.type;
  }
  (is_h263(*theirs) ? read_h263 : read_h264)(*theirs, format);
  std::erase_if(format.sizes, [&](const rtp::SizeRange& range) {
    return format.codec != codecs::VideoCodec::h264 || range.least.macroblocks() > format.max_macroblocks;
  });
  if (remote.bandwidth > 0) format.max_bitrate = std::min(format.max_bitrate, remote.bandwidth.value_or(0));
  return format;
}

}  // namespace

const MediaRules kVideoRules{offer_video, answer_video, agree_video};

}  // namespace tercet::sdp
