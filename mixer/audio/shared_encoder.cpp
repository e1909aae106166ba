#include "mixer/audio/shared_encoder.hpp"

#include <algorithm>
#include <utility>

namespace tercet::mixer {
namespace {

constexpr int kFramesBeforeQuietMerge = 3;
constexpr int kFramesBeforeMerge = 10;
/// Expected loss is rounded up to a few steps, so that listeners on similar paths can share.
constexpr std::array kLossSteps{0, 2, 5, 10, 20, 30};
/// Listeners whose settings match none of this many groups encode for themselves.
constexpr std::size_t kMaxGroups = 16;

}  // namespace

std::size_t SharedEncoder::encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) {
  OpusStream& stream = leader_->stream_;
  const OpusStream::Hint hint = std::exchange(hint_, {});
  if (frames_taken_++ == leader_->frames_made_) {
    ++leader_->frames_made_;
    counters_.opus_encoded.add(static_cast<std::uint64_t>(stream.advance(pcm, hint)));
  }
  std::ranges::copy(stream.payload(), payload.begin());
  return stream.payload().size();
}

void SharedEncoder::expect_loss(int percent) {
  const int step = *std::ranges::lower_bound(kLossSteps, std::min(percent, kLossSteps.back()));
  if (step == leader_->stream_.expected_loss()) return;
  leave();
  stream_.expect_loss(step);
}

void SharedEncoder::expect(bool common, const OpusStream::Hint& hint) {
  hint_ = hint;
  common_frames_ = common ? std::min(common_frames_ + 1, kFramesBeforeMerge + 1) : 0;
  if (!common) leave();
}

void SharedEncoder::leave() {
  SharedEncoder& leader = *leader_;
  if (leader.next_ == nullptr) return;
  SharedEncoder& copier = &leader == this ? *next_ : *this;
  copier.stream_ = leader.stream_;
  copier.frames_made_ = leader.frames_made_;
  if (&leader == this) {
    for (SharedEncoder* member = next_; member != nullptr; member = member->next_) member->leader_ = next_;
  } else {
    SharedEncoder* before = &leader;
    while (before->next_ != this) before = before->next_;
    before->next_ = next_;
  }
  leader_ = this;
  next_ = nullptr;
}

/// Brings its own followers along.
void SharedEncoder::join(SharedEncoder& leader) {
  SharedEncoder* last = this;
  for (SharedEncoder* member = this; member != nullptr; member = member->next_) {
    member->leader_ = &leader;
    member->frames_taken_ = leader.frames_made_;
    last = member;
  }
  last->next_ = std::exchange(leader.next_, this);
}

void SharedEncoder::merge(std::span<SharedEncoder* const> encoders, bool quiet) {
  std::array<SharedEncoder*, kMaxGroups> leaders;
  const auto first = leaders.begin();
  auto end = first;
  for (SharedEncoder* each : encoders) {
    if (each->leader_ != each || each->common_frames_ == 0) continue;
    const bool ripe = each->common_frames_ > (quiet ? kFramesBeforeQuietMerge : kFramesBeforeMerge);
    // Two that rest have the same state however recently they came to have the same sound.
    if (!ripe && each->stream_.mode() != OpusStream::Mode::resting) continue;
    const auto match = std::find_if(first, end, [&](const SharedEncoder* leader) {
      return leader->stream_.mode() == each->stream_.mode() && leader->stream_.same_settings(each->stream_);
    });
    if (match == end) {
      if (end != leaders.end()) *end++ = each;
    } else if (each->next_ != nullptr && (*match)->next_ == nullptr) {
      std::exchange(*match, each)->join(*each);  // The group keeps its state, and the newcomer changes.
    } else {
      each->join(**match);
    }
  }
}

}  // namespace tercet::mixer
