#include "mixer/audio/dtmf.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "mixer/audio/frame.hpp"

namespace tercet::mixer {
namespace {

/// A key is played this much longer than its last update says, before its end is taken to be lost.
constexpr Duration kLostEnd = 200ms;
constexpr Duration kShortestKey = 40ms;
constexpr int kEndPackets = 3;  // RFC 4733 §2.5.1.4.
/// Timestamps that move no further than this past a key's length may still be that key's.
constexpr Duration kStampSlack = 30ms;
/// The two ways by which one key may come are no further apart.
constexpr Duration kBothWays = 300ms;
constexpr int kMostReordered = 50;
/// A packet that is later than this has numbers that started again.
constexpr Duration kLongestReorder = 300ms;

}  // namespace

/// Every packet of a key should have one timestamp. Not all senders keep to that, so marker and end bits
/// decide.
bool DtmfReader::goes_on(const rtp::Packet& packet, const rtp::TelephoneEvent& event, Duration step,
                         Duration length) const {
  if (event.code != key_.code) return false;
  const bool starts_anew = packet.marker && !event.end && key_.ended;
  if (step == 0s) return !starts_anew;
  if (packet.marker || step < 0s || length < last_length_) return false;
  if (key_.ended && (!event.end || rtp::ahead(packet.sequence, first_end_) >= kEndPackets)) return false;
  return step <= length + kStampSlack;
}

std::optional<KeyPress> DtmfReader::read(const rtp::Packet& packet, int clock_rate, Time arrival) {
  const std::optional<rtp::TelephoneEvent> event = rtp::parse_event(packet.payload);
  if (!event || event->code >= rtp::kDtmfKeys.size()) return std::nullopt;
  const auto to_duration = [&](std::int64_t ticks) { return Duration(1s) * ticks / clock_rate; };
  const bool comparable = timestamp_ && packet.ssrc == ssrc_;
  const int order = rtp::ahead(packet.sequence, sequence_);
  const bool overtaken = order <= 0 && order > -kMostReordered && arrival - last_arrival_ < kLongestReorder;
  if (comparable && overtaken) return std::nullopt;
  const std::int64_t step = comparable ? rtp::ahead(packet.timestamp, *timestamp_) : 0;
  const Duration length = to_duration(event->duration);
  // A key too long for one event goes on in a new segment (RFC 4733 §2.5.1.3).
  const bool next_segment =
      !key_.ended && !packet.marker && event->code == key_.code && step > 0xF000 && step <= 0xFFFF;
  if (next_segment) {
    earlier_segments_ += to_duration(step);
  } else if (!comparable || !goes_on(packet, *event, to_duration(step), length)) {
    key_ = {.id = ++last_id_, .code = event->code};
    earlier_segments_ = 0s;
    const auto signalled = std::exchange(signalled_, std::nullopt);
    was_signalled_ = signalled && signalled->first == event->code && arrival - signalled->second < kBothWays;
    unmatched_ = !was_signalled_;
  }
  ssrc_ = packet.ssrc;
  timestamp_ = packet.timestamp;
  sequence_ = packet.sequence;
  last_length_ = length;
  last_arrival_ = arrival;
  if (key_.ended) return std::nullopt;
  key_.volume = event->volume;
  key_.length = std::max(key_.length, earlier_segments_ + length);
  key_.ended = event->end;
  first_end_ = packet.sequence;
  return was_signalled_ ? std::nullopt : std::optional(key_);
}

std::optional<KeyPress> DtmfReader::signal(std::uint8_t code, Duration length, Time now) {
  if (std::exchange(unmatched_, false) && code == key_.code && now - last_arrival_ < kBothWays)
    return std::nullopt;
  signalled_ = {code, now};
  return KeyPress{.id = ++last_id_, .code = code, .length = length, .ended = true, .signalled = true};
}

void DtmfPlayer::update(const KeyPress& key) {
  const auto known = std::ranges::find(keys_, key.id, &KeyPress::id);
  if (known != keys_.end()) {
    *known = key;
  } else if (key.id != finished_ && keys_.size() < kMaxKeys) {
    keys_.push_back(key);
  }
}

DtmfPlayer::Frame DtmfPlayer::next() {
  const KeyPress key = keys_.front();
  const bool first = played_ == 0s;
  const Duration length = key.ended ? std::max({key.length, kShortestKey, played_}) : key.length + kLostEnd;
  if (ends_sent_ == 0) played_ = std::min(played_ + kTick, length);
  if (ends_sent_ > 0 || played_ == length) ++ends_sent_;
  const Frame frame{key.code, key.volume, played_, first, ends_sent_};
  if (ends_sent_ == kEndPackets) {
    finished_ = key.id;
    keys_.erase(keys_.begin());
    played_ = 0s;
    ends_sent_ = 0;
  }
  return frame;
}

void add_tones(const DtmfPlayer::Frame& key, int rate, std::span<std::int16_t> frame) {
  if (key.ends_sent > 1) return;  // The pause between keys.
  constexpr std::string_view kKeypad = "123A456B789C*0#D";
  constexpr std::array<double, 4> kRows{697, 770, 852, 941};
  constexpr std::array<double, 4> kColumns{1209, 1336, 1477, 1633};
  const std::size_t place = kKeypad.find(rtp::kDtmfKeys[key.code]);
  // A full-scale sine is +3.14 dBm0, and each tone has half the power.
  const double amplitude = 16140 * std::pow(10.0, -std::clamp<int>(key.volume, 3, 25) / 20.0);
  const auto start = static_cast<std::size_t>((key.length - 1ns) / kTick) * frame.size();
  for (std::size_t i = 0; i < frame.size(); ++i) {
    const double phase = 2 * std::numbers::pi * static_cast<double>(start + i) / rate;
    const double tones =
        amplitude * (std::sin(phase * kRows[place / 4]) + std::sin(phase * kColumns[place % 4]));
    frame[i] = static_cast<std::int16_t>(tones + frame[i] / 4.0);
  }
}

}  // namespace tercet::mixer
