#include "mixer/video/keyframe_requests.hpp"

namespace tercet::mixer {
namespace {

constexpr Duration kShortestSpacing = 300ms;
constexpr Duration kSignalledSpacing = 1s;
constexpr int kMostDoublings = 5;

}  // namespace

Time KeyframeRequests::deadline() const {
  return wanted_as_fir_ ? last_ + kShortestSpacing * (1 << std::max(unanswered_ - kPatientTries + 1, 0))
                        : kNever;
}

std::optional<KeyframeRequests::Request> KeyframeRequests::take(const rtp::VideoFormat& format, Time now) {
  if (now < deadline()) return std::nullopt;
  const bool as_fir = std::exchange(wanted_as_fir_, std::nullopt).value_or(false);
  last_ = now;
  unanswered_ = std::min(unanswered_ + 1, kPatientTries - 1 + kMostDoublings);
  // RTCP may not reach it, whatever it declared.
  const bool by_signalling =
      (ignored() || (!format.pli && !format.fir)) && now >= last_signalled_ + kSignalledSpacing;
  if (by_signalling) last_signalled_ = now;
  // The request keeps its kind unless the camera declared only the other.
  return Request{format.pli == format.fir ? as_fir : format.fir, by_signalling};
}

}  // namespace tercet::mixer
