#include "rtp/io/bursts.hpp"

#include <algorithm>

namespace tercet::rtp {

void Bursts::transmit(Burst& burst) {
  Bytes rest(burst.bytes.data(), std::exchange(burst.size, 0));
  // The kernel refuses if a segment would not fit the path, and on some devices.
  if (rest.size() > burst.segment && burst.socket->send_segments(rest, burst.segment, burst.to)) return;
  while (!rest.empty()) {
    const std::size_t size = std::min(burst.segment, rest.size());
    burst.socket->send(rest.first(size), burst.to);
    rest = rest.subspan(size);
  }
}

void Bursts::send(const UdpSocket& socket, Bytes bytes, const Address& to) {
  if (bursts_.empty()) {
    socket.send(bytes, to);
    return;
  }
  const auto open = std::span(bursts_).first(open_);
  const auto found =
      std::ranges::find_if(open, [&](const Burst& each) { return each.socket == &socket && each.to == to; });
  if (found == open.end() && open_ == bursts_.size()) flush();
  Burst& burst = found != open.end() ? *found : bursts_[open_++];
  // Only the last segment may be shorter.
  if (burst.size > 0 &&
      (bytes.size() > burst.segment || burst.size % burst.segment != 0 ||
       burst.size / burst.segment == kMaxSegments || burst.size + bytes.size() > burst.bytes.size()))
    transmit(burst);
  if (burst.size == 0) {
    burst.socket = &socket;
    burst.to = to;
    burst.segment = bytes.size();
  }
  std::ranges::copy(bytes, burst.bytes.begin() + burst.size);
  burst.size += bytes.size();
}

void Bursts::flush() {
  for (Burst& burst : std::span(bursts_).first(std::exchange(open_, 0))) transmit(burst);
}

}  // namespace tercet::rtp
