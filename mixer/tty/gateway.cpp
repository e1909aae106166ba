#include "mixer/tty/gateway.hpp"

namespace tercet::mixer {
namespace {

/// Listening costs more than all the rest of a G.711 leg, so it goes on only while there is a carrier.
constexpr Duration kFirstListen = 100ms;
constexpr Duration kListeningTime = 600ms;
/// Frames that are this far apart do not add up to a TTY.
constexpr Duration kSlowestTyping = 30s;
constexpr std::size_t kMostKept = 64;

}  // namespace

bool TtyGateway::on_packet(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival) {
  line_.packets().push(packet, type, arrival);
  if (listening_until_ == Time()) listening_until_ = arrival + kFirstListen;
  if (active_ || detected_ || line_.has_tones(arrival)) listening_until_ = arrival + kListeningTime;
  if (arrival < listening_until_) return true;
  line_.packets().restart(arrival);
  listening_until_ = {};
  return false;
}

/// It takes two unmistakable frames. What came with them is kept for the readers.
void TtyGateway::look_for_tty(Time now) {
  std::vector<TtyLine::Heard>& heard = line_.heard();
  if (heard.size() != heard_before_) last_heard_ = now;
  if (now - last_heard_ > kSlowestTyping) heard.clear();
  if (heard.size() > kMostKept) heard.erase(heard.begin());
  if (!heard.empty() && heard.front().lost) heard.erase(heard.begin());
  heard_before_ = heard.size();
  detected_ = detected_ || std::ranges::count(heard, true, &TtyLine::Heard::unmistakable) >= 2;
}

void TtyGateway::tick(Time now) {
  line_.packets().advance(now);
  if (!active_) {
    look_for_tty(now);
    return;
  }
  if (line_.their_carrier() != Time()) dialogue_.hear_carrier(line_.their_carrier());
  for (const TtyLine::Heard& heard : std::exchange(line_.heard(), {})) {
    dialogue_.take_back(heard.collided);
    if (heard.character) dialogue_.hear(*heard.character, line_.their_carrier());
    if (heard.lost && !marked_) dialogue_.hear_loss(now);
    marked_ = heard.lost || (marked_ && !heard.character);
  }
  dialogue_.advance(now);
}

bool TtyGateway::filter(std::span<std::int16_t> frame, bool has_sound, Time now) {
  if (delayed_.size() != frame.size()) delayed_.assign(frame.size(), 0);
  std::ranges::swap_ranges(frame, delayed_);
  return std::exchange(delayed_has_sound_, has_sound) && (passes_tones_ || !line_.has_tones(now));
}

bool TtyGateway::speak(std::span<std::int16_t> frame, int rate, Time now) {
  if (line_.wants_character()) {
    if (const std::optional<char> character = dialogue_.next(now)) line_.send(*character, now);
  }
  return sounding_ = line_.render(frame, rate, now);
}

void TtyGateway::write(const Author* author, std::string_view text, Time now) {
  if (!dialogue_.outbox().write(author, text, now)) counters_.text_marks_dropped.add();
}

void TtyGateway::finish(const Author& author, Time /*now*/) {
  if (!author.seat) dialogue_.outbox().depart(author);
}

std::string TtyGateway::close(Time now) {
  line_.packets().restart(now);
  tick(now);
  dialogue_.close();
  return dialogue_.drain();
}

}  // namespace tercet::mixer
