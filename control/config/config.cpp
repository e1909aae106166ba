#include "control/config/config.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <set>

#include "control/config/advice.hpp"
#include "control/config/centre.hpp"
#include "control/config/certificates.hpp"
#include "control/config/networks.hpp"
#include "control/config/targets.hpp"
#include "control/config/values.hpp"
#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"

namespace tercet::config {
namespace {

using Kind = Setting::Kind;

std::size_t usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

void add_moderator(Config& config, const std::string& text) {
  const sip::Uri uri = to_party(config, text);
  config.focus.access.moderators.push_back(uri);
  // A peer may send the number with or without its separators.
  const std::optional<std::string> number = typed::phone_number(uri.user);
  if (uri.scheme == "tel" && number && *number != uri.user)
    config.focus.access.moderators.push_back({.scheme = "tel", .user = *number});
}

void set_proxy(Config& config, const std::string& text) {
  config.focus.agent.outbound_proxy = to_server(config, text);
  if (!config.focus.agent.outbound_proxy->is_sip())
    config.warn("this names no host, so no call can go out. Write it like sip:proxy.example.org");
}

constexpr auto kSettings = std::to_array<Setting>({
    {"sip.listen", "--sip", "ADDRESS:PORT",
     "Where to take SIP over UDP and TCP; may be repeated (127.0.0.1:5060)", Kind::list,
     [](Config& c, Values v) { c.network.listen = to_endpoints(v, 5060); }},
    {"sip.advertise", "--advertise", "IP", "The public address to give peers, behind NAT; one per IP version",
     Kind::list, [](Config& c, Values v) { c.focus.agent.advertised = to_advertised(v); }},
    {.key = "sip.domain", .apply = [](Config& c, Values v) { c.focus.domain = to_domain(v[0]); }},
    {.key = "sip.dns_servers", .kind = Kind::list, .apply = [](Config& c, Values v) { c.network.dns_servers = to_endpoints(v, 53); }},
    {"tls.listen", "--tls", "ADDRESS:PORT", "Where to take SIP over TLS; may be repeated", Kind::list,
     [](Config& c, Values v) { c.network.listen_tls = to_endpoints(v, 5061); }},
    {"tls.certificate", "--tls-certificate", "FILE", "Our certificate and its chain", Kind::path,
     [](Config& c, Values v) { c.network.tls.certificate = v[0]; }},
    {"tls.key", "--tls-key", "FILE", "Its private key", Kind::path, [](Config& c, Values v) { c.network.tls.key = v[0]; }},
    {"tls.ca", "--tls-ca", "FILE", "The authority for servers that we call (the system's)", Kind::path,
     [](Config& c, Values v) { c.network.tls.ca = v[0]; }},
    {.key = "tls.client_ca", .kind = Kind::path, .apply = [](Config& c, Values v) { c.network.tls.client_ca = v[0]; }},
    {"access.trusted_networks", "--trust", "NETWORK", "Believe SIP from this network, such as 10.0.0.0/8; may be repeated", Kind::list,
     [](Config& c, Values v) { c.focus.access.trusted = to_subnets(c, v); }},
    {.key = "access.trust_loopback", .apply = [](Config& c, Values v) { c.focus.access.trust_loopback = to_bool(v[0]); }},
    {.key = "access.moderators", .kind = Kind::list, .apply = [](Config& c, Values v) {
       for (const std::string& uri : v) add_moderator(c, uri);
     }},
    {.key = "access.open_dial_in", .apply = [](Config& c, Values v) { c.focus.access.open_dial_in = to_bool(v[0]); }},
    {.key = "access.open_emergency_calls", .apply = [](Config& c, Values v) { c.focus.access.open_emergency_calls = to_bool(v[0]); }},
    {.key = "access.realm", .apply = [](Config& c, Values v) { c.focus.access.realm = v[0]; }},
    {.key = "access.digest_algorithms", .kind = Kind::list, .apply = [](Config& c, Values v) {
       c.focus.access.algorithms.clear();
       for (const std::string& name : split_at_commas(v)) c.focus.access.algorithms.emplace_back(to_choice(name, {"SHA-256", "MD5"}) == 0 ? "SHA-256" : "MD5");
       if (v.empty()) expected("SHA-256, MD5 or both", "");
     }},
    {.key = "access.accounts.user", .kind = Kind::item, .apply = [](Config& c, Values v) { c.focus.access.accounts.back().user = v[0]; }},
    {.key = "access.accounts.password", .kind = Kind::item, .apply = [](Config& c, Values v) { c.focus.access.accounts.back().password = v[0]; }},
    {.key = "access.accounts.moderator", .kind = Kind::item, .apply = [](Config& c, Values v) { c.focus.access.accounts.back().moderator = to_bool(v[0]); }},
    {.key = "dial_out.allow", .kind = Kind::list, .apply = [](Config& c, Values v) { set_destinations(c, v); }},
    {.key = "dial_out.proxy", .apply = [](Config& c, Values v) { set_proxy(c, v[0]); }},
    {.key = "dial_out.ring_seconds", .apply = [](Config& c, Values v) { c.focus.dial_out.ring_time = to_seconds(v[0], 1); }},
    {.key = "dial_out.credentials.realm", .kind = Kind::item, .apply = [](Config& c, Values v) { c.focus.agent.credentials.back().realm = v[0]; }},
    {.key = "dial_out.credentials.user", .kind = Kind::item, .apply = [](Config& c, Values v) { c.focus.agent.credentials.back().username = v[0]; }},
    {.key = "dial_out.credentials.password", .kind = Kind::item, .apply = [](Config& c, Values v) { c.focus.agent.credentials.back().password = v[0]; }},
    {"http.listen", "--http", "ADDRESS:PORT", "Where to serve the console, the API and metrics, or off (127.0.0.1:8080)",
     Kind::single,
     [](Config& c, Values v) {
       const std::string word = typed::folded(v[0]);
       c.http = word == "off" || word == "false" ? std::nullopt : std::optional(to_endpoint(v[0], 8080));
     }},
    {.key = "http.token", .apply = [](Config& c, Values v) { c.http_secrets.token = to_token(v[0]); }},
    {"http.token_file", "--http-token-file", "FILE", "Holds the token that the API and the console need", Kind::path,
     [](Config& c, Values v) { c.http_secrets.token = read_token(v[0]); }},
    {"http.certificate", "--http-certificate", "FILE", "Serve HTTPS with this certificate and its chain", Kind::path,
     [](Config& c, Values v) { c.http_secrets.tls.certificate = v[0]; }},
    {"http.key", "--http-key", "FILE", "Its private key", Kind::path, [](Config& c, Values v) { c.http_secrets.tls.key = v[0]; }},
    {"media.rtp_ports", "--rtp-ports", "FIRST-LAST", "UDP ports for media, two per stream (10000-29999)",
     Kind::single, [](Config& c, Values v) { c.engine.ports = to_ports(v[0]); }},
    {"media.shards", "--shards", "N", "Media threads (one per core that the process may use)", Kind::single,
     [](Config& c, Values v) { c.engine.shards = to_count(v[0], 1, 1024); }},
    {"media.io", "--io", "auto|uring|plain", "How audio sockets are read and written (auto)", Kind::single,
     [](Config& c, Values v) {
       c.engine.io = static_cast<rtp::IoMode>(to_choice(v[0], {"auto", "uring", "plain"}));
     }},
    {.key = "media.segmentation_offload", .apply = [](Config& c, Values v) { c.engine.segmentation_offload = to_bool(v[0]); }},
    {.key = "audio.hold_music", .apply = [](Config& c, Values v) { c.engine.rooms.audio.hold_music = to_bool(v[0]); }},
    {.key = "audio.gate", .apply = [](Config& c, Values v) { c.engine.rooms.audio.gate = to_bool(v[0]); }},
    {.key = "audio.opus_relay", .apply = [](Config& c, Values v) { c.engine.rooms.audio.opus_relay = to_bool(v[0]); }},
    {.key = "audio.opus_complexity", .apply = [](Config& c, Values v) { c.engine.rooms.audio.opus_complexity = static_cast<int>(to_count(v[0], 0, 10)); }},
    {.key = "video.mode", .apply = [](Config& c, Values v) { c.focus.video.forward_only = to_choice(v[0], {"auto", "forward"}) == 1; }},
    {.key = "video.layout", .apply = [](Config& c, Values v) {
       const std::size_t choice = to_choice(v[0], {"grid", "side", "large", "auto"});
       c.focus.video.layout = choice < 3 ? std::optional(static_cast<mixer::Layout>(choice)) : std::nullopt;
     }},
    {.key = "video.max_height", .apply = [](Config& c, Values v) { c.engine.rooms.video.max_height = static_cast<int>(to_count(v[0], 144, 720)); }},
    {.key = "media.timeout_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.media_timeout = to_seconds(v[0], 1); }},
    {.key = "media.require_encryption", .apply = [](Config& c, Values v) { c.focus.require_encryption = to_bool(v[0]); }},
    {.key = "media.offer_encryption", .apply = [](Config& c, Values v) {
       const std::size_t choice = to_choice(v[0], {"none", "optional-sdes", "sdes", "dtls", "auto"});
       c.focus.offer_encryption = choice == 4 ? std::nullopt : std::optional(static_cast<sdp::Encryption>(choice));
     }},
    {"state.directory", "--state", "DIR", "The folder for the call log and recordings; made if missing",
     Kind::path, [](Config& c, Values v) { c.store.state = v[0]; }},
    {"recording.calls", "--record", "emergency|all|none", "Which calls to record, with --state (emergency)", Kind::single, [](Config& c, Values v) { c.store.recorded = static_cast<store::Recorded>(to_choice(v[0], {"emergency", "all", "none"})); }},
    {.key = "recording.keep_days", .apply = [](Config& c, Values v) { c.store.retention.age = std::chrono::duration_cast<Duration>(to_amount(c, v[0], "days", 36500) * 24h); }},
    {.key = "recording.max_gigabytes", .apply = [](Config& c, Values v) { c.store.retention.bytes = static_cast<std::int64_t>(to_amount(c, v[0], "gigabytes", 1e6) * 1e9); }},
    {.key = "log_events.services", .kind = Kind::list, .apply = [](Config& c, Values v) { c.store.services.urls = to_urls(v); }},
    {.key = "log_events.agency_id", .apply = [](Config& c, Values v) { c.store.services.agency_id = to_domain(v[0]); }},
    {.key = "log_events.certificate", .kind = Kind::path, .apply = [](Config& c, Values v) { c.store.services.certificate = v[0]; }},
    {.key = "log_events.key", .kind = Kind::path, .apply = [](Config& c, Values v) { c.store.services.key = v[0]; }},
    {.key = "log_events.ca", .kind = Kind::path, .apply = [](Config& c, Values v) { c.store.services.ca = v[0]; }},
    {"log.level", "--log-level", "LEVEL", "debug, info, warning or error (info)", Kind::single,
     [](Config& c, Values v) {
       const std::initializer_list<std::string_view> levels{"debug", "info", "warning", "error"};
       c.log_level = std::data(levels)[to_choice(typed::folded(v[0]) == "warn" ? "warning" : v[0], levels)];
     }},
    {"log.format", "--log-format", "text|json", "How log lines are written (text)", Kind::single, [](Config& c, Values v) { c.log_json = to_choice(v[0], {"text", "json"}) == 1; }},
    {"shutdown.drain_seconds", "--drain", "SECONDS", "How long calls may go on after SIGTERM (3600)", Kind::single, [](Config& c, Values v) { c.drain_time = to_seconds(v[0]); }},
    {.key = "media.max_load_percent", .apply = [](Config& c, Values v) { c.engine.max_load = static_cast<float>(to_count(v[0], 1, 100)) / 100; }},
    {.key = "sip.max_connections", .apply = [](Config& c, Values v) { c.network.max_connections = to_large_count(c, v[0], 1, 100'000); }},
    {.key = "rooms.max_rooms", .apply = [](Config& c, Values v) { c.focus.max_rooms = to_large_count(c, v[0], 1, 1'000'000); }},
    {.key = "rooms.max_parties",
     .apply = [](Config& c, Values v) { c.focus.max_parties = to_large_count(c, v[0], 2, 10000); }},
    {.key = "rooms.factory_answer", .apply = [](Config& c, Values v) { c.focus.factory_answer = static_cast<focus::FactoryAnswer>(to_choice(v[0], {"200", "302", "re-invite"})); }},
    {.key = "rooms.ad_hoc", .apply = [](Config& c, Values v) { c.focus.ad_hoc_rooms = to_bool(v[0]); }},
    {.key = "registrar.max_devices", .apply = [](Config& c, Values v) { c.focus.registrar.max_devices = to_count(v[0], 1, 32); }},
    {.key = "registrar.max_seconds", .apply = [](Config& c, Values v) { c.focus.registrar.longest = to_seconds(v[0], 10); }},
    {.key = "rooms.end_with_creator", .apply = [](Config& c, Values v) { c.focus.end_with_creator = to_bool(v[0]); }},
    {.key = "rooms.notify_seconds", .apply = [](Config& c, Values v) { c.focus.notify_spacing = to_seconds(v[0]); }},
    {.key = "text.pause_seconds",
     .apply = [](Config& c, Values v) { c.engine.rooms.text.pause = to_seconds(v[0]); }},
    {.key = "text.max_wait_seconds",
     .apply = [](Config& c, Values v) { c.engine.rooms.text.max_wait = to_seconds(v[0]); }},
    {.key = "text.word_wait_seconds",
     .apply = [](Config& c, Values v) { c.engine.rooms.text.word_wait = to_seconds(v[0]); }},
    {.key = "text.csrc_for_unaware",
     .apply = [](Config& c, Values v) { c.engine.rooms.text.csrc_for_unaware = to_bool(v[0]); }},
    {.key = "tty.carrier_lead_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.carrier_lead = to_seconds(v[0], 0.01, 1); }},
    {.key = "tty.carrier_hold_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.carrier_hold = to_seconds(v[0], 0, 0.3); }},
    {.key = "tty.echo_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.longest_echo = to_seconds(v[0], 0, 5); }},
    {.key = "tty.ga_after_line_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.ga_after_line = to_seconds(v[0]); }},
    {.key = "tty.ga_after_pause_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.ga_after_pause = to_seconds(v[0]); }},
    {.key = "tty.turn_end_with_token_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.turn_end_with_token = to_seconds(v[0]); }},
    {.key = "tty.turn_end_without_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.turn_end_without = to_seconds(v[0]); }},
    {.key = "tty.against_turn_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.against_turn = to_seconds(v[0]); }},
    {.key = "tty.longest_turn_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.longest_turn = to_seconds(v[0]); }},
    {.key = "tty.opening_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.opening = to_seconds(v[0]); }},
    {.key = "tty.space_interval_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.space_interval = to_seconds(v[0]); }},
    {.key = "tty.greeting_wait_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.tty.greeting_wait = to_seconds(v[0]); }},
    {.key = "tty.detect", .apply = [](Config& c, Values v) { c.engine.rooms.tty.detect = to_bool(v[0]); }},
    {.key = "tty.spaces", .apply = [](Config& c, Values v) { c.engine.rooms.tty.spaces = to_count(v[0], 0, 100); }},
    {.key = "tty.baud", .apply = [](Config& c, Values v) { c.engine.rooms.tty.bit_ms = to_choice(v[0], {"45.45", "50"}) == 0 ? codecs::tty::kUsualBitMs : codecs::tty::kShortBitMs; }},
    {.key = "tty.unshift_on_space", .apply = [](Config& c, Values v) { c.engine.rooms.tty.unshift = static_cast<codecs::baudot::Unshift>(to_choice(v[0], {"auto", "true", "false"})); }},
    {.key = "text_messages.sentence_pause_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.messages.sentence_pause = to_seconds(v[0]); }},
    {.key = "text_messages.pause_seconds", .apply = [](Config& c, Values v) { c.engine.rooms.messages.pause = to_seconds(v[0], 0.1); }},
    {.key = "tty.retry_seconds", .apply = [](Config& c, Values v) { c.focus.tty_retry = to_seconds(v[0]); }},
    {.key = "text_messages.session_seconds", .apply = [](Config& c, Values v) { c.focus.message_session = to_seconds(v[0], 1); }},
    {.key = "text.unaware_user_agents",
     .kind = Kind::list,
     .apply = [](Config& c, Values v) {
       c.focus.unaware_user_agents.assign(v.begin(), v.end());
       if (std::ranges::count(v, "") > 0) c.warn("an empty text is part of every User-Agent, so it matches all phones");
     }},
});

}  // namespace

Config::Config()
    : network{.listen = {Address::loopback(false).with_port(5060)}},
      http(Address::loopback(false).with_port(8080)) {
  engine.shards = usable_cores();
}

std::string Config::where(const std::string& table, std::size_t item, const std::string& key) const {
  auto origin = origins.find({table + "." + key, item});
  if (origin == origins.end()) origin = origins.find({table, item});
  return (origin != origins.end() && !origin->second.place.empty() ? origin->second.place + ": " : "") +
         table + "." + key + ": ";
}

std::span<const Setting> settings() {
  static const std::vector<Setting> all = [] {
    std::vector<Setting> list(kSettings.begin(), kSettings.end());
    std::ranges::copy(centre_settings(), std::back_inserter(list));
    return list;
  }();
  return all;
}

std::vector<std::string> keys_needing_restart(const Config& running, const Config& next) {
  std::set<std::string> keys;
  for (const auto& [one, other] : {std::pair(&running, &next), std::pair(&next, &running)}) {
    for (const auto& [key, origin] : one->origins) {
      const auto same = other->origins.find(key);
      const bool is_secret = (key.first.starts_with("tls.") || key.first.starts_with("http.")) &&
                             !key.first.ends_with(".listen");
      if (!is_secret && std::ranges::count(kSettings, key.first, &Setting::key) > 0 &&
          (same == other->origins.end() || same->second.values != origin.values))
        keys.insert(key.first);
    }
  }
  return {keys.begin(), keys.end()};
}

bool begin_item(std::string_view key, Config& config) {
  if (key == "access.accounts") config.focus.access.accounts.emplace_back();
  if (key == "dial_out.credentials") config.focus.agent.credentials.emplace_back();
  return key == "access.accounts" || key == "dial_out.credentials" || begin_centre_item(key, config);
}

void complete(Config& config) {
  // The message begins with the line of `key`, if that is in a file.
  const auto insist = [&](bool holds, const std::string& key, const std::string& otherwise,
                          std::size_t item = 0) {
    if (holds) return;
    const auto origin = config.origins.find({key, item});
    const bool has_place = origin != config.origins.end() && !origin->second.place.empty();
    throw UsageError((has_place ? origin->second.place + ": " + key + ": " : "") + otherwise);
  };
  find_keys_beside_certificates(config);
  const net::NetworkSettings& network = config.network;
  const focus::AccessSettings& access = config.focus.access;
  insist(!network.listen.empty() || !network.listen_tls.empty(), "sip.listen",
         "sip.listen is empty: give an address, such as 127.0.0.1:5060");
  insist(network.tls.certificate.empty() == network.tls.key.empty(),
         network.tls.key.empty() ? "tls.certificate" : "tls.key",
         "--tls-certificate and --tls-key go together, unless the certificate's file holds the key");
  insist(network.listen_tls.empty() || !network.tls.key.empty(), "tls.listen",
         "listening for TLS needs --tls-certificate and --tls-key");
  const net::TlsSettings& https = config.http_secrets.tls;
  insist(https.certificate.empty() == https.key.empty(), https.key.empty() ? "http.certificate" : "http.key",
         "--http-certificate and --http-key go together");

  const bool knows_somebody = !access.trusted.empty() || !access.accounts.empty();
  const auto check_exposure = [&](const std::string& key, const std::vector<Address>& addresses,
                                  bool guarded) {
    for (const Address& address : addresses) {
      insist(guarded || address.is_loopback(), key,
             fmt::format("{} can be reached from other machines, and nothing says who may use the bridge "
                         "from there. Name the networks to trust with --trust (such as --trust 10.0.0.0/8), "
                         "or add [[access.accounts]] to the configuration",
                         address.to_string()));
    }
  };
  check_exposure("sip.listen", network.listen, knows_somebody);
  check_exposure("tls.listen", network.listen_tls, knows_somebody || !network.tls.client_ca.empty());
  for (std::size_t item = 0; const focus::Account& account : access.accounts) {
    insist(!account.user.empty() && !account.password.empty(), "access.accounts",
           "each of [[access.accounts]] needs a user and a password", item);
    insist(std::ranges::count(access.accounts, account.user, &focus::Account::user) == 1,
           "access.accounts.user", "two of [[access.accounts]] have the user " + sip::quote(account.user),
           item++);
  }
  for (std::size_t item = 0; const sip::Credential& credential : config.focus.agent.credentials) {
    // Without a realm, anybody we call could ask for a digest of the password.
    insist(!credential.realm.empty() && !credential.username.empty() && !credential.password.empty(),
           "dial_out.credentials", "each of [[dial_out.credentials]] needs a realm, a user and a password",
           item++);
  }
  insist(!config.focus.require_encryption || config.focus.offer_encryption != sdp::Encryption::none,
         "media.offer_encryption",
         "media.require_encryption cannot be met with media.offer_encryption = \"none\"");
  for (const std::string key : {"recording.keep_days", "recording.max_gigabytes", "log_events.services"})
    insist(!config.store.state.empty() || !config.origins.contains({key, 0}), key,
           "this needs --state or state.directory");
  insist(!config.store.state.empty() || config.store.recorded != store::Recorded::all, "recording.calls",
         "recording needs --state or state.directory");
  store::LogServiceSettings& services = config.store.services;
  insist(services.certificate.empty() == services.key.empty(),
         services.key.empty() ? "log_events.certificate" : "log_events.key",
         "log_events.certificate and log_events.key go together");
  services.client_certificate = network.tls.certificate;
  services.client_key = network.tls.key;
  complete_centre(config);
  advise(config);
}

}  // namespace tercet::config
