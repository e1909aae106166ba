// One party's leg in the engine. It outlives a change of device, and so do its ports.
#pragma once

#include "control/focus/services.hpp"
#include "control/sdp/negotiator.hpp"

namespace tercet::focus {

class Conference;

class LegStreams final : public sdp::StreamHost {
 public:
  LegStreams(Services& services, const Conference& conference, mixer::Identity identity);
  LegStreams(const LegStreams&) = delete;
  LegStreams& operator=(const LegStreams&) = delete;
  ~LegStreams() override;

  [[nodiscard]] bool reaches(bool v6) const override { return static_cast<bool>(host_for(v6)); }
  [[nodiscard]] bool urgent() const override;
  std::optional<Address> open(rtp::StreamKey stream, bool v6) override;
  void configure(const rtp::StreamConfig& config) override;
  void close(rtp::StreamKey stream) override;

  /// The address that the party's SIP comes to.
  void set_local(const Address& local) { local_ = local; }
  /// Until release(), no stream starts or changes but perhaps audio. Text must not go to an announcement.
  void hold_back(bool early_audio);
  void release();

  void note(mixer::Exchange step);
  /// Leaves the text stream and the call to the farewells, if they will have them.
  bool part(const std::shared_ptr<sip::Session>& session,
            const std::function<void(const sip::Message&)>& on_done);

  /// Closes all streams, and joins another room.
  void move_to(const Conference& conference, mixer::Identity identity);

  [[nodiscard]] mixer::LegRef leg() const { return leg_; }

 private:
  [[nodiscard]] Address host_for(bool v6) const;
  [[nodiscard]] mixer::Need need() const;

  Services& services_;
  const Conference* conference_;
  mixer::LegRef leg_;
  Address local_;
  bool parted_ = false;
  bool renegotiated_ = false;
  rtp::PerStream<Address> bound_;
  rtp::PerStream<bool> holding_{};
  rtp::PerStream<std::optional<rtp::StreamConfig>> held_;
};

}  // namespace tercet::focus
