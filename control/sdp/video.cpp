// RFC 6184 §8.2.
#include <algorithm>

#include "control/sdp/media_rules.hpp"

namespace tercet::sdp {
namespace {

constexpr std::string_view kPli = "nack pli";
constexpr std::string_view kFir = "ccm fir";

int mode_of(const Format& format) { return format.number("packetization-mode").value_or(0); }

bool usable(const Format& format) {
  return format.is("H264") && (mode_of(format) == 0 || mode_of(format) == 1);
}

bool declares(const Format& format, std::string_view feedback) {
  return std::ranges::find(format.feedback, feedback) != format.feedback.end();
}

/// Everybody can decode Baseline, and mode 1 takes whatever mode 0 sends.
int merit(const Format& format) {
  const std::string profile(sip::Parameters(format.fmtp).get("profile-level-id"));
  return (profile.empty() || profile.starts_with("42") ? 2 : 0) + mode_of(format);
}

void offer(const Capabilities& /*capabilities*/, Media& local) {
  for (const int mode : {1, 0}) {
    if (std::ranges::any_of(local.formats,
                            [&](const Format& format) { return usable(format) && mode_of(format) == mode; }))
      continue;
    local.add({.type = static_cast<rtp::PayloadType>(96 + mode),
               .name = "H264",
               .clock_rate = 90000,
               .fmtp = "profile-level-id=42e01f;packetization-mode=" + std::to_string(mode),
               .feedback = {std::string(kPli), std::string(kFir)}});
  }
}

void answer(const Capabilities& /*capabilities*/, const Media& offered, Media& local) {
  const Format* best = nullptr;
  for (const Format& format : offered.formats) {
    if (usable(format) && (best == nullptr || merit(format) > merit(*best))) best = &format;
  }
  if (best == nullptr) return;
  Format& ours = local.add({.type = best->type, .name = "H264", .clock_rate = 90000, .fmtp = best->fmtp});
  for (const std::string_view feedback : {kPli, kFir}) {
    if (declares(*best, feedback)) ours.feedback.emplace_back(feedback);
  }
}

std::optional<StreamFormat> agree(const Capabilities& /*capabilities*/, const Media& local,
                                  const Media& remote) {
  const Format* ours = nullptr;
  const Format* theirs = nullptr;
  int best = -1;
  for (const Format& remote_format : remote.formats) {
    for (const Format& local_format : local.formats) {
      const int fit = (mode_of(local_format) == mode_of(remote_format) ? 2 : 0) +
                      (local_format.type == remote_format.type ? 1 : 0);
      if (!usable(remote_format) || !usable(local_format) || fit <= best) continue;
      best = fit;
      ours = &local_format;
      theirs = &remote_format;
    }
  }
  if (ours == nullptr) return std::nullopt;
  return rtp::VideoFormat{.send_type = theirs->type,
                          .receive_type = ours->type,
                          .packetization_mode = mode_of(*theirs),
                          .pli = declares(*theirs, kPli),
                          .fir = declares(*theirs, kFir)};
}

}  // namespace

const MediaRules kVideoRules{offer, answer, agree};

}  // namespace tercet::sdp
