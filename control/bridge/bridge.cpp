#include "control/bridge/bridge.hpp"

#include <fmt/format.h>

namespace tercet::bridge {
namespace {

using Field = Log::Field;

[[noreturn]] void cannot_listen(std::string_view protocol, const Address& address, std::error_code error,
                                std::string_view flag) {
  std::string advice = fmt::format("Choose another address with {}", flag);
  if (error == std::errc::address_in_use)
    advice = fmt::format("Stop the program that has the port, or choose another with {}", flag);
  if (error == std::errc::permission_denied)
    advice = fmt::format("Ports below 1024 need privileges: choose a higher one with {}", flag);
  if (error == std::errc::address_not_available) {
    advice = fmt::format(
        "This machine does not have that address: give {} one it has, and a NAT's public address to "
        "--advertise",
        flag);
  }
  throw std::runtime_error(fmt::format("cannot listen for {} on {}: {}. {}", protocol, address.to_string(),
                                       error.message(), advice));
}

std::unique_ptr<net::SocketNetwork> start_network(rtp::Loop& loop, const Config& config) {
  try {
    return std::make_unique<net::SocketNetwork>(loop, config.network);
  } catch (const net::ListenError& error) {
    cannot_listen("SIP", error.address, error.code(), error.tls ? "--tls" : "--sip");
  }
}

std::unique_ptr<mixer::Engine> start_engine(const Config& config, const store::Store* store,
                                            const rtp::Handle& wakeup) {
  mixer::EngineSettings settings = config.engine;
  if (store != nullptr) settings.tapes = store->tapes();
  settings.port_ledger = "tercet-ports";
  const std::vector<Address>& listening =
      config.network.listen.empty() ? config.network.listen_tls : config.network.listen;
  if (!listening.empty()) settings.host = listening.front();
  try {
    return std::make_unique<mixer::Engine>(settings, [&wakeup] { wakeup.wake(); });
  } catch (const std::system_error& error) {
    const bool uring = config.engine.io == rtp::IoMode::uring;
    throw std::runtime_error(fmt::format("cannot start the media engine: {}. Try {}", error.what(),
                                         uring ? "--io plain" : "fewer --shards"));
  }
}

std::unique_ptr<store::Store> open_store(const Config& config, Log& log) {
  if (config.store.state.empty()) return nullptr;
  return std::make_unique<store::Store>(config.store, config.engine.shards,
                                        [&log](const std::string& line) { log.warn(line); });
}

focus::FocusSettings focus_settings(const Config& config, const net::SocketNetwork& network) {
  focus::FocusSettings settings = config.focus;
  settings.listening = network.settings().listen;
  std::ranges::copy(network.settings().listen_tls, std::back_inserter(settings.listening));
  return settings;
}

}  // namespace

Bridge::Bridge(rtp::Loop& loop, const Config& config, Log& log)
    : log_(log),
      network_(start_network(loop, config)),
      wiretap_(*network_, network_->timers()),
      store_(open_store(config, log)),
      engine_wakeup_(rtp::Handle::wakeup(loop, [this] { poll_engine(); })),
      engine_(start_engine(config, store_.get(), engine_wakeup_)),
      focus_(focus_settings(config, *network_), wiretap_, network_->timers(), tokens_, *engine_, reporter_),
      centre_(
          focus_, config.centre,
          [this](const std::string& conference, std::string_view event, const std::string& detail) {
            reporter_.note(conference, event, detail);
            if (journal_) journal_->note(conference, event, detail);
          },
          [this](std::optional<mixer::RoomId> room) { on_news(room); }),
      heartbeat_(network_->timers()),
      closing_(network_->timers()) {
  if (!engine_->remembers_ports())
    log.warn("/dev/shm cannot be used, so after a restart calls may get the media ports of the last ones");
  reporter_.attach(focus_.directory());
  network_->attach(wiretap_);
  wiretap_.attach(focus_.agent());
  if (store_) journal_ = std::make_unique<journal::Journal>(centre_, *store_, wiretap_);
  beat();
  if (!config.http) return;
  if (store_) history_ = std::make_unique<api::History>(*store_);
  const auto keys = std::make_shared<api::HttpServer::Keys>(config.http_secrets);
  try {
    http_ = std::make_unique<api::HttpServer>(
        loop, *config.http, keys,
        api::HttpServer::Sources{
            [this] { return api::render_metrics(*engine_, counters_, store_.get(), TERCET_VERSION); },
            [this] { return api::health_problem(*engine_, counters_, Clock::now()); },
            [this](api::Request& request) { return history_ ? history_->handle(request) : std::nullopt; }},
        [this](const api::Request& request) { return on_api(request); });
  } catch (const std::system_error& error) {
    cannot_listen("HTTP", *config.http, error.code(), "--http");
  }
  publisher_.emplace(centre_, http_->events());
}

void Bridge::reload(const Config& config) {
  const auto keys = std::make_shared<api::HttpServer::Keys>(config.http_secrets);
  if (http_ && keys->tls.has_value() != http_url().starts_with("https:"))
    throw std::runtime_error("turning http.certificate on or off takes a restart");
  if (!network_->settings().listen_tls.empty() && config.network.tls.certificate.empty())
    throw std::runtime_error("the bridge listens for TLS, so it needs tls.certificate until it is restarted");
  network_->reload_tls(config.network.tls);
  if (http_) http_->set_keys(keys);
  network_->timers().set_now(Clock::now());
  centre_.configure(config.centre);
}

void Bridge::on_news(std::optional<mixer::RoomId> room) {
  if (publisher_) publisher_->on_news(room);
  if (journal_) journal_->on_news(room);
  if (room) return;
  const services::Workplace& place = centre_.place();
  counters_.calls_waiting = place.desk.line().size();
  counters_.calls_abandoned = centre_.abandoned().total();
  counters_.abandoned_open = centre_.abandoned().all().size();
  counters_.agents_free = static_cast<std::size_t>(std::ranges::count_if(
      place.desk.agents(), [&](const services::Agent& agent) { return agent.free(place.now()); }));
}

void Bridge::poll_engine() {
  engine_->poll([this](const mixer::Event& event) { on_engine_event(event); });
}

api::Response Bridge::on_api(const api::Request& request) {
  poll_engine();  // Text that was typed before a mute or a whisper must not be labelled as after it.
  network_->timers().advance(Clock::now());
  api::Surroundings surroundings{centre_,
                                 TERCET_VERSION,
                                 [this](std::string_view user) { return uris(user); },
                                 [this] { return start_demo(); },
                                 [this] { return demo_.failure(); },
                                 [this](focus::Conference& conference, bool on) { record(conference, on); }};
  const auto handle = [&] { return api::handle(surroundings, request); };
  const bool names_call = request.path.size() > 1 && request.path[0] == "conferences";
  const focus::Conference* about = names_call ? focus_.directory().find(request.path[1]) : nullptr;
  const std::string call = about != nullptr ? about->id() : "";  // The request may end it.
  api::Response response = journal_ ? journal_->audit(request, handle) : handle();
  // Typing comes a key at a time.
  if (request.method == "GET" || (!request.path.empty() && request.path.back() == "text")) return response;
  Log::Fields fields{Field::text("method", request.method),
                     Field::text("path", fmt::format("/v1/{}", fmt::join(request.path, "/"))),
                     {"status", std::to_string(response.status)}};
  if (!call.empty()) fields.push_back({"call", call});
  log_.info("api", fields);
  return response;
}

std::string Bridge::start_demo() {
  std::string room = "demo-" + tokens_.text(6);
  if (!demo_.start(uris(room).at(0)))
    throw services::Declined(services::Declined::Kind::conflict, "the demo is running already");
  return room;
}

void Bridge::record(focus::Conference& conference, bool on) {
  if (!journal_)
    throw services::Declined(services::Declined::Kind::conflict,
                             "nothing can be recorded, since the bridge was started without --state");
  journal_->record(conference, on);
}

void Bridge::beat() {
  if (const std::string alarm = store_ ? store_->alarm(Clock::now()) : "";
      std::exchange(alarm_, alarm) != alarm) {
    log_.warn(alarm.empty() ? "alarm over: recording and the call log work again" : "alarm: " + alarm);
    centre_.states().set_trouble(alarm);
    centre_.stir();
  }
  counters_.heartbeat.store(Clock::now(), std::memory_order_relaxed);
  heartbeat_.start(1s, [this] { beat(); });
}

std::vector<std::string> Bridge::uris(std::string_view room) {
  std::vector<std::string> uris;
  const auto add = [&](sip::Transport transport, const Address& address) {
    const Address local =
        address.is_any() ? Address::loopback(address.is_v6()).with_port(address.port()) : address;
    uris.push_back(focus_.agent().uri(room, {.transport = transport, .local = local}));
  };
  for (const Address& address : network_->settings().listen) add(sip::Transport::udp, address);
  for (const Address& address : network_->settings().listen_tls) add(sip::Transport::tls, address);
  return uris;
}

void Bridge::drain(Duration limit, std::function<void()> done) {
  network_->timers().set_now(Clock::now());
  focus_.directory().drain();
  counters_.draining = true;
  centre_.stir();
  log_.info("draining", {{"conferences", std::to_string(focus_.directory().all().size())},
                         {"seconds", std::to_string(limit / 1s)}});
  wait_for_calls(network_->timers().now() + limit, std::move(done));
}

void Bridge::wait_for_calls(Time until, std::function<void()> done) {
  const auto in_use = [](const auto& entry) { return !entry.second->parties().empty(); };
  if (network_->timers().now() >= until || std::ranges::none_of(focus_.directory().all(), in_use)) {
    done();
    return;
  }
  closing_.start(100ms, [this, until, then = std::move(done)] { wait_for_calls(until, then); });
}

void Bridge::close(std::function<void()> done) {
  network_->timers().set_now(Clock::now());
  centre_.states().close();
  focus_.close();
  wait_for_peers(network_->timers().now() + 2s, std::move(done));
}

void Bridge::wait_for_peers(Time until, std::function<void()> done) {
  closing_.start(10ms, [this, until, then = std::move(done)] {
    focus::Farewells& farewells = focus_.services().farewells;
    if (network_->timers().now() >= until - 600ms)
      farewells.end_all();  // There is still time to repeat a BYE.
    if ((focus_.agent().waiting() || !farewells.empty()) && network_->timers().now() < until) {
      wait_for_peers(until, then);
    } else {
      then();
    }
  });
}

void Bridge::on_engine_event(const mixer::Event& event) {
  network_->timers().set_now(Clock::now());
  focus_.on_event(event);
}

}  // namespace tercet::bridge
