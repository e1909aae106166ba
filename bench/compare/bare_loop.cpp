// The least that a bridge can do for a G.711 leg: one recv and one send on a connected socket every 20 ms.
//
// Each line of input is the loopback port of a phone, and is answered with the port that now serves it.
#include <poll.h>

#include <iostream>
#include <vector>

#include "rtp/io/socket.hpp"

namespace tercet {
namespace {

struct Leg {
  rtp::UdpSocket socket;
  std::uint16_t sequence = 0;
};

/// Takes new legs while it waits. False at the end of the input.
bool wait_until(Time tick, std::vector<Leg>& legs) {
  for (Duration left; (left = tick - Clock::now()) > 0s;) {
    pollfd input{0, POLLIN, 0};
    const timespec timeout{0, left.count()};
    if (ppoll(&input, 1, &timeout, nullptr) <= 0) break;
    std::uint16_t port = 0;
    if (!(std::cin >> port)) return false;
    std::cin.ignore();
    std::error_code error;
    rtp::UdpSocket& socket = legs.emplace_back(Leg{{Address::loopback(false), error}}).socket;
    socket.connect(Address::loopback(false).with_port(port));
    const int off = 0;  // It has no use for arrival times, and does not pay for them.
    setsockopt(socket.fd(), SOL_SOCKET, SO_TIMESTAMPNS, &off, sizeof off);
    std::cout << socket.local_address().port() << '\n' << std::flush;
  }
  return true;
}

}  // namespace
}  // namespace tercet

int main() {
  using namespace tercet;
  constexpr std::size_t kPacket = 172;
  rtp::raise_file_limit();
  std::vector<Leg> legs;
  std::array<std::uint8_t, rtp::kMaxDatagram> buffer{};
  for (Time tick = Clock::now(); wait_until(tick, legs); tick += 20ms) {
    for (Leg& leg : legs) {
      recv(leg.socket.fd(), buffer.data(), buffer.size(), 0);
      rtp::write16(&buffer[2], leg.sequence++);
      send(leg.socket.fd(), buffer.data(), kPacket, 0);
    }
  }
}
