#include "mixer/engine/stream_sockets.hpp"

namespace tercet::mixer {
namespace {

/// Per wake-up, so that a flooded socket cannot hold up a tick.
constexpr int kReadLimit = 32;
constexpr int kDrainLimit = 1024;

}  // namespace

StreamSockets::StreamSockets(rtp::SocketPair sockets, rtp::Medium medium, rtp::BatchIo& batch,
                             rtp::Bursts& bursts, std::function<void(Time)> on_read,
                             std::function<void(StreamSockets&, Time)> on_flood,
                             std::function<void(rtp::Strays::Mark)> on_peer)
    : batch_(batch),
      bursts_(bursts),
      medium_(medium),
      rtp_(std::move(sockets.rtp), rtp::Channel::rtp),
      rtcp_(std::move(sockets.rtcp), rtp::Channel::rtcp),
      on_read_(std::move(on_read)),
      on_flood_(std::move(on_flood)),
      on_peer_(std::move(on_peer)),
      strays_(sockets.strays) {}

StreamSockets::~StreamSockets() {
  bursts_.flush();
  if (slot_) batch_.remove(*slot_);
}

void StreamSockets::start(rtp::Loop& loop, rtp::Session& session) {
  if (rtp_.session != nullptr) return;
  for (Port* port : {&rtp_, &rtcp_}) {
    port->session = &session;
    if (port == &rtp_ && medium_ == rtp::Medium::audio) {
      slot_ = batch_.add(port->socket, *port);
    } else {
      watch(loop, *port);
    }
  }
}

void StreamSockets::watch(rtp::Loop& loop, Port& port) {
  port.watch = rtp::Handle::readable(loop, port.socket.fd(), [this, &port] { read(port, kReadLimit); });
}

void StreamSockets::wake_for_rtp(rtp::Loop& loop, bool on) {
  if (!on) rtp_.watch = {};
  rtp_.resting = rtp_.resting && on;
  if (on && !rtp_.watch && !rtp_.resting) watch(loop, rtp_);
}

void StreamSockets::resume(rtp::Loop& loop) {
  for (Port* port : {&rtp_, &rtcp_}) {
    if (std::exchange(port->resting, false)) watch(loop, *port);
  }
}

void StreamSockets::read(Port& port, int limit) {
  const rtp::ClockReading clocks;
  port.uncounted = 0;
  port.socket.drain(port, clocks, limit);
  const int rate = medium_ == rtp::Medium::video && &port == &rtp_ ? kMaxVideoRate : kMaxRate;
  port.paid_until = std::max(port.paid_until, clocks.now) + port.uncounted * Duration(1s) / rate;
  if (port.paid_until > clocks.now + 1s && port.watch && on_flood_) {
    port.watch = {};
    port.resting = true;
    on_flood_(*this, clocks.now);
  }
  on_read_(clocks.now);
}

void StreamSockets::drain() {
  if (rtp_.session == nullptr) return;
  read(rtp_, kDrainLimit);
  // The last report tells whether those were all.
  if (medium_ == rtp::Medium::text) read(rtcp_, kReadLimit);
}

void StreamSockets::send(rtp::Channel channel, Bytes bytes, const Address& to) {
  if (slot_ && channel == rtp::Channel::rtp) {
    batch_.send(*slot_, bytes, to);
  } else if (medium_ == rtp::Medium::video && channel == rtp::Channel::rtp) {
    bursts_.send(rtp_.socket, bytes, to);
  } else {
    (channel == rtp::Channel::rtp ? rtp_ : rtcp_).socket.send(bytes, to);
  }
}

void StreamSockets::pin(const Address& peer) {
  batch_.flush();
  bursts_.flush();
  rtp_.socket.connect(peer);
}

void StreamSockets::found_peer(rtp::Strays::Mark peer) {
  if (!on_peer_ || peers_found_ == kMaxPeersFound) return;
  ++peers_found_;
  on_peer_(peer);
}

}  // namespace tercet::mixer
