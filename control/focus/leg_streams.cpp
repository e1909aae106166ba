#include "control/focus/leg_streams.hpp"

#include "control/focus/conference.hpp"

namespace tercet::focus {

LegStreams::LegStreams(Services& services, const Conference& conference, mixer::Identity identity)
    : services_(services),
      conference_(&conference),
      leg_{conference.room(), mixer::LegId{++services.last_id}} {
  services_.media.join(leg_, std::move(identity));
}

LegStreams::~LegStreams() {
  if (!parted_) services_.media.leave(leg_);
}

void LegStreams::note(mixer::Exchange step) {
  // Without text only a later offer matters, and each step costs the engine a wake-up.
  renegotiated_ = renegotiated_ || step == mixer::Exchange::answered || step == mixer::Exchange::offered;
  if (bound_[rtp::Medium::text] || renegotiated_) services_.media.exchange(leg_, step);
}

bool LegStreams::part(const std::shared_ptr<sip::Session>& session,
                      const std::function<void(const sip::Message&)>& on_done) {
  if (parted_ || !services_.farewells.take(leg_, session, on_done)) return parted_;
  for (const rtp::StreamKey stream : rtp::kStreams) {
    if (stream.medium != rtp::Medium::text) close(stream);
  }
  return parted_ = true;
}

void LegStreams::move_to(const Conference& conference, mixer::Identity identity) {
  services_.media.leave(leg_);
  bound_ = {};
  conference_ = &conference;
  leg_ = {conference.room(), mixer::LegId{++services_.last_id}};
  services_.media.join(leg_, std::move(identity));
}

/// Media uses the address that the call came to. For the other IP version it takes one that we listen on.
Address LegStreams::host_for(bool v6) const {
  if (local_.is_v6() == v6) return local_;
  for (const Address& address : services_.settings.listening) {
    if (address.is_v6() == v6 && !services_.agent.advertised(address).is_any()) return address;
  }
  return local_.is_loopback() ? Address::loopback(v6) : Address();
}

bool LegStreams::urgent() const { return conference_->urgent(); }

mixer::Need LegStreams::need() const {
  if (!conference_->urgent()) return mixer::Need::ordinary;
  return conference_->parties().size() > 1 ? mixer::Need::answer : mixer::Need::emergency;
}

std::optional<Address> LegStreams::open(rtp::StreamKey stream, bool v6) {
  const Address host = host_for(v6);
  if (!bound_[stream].same_host(host)) {
    if (!bound_[stream] && !services_.media.may_open(need())) return std::nullopt;
    close(stream);
    const std::optional<std::uint16_t> port = services_.media.open(leg_, stream, host);
    if (!port) return std::nullopt;
    bound_[stream] = host.with_port(*port);
  }
  return services_.agent.advertised(bound_[stream]);
}

void LegStreams::configure(const rtp::StreamConfig& config) {
  if (holding_[config.key()]) {
    held_[config.key()] = config;
  } else {
    services_.media.configure(leg_, config);
  }
}

void LegStreams::close(rtp::StreamKey stream) {
  held_[stream].reset();
  if (std::exchange(bound_[stream], {})) services_.media.close(leg_, stream);
}

void LegStreams::hold_back(bool early_audio) {
  holding_.fill(true);
  holding_[rtp::Medium::audio] = !early_audio;
}

void LegStreams::release() {
  holding_ = {};
  for (const std::optional<rtp::StreamConfig>& config : std::exchange(held_, {})) {
    if (config) configure(*config);
  }
}

}  // namespace tercet::focus
