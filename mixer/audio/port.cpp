#include "mixer/audio/port.hpp"

#include <algorithm>

#include "codecs/tty_modem.hpp"

namespace tercet::mixer {

AudioPort::AudioPort(rtp::Session& session, Counters& counters)
    : session_(session), output_(session, counters), input_(counters), dtmf_(session.ssrc()) {
  session.attach(*this);
}

void AudioPort::configure(const rtp::AudioFormat& format, int mix_rate) {
  format_ = format;
  input_.set_rate(mix_rate);
  output_.configure(format_, mix_rate);
}

void AudioPort::set_tap(AudioTap* tap, std::function<AudioTap&()> make) {
  tap_ = tap;
  make_tap_ = std::move(make);
  screens_ = static_cast<bool>(make_tap_);
  feeds_tap_ = tap != nullptr;
}

void AudioPort::prefetch() const {
  session_.prefetch();
  tercet::prefetch(format_.incoming.data(), 1);
  input_.prefetch();
  output_.prefetch();
}

void AudioPort::on_packet(const rtp::Packet& packet, Time arrival) {
  using Incoming = rtp::AudioFormat::Incoming;
  const auto type = std::ranges::find(format_.incoming, packet.payload_type, &Incoming::type);
  if (type == format_.incoming.end()) return;
  last_packet_ = arrival;
  if (type->kind == Incoming::Kind::dtmf) note_key(dtmf_.read(packet, type->clock_rate, arrival));
  if (packet.series == 0) return;
  const bool voice = type->kind == Incoming::Kind::voice;
  if (voice) has_g722_ = type->codec == codecs::AudioCodec::g722;
  if (!has_g722_ || type->kind == Incoming::Kind::dtmf) {
    take_sound(packet, *type, arrival);
    return;
  }
  rtp::Packet mended = packet;
  mended.timestamp = g722_clock_.mend(packet, voice ? std::ssize(packet.payload) : 0);
  take_sound(mended, *type, arrival);
}

void AudioPort::take_sound(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival) {
  using Incoming = rtp::AudioFormat::Incoming;
  const bool g711 =
      type.kind == Incoming::Kind::voice && codecs::info(type.codec).sample_rate == codecs::tty::kRate;
  if (feeds_tap_ ||
      (screens_ && g711 && codecs::tty::may_have_tones(packet.payload) &&
       codecs::tty::has_tones(type.codec == codecs::AudioCodec::pcmu ? codecs::Law::mu : codecs::Law::a,
                              packet.payload))) {
    if (tap_ == nullptr) tap_ = &make_tap_();
    feeds_tap_ = tap_->on_packet(packet, type, arrival);
  }
  if (type.kind != Incoming::Kind::dtmf) input_.push(packet, type, arrival);
}

void AudioPort::press(std::uint8_t code, Duration length, Time now) {
  note_key(dtmf_.signal(code, length, now));
}

void AudioPort::note_key(const std::optional<KeyPress>& key) {
  if (!key) return;
  if (!keys_.empty() && keys_.back().id == key->id) keys_.pop_back();
  if (keys_.size() < DtmfPlayer::kMaxKeys) keys_.push_back(*key);
}

}  // namespace tercet::mixer
