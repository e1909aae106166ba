#include "control/sdp/payload_numbers.hpp"

#include "control/sdp/description.hpp"

namespace tercet::sdp {
namespace {

constexpr int kFirstDynamic = 96;
constexpr std::size_t kLongestEncoding = 32;
/// Highest first. Those from 64 to 95 would pass for RTCP (RFC 5761 §4).
constexpr std::array<std::pair<int, int>, 2> kFreeNumbers{{{127, kFirstDynamic}, {63, 35}}};

std::string meaning_of(const Format& format) {
  std::string meaning = sip::lowercase(format.name.substr(0, kLongestEncoding)) + "/";
  if (format.type < kFreeNumbers.back().second) return meaning;  // Static, whatever rate a phone writes.
  meaning += std::to_string(format.clock_rate);
  if (!format.is("opus") && format.channels != "1") meaning += format.channels.substr(0, 2);
  if (format.is("rtx")) return meaning + "/" + std::to_string(format.number("apt").value_or(0));
  if (!format.is("H264")) return meaning;
  // The mode and the profile make another format, and the level does not (RFC 6184 §8.2.2).
  return meaning + "/" + std::to_string(format.number("packetization-mode").value_or(0)) + "/" +
         sip::lowercase(sip::Parameters(format.fmtp).get("profile-level-id").substr(0, 4));
}

}  // namespace

void PayloadNumbers::remember(const Media& media) {
  for (const Format& format : media.formats) {
    const std::string meaning = meaning_of(format);
    std::string& known = meanings_.try_emplace(format.type, meaning).first->second;
    if (known != meaning) known.clear();
  }
}

rtp::PayloadType PayloadNumbers::pick(const Format& format, const Media& media) const {
  const std::string meaning = meaning_of(format);
  for (const auto& [type, known] : meanings_) {
    if (known == meaning && media.find(type) == nullptr) return type;
  }
  // A peer that has used up every number leaves no choice but to use one again.
  for (const bool unused : {true, false}) {
    const auto fits = [&](rtp::PayloadType type) {
      return media.find(type) == nullptr && !(unused && meanings_.contains(type));
    };
    if (fits(format.type)) return format.type;
    for (const auto& [highest, lowest] : kFreeNumbers) {
      for (auto type = static_cast<rtp::PayloadType>(highest); type >= lowest; --type) {
        if (fits(type)) return type;
      }
    }
  }
  return format.type;
}

}  // namespace tercet::sdp
