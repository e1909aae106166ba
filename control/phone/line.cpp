#include "control/phone/line.hpp"

namespace tercet::phone {
namespace {
constexpr int kReadLimit = 256;
}

Line::Line(rtp::SocketPair sockets, const rtp::Session::Setup& setup, double loss, std::uint64_t loss_seed)
    : sockets_(std::move(sockets)),
      session_(setup, *this, counters_),
      loss_(loss),
      outgoing_random_(loss_seed),
      incoming_random_(~loss_seed) {}

void Line::start(rtp::Loop& loop) {
  if (watches_[0]) return;
  watches_ = {rtp::Handle::readable(loop, sockets_.rtp.fd(), [this] { read(); }),
              rtp::Handle::readable(loop, sockets_.rtcp.fd(), [this] { read(); })};
}

void Line::read() {
  if (!watches_[0]) return;
  const rtp::ClockReading clocks;
  // RTCP first, since a name is sent just ahead of its author's text.
  reading_ = rtp::Channel::rtcp;
  sockets_.rtcp.drain(*this, clocks, kReadLimit);
  reading_ = rtp::Channel::rtp;
  sockets_.rtp.drain(*this, clocks, kReadLimit);
}

bool Line::drops(Bytes bytes, std::mt19937_64& random) {
  if (rtp::is_rtcp(bytes)) return false;
  ++packets_;
  const bool lost = loss_(random);
  if (lost) ++dropped_;
  return lost;
}

void Line::send(rtp::Channel channel, Bytes bytes, const Address& to) {
  if (!drops(bytes, outgoing_random_))
    (channel == rtp::Channel::rtp ? sockets_.rtp : sockets_.rtcp).send(bytes, to);
}

void Line::on_datagram(const rtp::Datagram& datagram) {
  if (!drops(datagram.bytes, incoming_random_)) session_.receive(reading_, datagram);
}

}  // namespace tercet::phone
