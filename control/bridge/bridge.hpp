// A whole bridge on one event loop: engine, SIP transport, focus, procedures, store and HTTP.
#pragma once

#include "control/api/history.hpp"
#include "control/api/http/server.hpp"
#include "control/api/metrics.hpp"
#include "control/api/publisher.hpp"
#include "control/api/routes.hpp"
#include "control/bridge/reporter.hpp"
#include "control/config/config.hpp"
#include "control/demo/cast.hpp"
#include "control/journal/journal.hpp"

namespace tercet::bridge {

using config::Config;

class Bridge {
 public:
  /// Throws std::runtime_error, saying what to do, if it cannot start.
  Bridge(rtp::Loop& loop, const Config& config, Log& log);

  /// What to dial for a room, on each address that we listen on.
  [[nodiscard]] std::vector<std::string> uris(std::string_view room);
  /// Empty if HTTP is off.
  [[nodiscard]] std::string http_url() const { return http_ ? http_->url() : ""; }
  [[nodiscard]] const mixer::Engine& engine() const { return *engine_; }

  /// Takes the centre's settings, the certificates and the token. Throws std::runtime_error, and then changes
  /// nothing.
  void reload(const Config& config);

  /// Takes no new conferences, and calls `done` when the last call has ended or the time is up.
  void drain(Duration limit, std::function<void()> done);
  /// Hangs up every call, and calls `done` when the peers have confirmed it or two seconds have passed.
  void close(std::function<void()> done);

 private:
  void poll_engine();
  void on_engine_event(const mixer::Event& event);
  void on_news(std::optional<mixer::RoomId> room);
  api::Response on_api(const api::Request& request);
  std::string start_demo();
  void record(focus::Conference& conference, bool on);
  void beat();
  void wait_for_calls(Time until, std::function<void()> done);
  void wait_for_peers(Time until, std::function<void()> done);

  Log& log_;
  api::ControlCounters counters_;
  Reporter reporter_{log_, counters_};
  sip::Tokens tokens_;
  std::unique_ptr<net::SocketNetwork> network_;
  journal::Wiretap wiretap_;
  std::unique_ptr<store::Store>
      store_;  ///< Null without a state folder. It outlives the engine, to take its last packets.
  std::string alarm_;
  rtp::Handle engine_wakeup_;
  std::unique_ptr<mixer::Engine> engine_;
  focus::Focus focus_;
  services::Centre centre_;
  std::unique_ptr<journal::Journal> journal_;
  std::unique_ptr<api::History> history_;
  demo::BackgroundDemo demo_;
  std::unique_ptr<api::HttpServer> http_;
  std::optional<api::Publisher> publisher_;
  sip::Timer heartbeat_;
  sip::Timer closing_;
};

}  // namespace tercet::bridge
