#include "tests/faults/internet.hpp"

namespace tercet::faults {

using rtp::Channel;

void Internet::send(const Address& from, const Address& to, Bytes bytes) {
  const auto port = ports_.find(to.port());
  if (port != ports_.end()) {
    const Duration idle = std::min<Duration>(now - std::exchange(port->second.last_used, now), 1s);
    if (chance(weather.bursts_per_second * static_cast<double>(idle / 1.0s)))
      port->second.cut_until = now + up_to(2s);
    if (now < port->second.cut_until) return;
  }
  Duration delay = 1ms;
  for (const auto& [links, end] : {std::pair(&uplinks, from), std::pair(&downlinks, to)}) {
    const auto found = links->find(end.port());
    if (found == links->end()) continue;
    Access& access = found->second;
    const std::optional<Duration> wait = access.bottleneck.pass(bytes.size() + 28, now);
    if (!wait || chance(access.loss)) return;
    delay += *wait + access.delay + up_to(access.jitter);
  }
  for (int copies = chance(weather.loss) ? 0 : chance(weather.duplication) ? 2 : 1; copies > 0; --copies) {
    after(delay + up_to(weather.jitter),
          [this, from, to, copy = std::vector(bytes.begin(), bytes.end())]() mutable {
            if (const auto found = ports_.find(to.port()); found != ports_.end())
              Handler(found->second.handler)(copy, from);
          });
  }
}

void Internet::advance() {
  while (deadline() <= now) events_.extract(events_.begin()).mapped()();
}

void SipPort::attach(sip::Receiver& receiver) {
  internet_.bind(address, [this, &receiver](std::vector<std::uint8_t>& bytes, const Address& from) {
    timers.advance(internet_.now);
    if (auto parsed = sip::parse_datagram(rtp::as_text(bytes)))
      receiver.receive(std::move(*parsed), {.local = address, .remote = from});
  });
}

void SipPort::resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) {
  internet_.after(0s, [this, port = uri.port, then = std::move(done)] {
    then({{.local = address, .remote = address.with_port(port)}});
  });
}

MediaPorts::~MediaPorts() {
  for (const Channel channel : {Channel::rtp, Channel::rtcp}) internet_.unbind(of(channel));
}

void MediaPorts::hold_arrivals() {
  for (const Channel channel : {Channel::rtp, Channel::rtcp})
    internet_.bind(of(channel), [this, channel](std::vector<std::uint8_t>& bytes, const Address& from) {
      waiting_.emplace_back(channel, bytes, from);
    });
}

void MediaPorts::attach(rtp::Session& session, const std::function<void()>& after_each) {
  const auto take = [this, &session, after_each](Channel channel, std::vector<std::uint8_t>& bytes,
                                                 const Address& from) {
    if (channel == Channel::rtp && pinned_ && from != pinned_) return;
    session.receive(channel, {bytes, from, internet_.now});
    after_each();
  };
  for (const Channel channel : {Channel::rtp, Channel::rtcp})
    internet_.bind(of(channel), std::bind_front(take, channel));
  for (auto& waited : std::exchange(waiting_, {})) std::apply(take, waited);
}

}  // namespace tercet::faults
