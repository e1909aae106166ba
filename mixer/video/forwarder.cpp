#include "mixer/video/forwarder.hpp"

#include <algorithm>

#include "rtp/h264_payload.hpp"

namespace tercet::mixer {
namespace {

constexpr int kClockRate = 90000;
constexpr Duration kSourceGone = 2s;
constexpr Duration kRequestSpacing = 300ms;
/// A sender that ignores requests, or refreshes gradually, is shown after this long without a keyframe.
constexpr Duration kKeyframePatience = 3s;
constexpr int kMaxJump = 3000;

}  // namespace

class VideoForwarder::Party final : private rtp::SessionHandler {
 public:
  Party(VideoForwarder& forwarder, Seat party_seat, rtp::Session& party_session)
      : seat(party_seat),
        session(party_session),
        forwarder_(forwarder),
        timestamp_(party_session.first_timestamp()) {
    session.attach(*this);
  }

  /// Makes the source's stream, from `packet` on, continue the one this party has been getting.
  void splice(Party& source, const rtp::Packet& packet, Time now) {
    showing = &source;
    first_sequence_ = packet.sequence;
    sequence_shift_ = static_cast<std::uint16_t>(session.next_sequence() - packet.sequence);
    const std::int64_t pause =
        last_sent ? std::max<std::int64_t>(to_ticks(now - *last_sent, kClockRate), 1) : 0;
    timestamp_shift_ = timestamp_ + static_cast<std::uint32_t>(pause) - packet.timestamp;
  }

  void show(rtp::Packet packet, Time now) {
    const int since_splice = rtp::ahead(packet.sequence, first_sequence_);
    if (since_splice < 0) return;
    if (since_splice > kMaxJump) first_sequence_ = static_cast<std::uint16_t>(packet.sequence - kMaxJump);
    packet.payload_type = format.send_type;
    packet.sequence = static_cast<std::uint16_t>(packet.sequence + sequence_shift_);
    packet.timestamp += timestamp_shift_;
    packet.csrc.reset();
    if (!last_sent || rtp::ahead(packet.timestamp, timestamp_) > 0) {
      timestamp_ = packet.timestamp;
      last_sent = now;
    }
    session.relay(packet, timestamp_, last_sent.value_or(now));
  }

  Seat seat;
  rtp::Session& session;
  rtp::VideoFormat format;

  // As a source.
  bool live = false;
  Time last_packet;
  std::uint32_t ssrc = 0;
  std::uint16_t sequence = 0;
  Time last_request;
  std::optional<bool> deferred_request_is_fir;

  // As a receiver.
  Party* showing = nullptr;
  Party* wanted = nullptr;  ///< Takes over at its next keyframe.
  Time wanted_since;
  std::optional<Time> last_sent;

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override {
    if (packet.payload_type == format.receive_type) forwarder_.take(*this, packet, arrival);
  }
  void on_keyframe_request(std::optional<std::uint8_t> fir_number) override {
    if (wanted != nullptr) forwarder_.want_keyframe(*wanted, fir_number.has_value(), session.last_heard());
  }

  VideoForwarder& forwarder_;
  std::uint32_t timestamp_;
  std::uint32_t timestamp_shift_ = 0;
  std::uint16_t sequence_shift_ = 0;
  std::uint16_t first_sequence_ = 0;
};

VideoForwarder::VideoForwarder(const Routes& routes, Counters& counters)
    : routes_(routes), counters_(counters) {}

VideoForwarder::~VideoForwarder() = default;

void VideoForwarder::configure(Seat seat, rtp::Session& session, const rtp::VideoFormat& format, Time now) {
  auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) found = parties_.insert(found, std::make_unique<Party>(*this, seat, session));
  Party& party = **found;
  party.format = format;
  choose_sources(now);
  // A new offer may mean a new device or decoder.
  if (party.wanted != nullptr && party.wanted == party.showing) want_keyframe(*party.wanted, false, now);
}

void VideoForwarder::remove(Seat seat, Time now) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) return;
  for (const auto& party : parties_) {
    if (party->showing == found->get()) party->showing = nullptr;
    if (party->wanted == found->get()) party->wanted = nullptr;
  }
  parties_.erase(found);
  choose_sources(now);
}

void VideoForwarder::choose_sources(Time now) {
  for (const auto& receiver : parties_) {
    Party* best = nullptr;
    const auto suits = [&](const Party& source) {
      return source.format.packetization_mode <= receiver->format.packetization_mode;
    };
    for (const auto& source : parties_) {
      if (!source->live || !routes_.allows(source->seat, receiver->seat)) continue;
      if (best == nullptr || (!suits(*best) && suits(*source))) best = source.get();
    }
    if (receiver->showing != nullptr && !routes_.allows(receiver->showing->seat, receiver->seat))
      receiver->showing = nullptr;
    if (std::exchange(receiver->wanted, best) == best || best == nullptr) continue;
    receiver->wanted_since = now;
    want_keyframe(*best, false, now);
  }
}

void VideoForwarder::want_keyframe(Party& source, bool as_fir, Time now) {
  if (now < source.last_request + kRequestSpacing) {
    source.deferred_request_is_fir = as_fir || source.deferred_request_is_fir.value_or(false);
    deadline_ = std::min(deadline_, source.last_request + kRequestSpacing);
    return;
  }
  source.deferred_request_is_fir.reset();
  source.last_request = now;
  // The request keeps its kind unless the source declared only the other.
  source.session.request_keyframe(source.format.pli == source.format.fir ? as_fir : source.format.fir, now);
  counters_.keyframe_requests.add();
}

void VideoForwarder::take(Party& from, const rtp::Packet& packet, Time now) {
  const bool keyframe = rtp::starts_keyframe(packet.payload);
  const bool restarted =
      packet.ssrc != from.ssrc || std::abs(rtp::ahead(packet.sequence, from.sequence)) > kMaxJump;
  from.ssrc = packet.ssrc;
  from.sequence = packet.sequence;
  from.last_packet = now;
  if (!std::exchange(from.live, true)) {
    if (keyframe) from.last_request = now;  // No need to ask for what has just come.
    deadline_ = std::min(deadline_, now + kSourceGone);
    choose_sources(now);
  }
  if (keyframe) from.deferred_request_is_fir.reset();

  for (const auto& receiver : parties_) {
    if (receiver->showing == &from && restarted) {
      receiver->splice(from, packet, now);
      if (!keyframe) want_keyframe(from, false, now);
    } else if (receiver->wanted == &from && receiver->showing != &from) {
      // A receiver that has had no picture yet has none to spoil.
      if (keyframe || !receiver->last_sent || now - receiver->wanted_since > kKeyframePatience) {
        receiver->splice(from, packet, now);
      } else if (now - from.last_request > 1s) {
        want_keyframe(from, false, now);
      }
    }
    if (receiver->showing == &from) receiver->show(packet, now);
  }
}

void VideoForwarder::advance(Time now) {
  if (now < deadline_) return;
  deadline_ = kNever;
  bool source_gone = false;
  for (const auto& party : parties_) {
    if (party->deferred_request_is_fir) want_keyframe(*party, *party->deferred_request_is_fir, now);
    if (!party->live) continue;
    party->live = now < party->last_packet + kSourceGone;
    source_gone = source_gone || !party->live;
    if (party->live) deadline_ = std::min(deadline_, party->last_packet + kSourceGone);
  }
  if (source_gone) choose_sources(now);
}

}  // namespace tercet::mixer
