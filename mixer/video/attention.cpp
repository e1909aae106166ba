#include "mixer/video/attention.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

constexpr Duration kStillActive = 1500ms;
/// A signer who pauses to read or think is still a signer.
constexpr Duration kSignersPause = 30s;

}  // namespace

const VideoParty* active_party(std::span<const VideoParty* const> candidates, const VideoParty* shown,
                               Time now) {
  const auto speaks = [&](const VideoParty* party) { return now - party->last_spoke < kStillActive; };
  const auto moves = [&](const VideoParty* party) { return now - party->last_moved < kStillActive; };
  const auto known_signer = [](const VideoParty* party) { return party->signs() || !party->has_audio; };
  const auto silent = [&](const VideoParty* party) { return now - party->last_spoke > kSignersPause; };
  const auto maybe_signer = [&](const VideoParty* party) {
    return known_signer(party) || (silent(party) && now - party->last_moved < kSignersPause);
  };
  const auto first = [&](const auto& test) {
    const auto found = std::ranges::find_if(candidates, test);
    return found != candidates.end() ? *found : nullptr;
  };

  if (std::ranges::find(candidates, shown) == candidates.end()) shown = candidates.front();
  if (known_signer(shown) && moves(shown)) return shown;
  if (const VideoParty* signer =
          first([&](const VideoParty* party) { return known_signer(party) && moves(party); }))
    return signer;
  if (speaks(shown) || (moves(shown) && silent(shown))) return shown;
  if (const VideoParty* mover = first([&](const VideoParty* party) { return moves(party) && silent(party); }))
    return mover;
  const VideoParty* speaker = maybe_signer(shown) ? nullptr : first(speaks);
  return speaker != nullptr ? speaker : shown;
}

}  // namespace tercet::mixer
