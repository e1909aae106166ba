#include "mixer/tty/line.hpp"

namespace tercet::mixer {
namespace {

using std::chrono::milliseconds;

constexpr Duration kEchoTolerance = 70ms;
/// From our sending to the TTY, and back, at most.
constexpr Duration kRoundTrip = 300ms;
constexpr Duration kRememberSent = 3s;
/// A loss this long in a carrier may have taken a whole character; one of the next length may have anywhere.
constexpr int kCharacterLossMs = 100;
constexpr int kKeystrokeLossMs = 300;
/// So may a shorter one, if it took all of the character's zeros. It is marked, at the frame that is found
/// around it if there is one.
constexpr int kZerosLossMs = 40;

/// A frame that is found around a loss this long is not to be trusted.
constexpr int kFramingLossMs = 60;
constexpr int kFrameFoundMs = 460;
/// By then the characters before a loss have come out, and those after it have not.
constexpr int kMarkAfterMs = 240;
/// A tone that has lasted this long is a carrier, and not a moment of speech.
constexpr int kSteadyCarrierMs = 100;
/// A carrier without characters stops holding the line after this.
constexpr int kLongestCarrierMs = 3000;
constexpr codecs::baudot::Code kAllBits = 31;

int whole_ms(Duration span) { return static_cast<int>(span / 1ms); }

/// A tone that lasts one bit is shorter than any note of a tune.
bool has_lone_bit(codecs::baudot::Code code) {
  const unsigned bits =
      1U | static_cast<unsigned>(code) << 2 | 1U << 7;  // With the idle line, start and stop.
  const unsigned changes = (bits ^ bits >> 1) & 0x7F;
  return (changes & changes >> 1) > 1;  // What comes before the start bit is only assumed.
}

}  // namespace

TtyLine::TtyLine(const TtySettings& settings)
    : settings_(settings),
      packets_({[this](std::span<const std::int16_t> pcm, Time arrival) { take_sound(pcm, arrival); },
                [this](int length, Time arrival) { take_loss(length, arrival); }}),
      demodulator_(settings.bit_ms),
      decoder_(settings.unshift),
      modulator_(settings.bit_ms, whole_ms(settings.carrier_lead), whole_ms(settings.carrier_hold)) {}

void TtyLine::take_sound(std::span<const std::int16_t> pcm, Time arrival) {
  constexpr std::size_t kPerMs = codecs::tty::kRate / 1000;
  while (!pcm.empty()) {
    const std::span<const std::int16_t> piece = pcm.first(std::min(pcm.size(), 20 * kPerMs));
    const int length = static_cast<int>(piece.size() / kPerMs);
    pcm = pcm.subspan(piece.size());
    const Time now = arrival - milliseconds(pcm.size() / kPerMs);
    demodulator_.feed(piece, frames_);
    if (short_loss_) short_loss_->since_ms += length;
    take_frames(now);
    if (short_loss_ && short_loss_->since_ms >= kFrameFoundMs) mark_short_loss();

    carrier_ms_ = demodulator_.since_carrier() <= length ? carrier_ms_ + length
                  : demodulator_.since_carrier() > 60    ? 0
                                                         : carrier_ms_;
    if (demodulator_.since_carrier() <= length) {
      // The room hears the leg later than we do, by as much as its jitter buffer holds.
      tones_until_ = std::max(tones_until_, arrival + (carrier_ms_ >= kSteadyCarrierMs ? 300ms : 100ms));
      if (carrier_ms_ >= 40 && carrier_ms_ < kLongestCarrierMs && !may_echo(now)) their_carrier_ = now;
    }
    if (since_loss_ms_) *since_loss_ms_ += length;
    if (!since_loss_ms_ || *since_loss_ms_ < kMarkAfterMs) continue;
    const bool in_carrier = demodulator_.since_carrier() < *since_loss_ms_ + 60;
    if ((in_carrier || loss_ms_ >= kKeystrokeLossMs) && !may_echo(now - milliseconds(*since_loss_ms_)))
      mark_loss();
    since_loss_ms_.reset();
  }
}

void TtyLine::take_loss(int length, Time arrival) {
  if (length >= kCharacterLossMs && !since_loss_ms_) {
    since_loss_ms_ = length;
    loss_ms_ = length;
  }
  if (short_loss_) short_loss_->since_ms += length;
  if (length >= kZerosLossMs && length < kKeystrokeLossMs && !short_loss_ &&
      demodulator_.since_carrier() <= 20 && !may_echo(arrival))
    short_loss_ = {length, length};
  demodulator_.feed_gap(length, frames_);
  take_frames(arrival - 20ms);
}

void TtyLine::mark_loss() {
  if (!short_loss_ || short_loss_->length_ms >= kFramingLossMs) decoder_.skip(0, kAllBits);
  heard_.push_back({.lost = true});
}

void TtyLine::mark_short_loss() {
  mark_loss();
  short_loss_.reset();
}

bool TtyLine::may_echo(Time time) const {
  return time < last_sounded_ + (echo_amplitude_ > 0 ? echo_delay_.value_or(0s) + 2 * kEchoTolerance
                                                     : settings_.longest_echo);
}

/// Each carrier of ours begins with a shift code. If that comes back, its delay says when the rest will.
bool TtyLine::is_echo(const Frame& frame, Time end) {
  if (sent_.empty() || end > sent_.back().end + settings_.longest_echo) return false;
  // While the TTY sends, it drowns our echo.
  if (end - their_frame_ < kRoundTrip && frame.amplitude > 0.6F * their_amplitude_) return false;
  const bool follows_echo = std::exchange(echo_came_, false);
  const bool like_the_echo = frame.amplitude < 2 * echo_amplitude_;
  const auto due = std::ranges::find_if(sent_, [&](const Sent& sent) {
    return echo_delay_ && std::chrono::abs(end - sent.end - *echo_delay_) < kEchoTolerance;
  });
  if (due != sent_.end() && due->code == frame.code && (like_the_echo || follows_echo || due->first)) {
    echo_came_ = true;
    if (!due->first) echo_amplitude_ = frame.amplitude;
    echo_delay_ = (*echo_delay_ * 3 + (end - due->end)) / 4;
    return true;
  }
  for (const Sent& sent : sent_) {
    const Duration delay = end - sent.end;
    if (!sent.first || sent.code != frame.code || delay < -kEchoTolerance || delay > settings_.longest_echo)
      continue;
    echo_came_ = echo_amplitude_ == 0 || like_the_echo;
    if (echo_came_) echo_delay_ = delay;
    return true;
  }
  // An echo that is faint, or cut up by a canceller, comes back as other codes.
  return (due != sent_.end() && like_the_echo) || (frame.purity < 0.3F && may_echo(end));
}

std::size_t TtyLine::yield(Time their_end) {
  const Time since = their_end - milliseconds(8 * settings_.bit_ms) - settings_.carrier_lead - kRoundTrip;
  std::size_t count = 0;
  for (Sent& sent : sent_) count += sent.end > since && std::exchange(sent.is_character, false) ? 1 : 0;
  modulator_.stop();
  encoder_.restart();
  return count;
}

void TtyLine::take_frames(Time now) {
  for (Frame& frame : std::exchange(frames_, {})) {
    const Time end = now - milliseconds(frame.age_ms);
    tones_until_ = std::max(tones_until_, now + 200ms);
    if (short_loss_ && frame.age_ms + 2 * settings_.bit_ms < short_loss_->since_ms) {
      const bool apart = frame.age_ms + 8 * settings_.bit_ms < short_loss_->since_ms - short_loss_->length_ms;
      if (apart) {
        mark_short_loss();
      } else if (short_loss_->length_ms >= kFramingLossMs) {
        // If the loss began before this frame, it may have taken the space that a shift code follows.
        if (frame.age_ms + 7 * settings_.bit_ms < short_loss_->since_ms) decoder_.skip_space();
        frame.lost = kAllBits;  // It may have been found a bit early or late, and so may the next.
      } else {
        short_loss_.reset();
      }
    }
    if (is_echo(frame, end)) continue;
    their_frame_ = end;
    their_amplitude_ = frame.amplitude;
    carrier_ms_ = std::min(carrier_ms_, kSteadyCarrierMs);
    their_carrier_ = std::max(their_carrier_, end);
    if (frame.lost != 0) decoder_.skip(frame.code, frame.lost);
    const bool lost = frame.lost != 0 || decoder_.in_doubt(frame.code);
    const std::optional<char> character = frame.lost != 0 ? std::nullopt : decoder_.decode(frame.code);
    heard_.push_back({lost ? std::nullopt : character, lost,
                      frame.lost == 0 && frame.purity > 0.8F && has_lone_bit(frame.code), yield(end)});
  }
}

void TtyLine::send(char character, Time now) {
  bool first = !modulator_.sounding();
  if (first) encoder_.restart();
  const std::vector<codecs::baudot::Code> codes = encoder_.encode(character);
  for (const codecs::baudot::Code& code : codes) {
    decoder_.follow(code);
    sent_.push_back({code, now + milliseconds(modulator_.send(code)), std::exchange(first, false),
                     &code == &codes.back()});
  }
  while (sent_.front().end < now - kRememberSent - settings_.longest_echo) sent_.pop_front();
}

bool TtyLine::render(std::span<std::int16_t> frame, int rate, Time now) {
  if (!modulator_.sounding()) return false;
  modulator_.render(frame, rate);
  last_sounded_ = now + 20ms;
  tones_until_ =
      std::max(tones_until_, last_sounded_ + (echo_amplitude_ > 0 ? echo_delay_.value_or(0s) : 0s) + 100ms);
  return true;
}

}  // namespace tercet::mixer
