// The bridge's figures and health, read from counters that other threads write.
#pragma once

#include "control/store/store.hpp"
#include "mixer/engine/engine.hpp"

namespace tercet::api {

/// Written by the control thread.
struct ControlCounters {
  rtp::Counter conferences_opened;
  rtp::Counter conferences_closed;
  rtp::Counter calls_joined;
  rtp::Counter calls_left;
  rtp::Counter calls_refused;
  std::atomic<std::size_t> calls_waiting{0};
  std::atomic<std::size_t> agents_free{0};
  std::atomic<std::uint64_t> calls_abandoned{0};
  std::atomic<std::size_t> abandoned_open{0};
  std::atomic<bool> draining{false};
  std::atomic<Time> heartbeat{Time()};
};

/// In Prometheus's text format. `store` may be null.
std::string render_metrics(const mixer::Engine& engine, const ControlCounters& control,
                           const store::Store* store, std::string_view version);

/// Which thread has stalled; empty if none has.
std::string health_problem(const mixer::Engine& engine, const ControlCounters& control, Time now);

}  // namespace tercet::api
