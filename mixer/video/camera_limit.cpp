#include "mixer/video/camera_limit.hpp"

#include "mixer/video/limits.hpp"

namespace tercet::mixer {
namespace {

/// The rest is for keyframes, and for cameras that count no headers.
constexpr double kShareOfLink = 0.83;
/// What the best-served viewer keeps, at least.
constexpr double kShareKept = 0.7;
constexpr double kAssumedBitrate = 1e6;
/// Below this, cameras give up frames where our own encoder would give up sharpness.
constexpr double kLeastAsked = 120e3;
/// Some cameras take the figure for a target, so a higher one is never sent.
constexpr int kMostAsked = 2'500'000;
constexpr int kQuickRepeats = 3;

}  // namespace

std::optional<int> CameraLimit::choose(const VideoParty& camera, std::span<VideoParty* const> parties,
                                       const VideoPlanner& planner) const {
  const LegId leg = camera.source.leg();
  const auto each_viewer = [&](const auto& visit) {
    for (const VideoParty* party : parties) {
      for (const VideoSink* sink : party->sinks) {
        const ViewId* id = sink != nullptr ? std::get_if<ViewId>(&sink->wanted()) : nullptr;
        const View* view = id != nullptr ? planner.view(*id) : nullptr;
        if (view == nullptr ? sink == nullptr || sink->shown != leg : !view->shows(leg)) continue;
        const bool alone =
            sink->shown == leg && party->card.empty() && can_decode(sink->format(), camera.source);
        const bool small = view != nullptr && view->tiles.size() > 1 &&
                           (view->layout != Layout::large || view->tiles[0].source != leg);
        visit(alone || view == nullptr ? kShareOfLink * sink->sender().proven_limit()
                                       : view->bitrate / (small ? 2.0 : 1.0),
              alone);
      }
    }
  };
  double most = 0;
  each_viewer([&](double wants, bool /*alone*/) { most = std::max(most, wants); });
  const double least =
      std::max(kShareKept * std::min(most, own_bitrate_.value_or(kAssumedBitrate)), kLeastAsked);
  double chosen = kMostAsked;
  each_viewer(
      [&](double wants, bool alone) { chosen = alone && wants >= least ? std::min(chosen, wants) : chosen; });
  return chosen < kMostAsked ? std::optional(static_cast<int>(chosen)) : std::nullopt;
}

std::optional<int> CameraLimit::update(const VideoParty& camera, std::span<VideoParty* const> parties,
                                       const VideoPlanner& planner, Time now) {
  const rtp::VideoFormat& format = camera.sinks[0]->format();
  if (!camera.live || (!format.tmmbr && !format.remb)) return std::nullopt;
  if (!limit_ && camera.source.measured())
    own_bitrate_ = std::max(own_bitrate_.value_or(0), camera.source.bitrate());
  const std::optional<int> chosen = choose(camera, parties, planner);
  const bool changed = chosen && limit_ ? std::abs(*chosen - *limit_) > *limit_ / 40 : chosen != limit_;
  if (changed) {
    limit_ = chosen;
    repeats_ = 0;
  }
  // A request may be lost, and a REMB wears off.
  const Duration spacing = repeats_ < kQuickRepeats ? 1s : 4s;
  if (!changed && (!last_sent_ || now < *last_sent_ + spacing || (!limit_ && repeats_ == kQuickRepeats)))
    return std::nullopt;
  last_sent_ = now;
  repeats_ = std::min(repeats_ + 1, kQuickRepeats);
  return limit_.value_or(kMostAsked);
}

}  // namespace tercet::mixer
