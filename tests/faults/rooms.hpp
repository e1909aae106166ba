// The media engine without threads or sockets: real rooms on the simulated network.
#pragma once

#include "mixer/compose/compositor.hpp"
#include "mixer/engine/messages.hpp"
#include "mixer/room/room.hpp"
#include "tests/faults/internet.hpp"

namespace tercet::faults {

class Rooms final : public mixer::MediaPlane {
 public:
  using LegRef = mixer::LegRef;

  explicit Rooms(Internet& internet) : internet_(internet) {}

  void join(LegRef leg, mixer::Identity identity) override;
  void leave(LegRef leg) override;
  bool part(LegRef leg, Duration longest) override {
    of(leg).part(leg.leg, longest, internet_.now);
    return true;
  }
  void exchange(LegRef leg, mixer::Exchange step) override {
    of(leg).on_exchange(leg.leg, step, internet_.now);
  }
  void press(LegRef leg, char key, Duration length) override {
    of(leg).press(leg.leg, key, length, internet_.now);
  }
  void swap_device(LegRef leg) override { of(leg).swap_device(leg.leg, internet_.now); }
  void identify(LegRef leg, mixer::Identity identity) override {
    of(leg).identify(leg.leg, std::move(identity), internet_.now);
  }
  void route(LegRef leg, mixer::Routing routing) override {
    of(leg).route(leg.leg, std::move(routing), internet_.now);
  }
  void remark(LegRef leg, mixer::Remark remark) override { of(leg).remark(leg.leg, remark, internet_.now); }
  void type(LegRef leg, std::string text) override { of(leg).type(leg.leg, text, internet_.now); }
  void watch(LegRef leg) override { of(leg).watch(leg.leg, internet_.now); }
  void record(LegRef /*leg*/, bool /*on*/) override {}
  void refresh_video(LegRef leg) override { of(leg).refresh_video(leg.leg, internet_.now); }
  std::optional<std::uint16_t> open(LegRef leg, rtp::StreamKey stream, const Address& host) override;
  void configure(LegRef leg, rtp::StreamConfig config) override;
  void close(LegRef leg, rtp::StreamKey stream) override;
  std::string_view shortage(std::optional<mixer::RoomId> /*room*/) override { return {}; }

  [[nodiscard]] Time deadline() const;
  void advance();
  [[nodiscard]] std::size_t rooms() const { return rooms_.size(); }
  [[nodiscard]] std::size_t ports() const { return ports_.size(); }

  std::function<void(const mixer::Event&)> on_event;
  mixer::Counters counters;
  mixer::CompositorCounters video_counters;
  mixer::RoomSettings settings;
  bool composes = false;  ///< Otherwise the compositor's jobs are dropped, which is far quicker.

 private:
  mixer::Room& of(LegRef leg) { return rooms_.at(leg.room); }
  void pass_on(const mixer::VideoResult& result);

  Internet& internet_;
  mixer::Compositor compositor_{video_counters,
                                [this](const mixer::VideoResult& result) { pass_on(result); }};
  std::map<std::pair<mixer::LegId, std::size_t>, MediaPorts> ports_;
  std::map<mixer::RoomId, mixer::Room> rooms_;
  Time last_tick_;
};

}  // namespace tercet::faults
