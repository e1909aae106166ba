// The gateway's receiver as a filter, for the comparison with minimodem. It reads packets of 160 mu-law
// bytes, each after a byte that is 0 if the packet is to be lost, and writes the text with `~` for each loss
// mark.
#include <cstdio>

#include "mixer/tty/line.hpp"

int main() {
  using namespace tercet;
  const mixer::TtySettings settings;
  mixer::TtyLine line(settings);
  std::array<std::uint8_t, 161> record{};
  Time now = Time() + 1h;
  for (std::uint32_t index = 0; std::fread(record.data(), record.size(), 1, stdin) == 1; ++index) {
    const rtp::Packet packet{.sequence = static_cast<std::uint16_t>(index),
                             .timestamp = 160 * index,
                             .payload = Bytes(record).subspan(1)};
    if (record[0] != 0) line.packets().push(packet, {}, now);
    line.packets().advance(now += 20ms);
  }
  line.packets().restart(now);
  for (const mixer::TtyLine::Heard& heard : line.heard()) {
    if (heard.lost || heard.character) std::putchar(heard.character.value_or('~'));
  }
}
