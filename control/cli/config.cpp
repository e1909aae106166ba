#include "control/cli/config.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <algorithm>

namespace tercet::cli {
namespace {

using Values = std::span<const std::string>;
using Kind = Setting::Kind;

[[noreturn]] void expected(std::string_view what, std::string_view found) {
  throw UsageError(fmt::format("expected {}, not {}", what, sip::quote(found)));
}

Address to_endpoint(const std::string& text, std::uint16_t default_port) {
  const std::string numeric =
      text == "localhost" || text.starts_with("localhost:") ? "127.0.0.1" + text.substr(9) : text;
  std::optional<Address> address = Address::from_host_and_port(numeric);
  if (!address) address = Address::from_host(numeric, default_port);
  if (!address)
    expected(fmt::format("an IP address and port, such as 127.0.0.1:{0} or [::1]:{0}", default_port), text);
  return *address;
}

std::vector<Address> to_endpoints(Values values, std::uint16_t default_port) {
  std::vector<Address> addresses;
  for (const std::string& value : values) addresses.push_back(to_endpoint(value, default_port));
  return addresses;
}

std::size_t to_count(const std::string& text, std::size_t least, std::size_t most) {
  const std::optional<std::size_t> number = sip::to_number<std::size_t>(text);
  if (!number || *number < least || *number > most)
    expected(fmt::format("a whole number from {} to {}", least, most), text);
  return *number;
}

Duration to_seconds(const std::string& text) {
  const double seconds = sip::to_number<double>(text).value_or(-1);
  if (!(seconds >= 0 && seconds <= 86400)) expected("a number of seconds from 0 to 86400", text);
  return std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
}

std::size_t to_choice(const std::string& text, std::initializer_list<std::string_view> choices) {
  const auto* found =
      std::ranges::find_if(choices, [&](std::string_view choice) { return sip::same(choice, text); });
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  std::string list;
  for (const std::string_view choice : choices) list.append(list.empty() ? "" : ", ").append(choice);
  expected("one of " + list, text);
}

bool to_bool(const std::string& text) { return to_choice(text, {"false", "true"}) == 1; }

rtp::PortRange to_ports(const std::string& text) {
  std::string_view rest = text;
  const auto first = sip::to_number<std::uint16_t>(sip::trim(sip::take_until(rest, '-')));
  const auto last = sip::to_number<std::uint16_t>(sip::trim(rest));
  const rtp::PortRange range{first.value_or(0), last.value_or(0)};
  if (range.first < 1024 || range.pairs() < 1) {
    expected("a range within 1024-65535 that holds an even port and the next, such as 10000-29999", text);
  }
  return range;
}

std::vector<Address> to_advertised(Values values) {
  std::vector<Address> addresses;
  for (const std::string& value : values) {
    const std::optional<Address> address = Address::from_host(value);
    if (!address || address->is_any()) expected("an IP address without a port, such as 203.0.113.7", value);
    if (std::ranges::find(addresses, address->is_v6(), &Address::is_v6) != addresses.end())
      expected("one address per IP version", value);
    addresses.push_back(*address);
  }
  return addresses;
}

std::size_t usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

constexpr auto kSettings = std::to_array<Setting>({
    {"sip.listen", "--sip", "ADDRESS:PORT",
     "Where to take SIP over UDP and TCP; may be repeated (127.0.0.1:5060)", Kind::list,
     [](Config& c, Values v) { c.network.listen = to_endpoints(v, 5060); }},
    {"sip.advertise", "--advertise", "IP", "The public address to give peers, behind NAT; one per IP version",
     Kind::list, [](Config& c, Values v) { c.focus.advertised = to_advertised(v); }},
    {"http.listen", "--http", "ADDRESS:PORT", "Where to serve /healthz and /metrics, or off (127.0.0.1:8080)",
     Kind::single,
     [](Config& c, Values v) {
       c.http = v[0] == "off" ? std::nullopt : std::optional(to_endpoint(v[0], 8080));
     }},
    {"media.rtp_ports", "--rtp-ports", "FIRST-LAST", "UDP ports for media, two per stream (10000-29999)",
     Kind::single, [](Config& c, Values v) { c.engine.ports = to_ports(v[0]); }},
    {"media.shards", "--shards", "N", "Media threads (one per core that the process may use)", Kind::single,
     [](Config& c, Values v) { c.engine.shards = to_count(v[0], 1, 1024); }},
    {"media.io", "--io", "auto|uring|plain", "How audio sockets are read and written (auto)", Kind::single,
     [](Config& c, Values v) {
       c.engine.io = static_cast<rtp::IoMode>(to_choice(v[0], {"auto", "uring", "plain"}));
     }},
    {"state.directory", "--state", "DIR", "The folder for what the bridge stores; made if missing",
     Kind::path, [](Config& c, Values v) { c.state = v[0]; }},
    {"log.level", "--log-level", "LEVEL", "debug, info, warning or error (info)", Kind::single,
     [](Config& c, Values v) {
       to_choice(v[0], {"debug", "info", "warning", "error"});
       c.log_level = sip::lowercase(v[0]);
     }},
    {.key = "rooms.max_parties",
     .apply = [](Config& c, Values v) { c.focus.max_parties = to_count(v[0], 2, 10000); }},
    {.key = "text.pause_seconds",
     .apply = [](Config& c, Values v) { c.engine.text.pause = to_seconds(v[0]); }},
    {.key = "text.max_wait_seconds",
     .apply = [](Config& c, Values v) { c.engine.text.max_wait = to_seconds(v[0]); }},
    {.key = "text.word_wait_seconds",
     .apply = [](Config& c, Values v) { c.engine.text.word_wait = to_seconds(v[0]); }},
    {.key = "text.csrc_for_unaware",
     .apply = [](Config& c, Values v) { c.engine.text.csrc_for_unaware = to_bool(v[0]); }},
    {.key = "text.unaware_user_agents",
     .kind = Kind::list,
     .apply = [](Config& c, Values v) { c.focus.unaware_user_agents.assign(v.begin(), v.end()); }},
});

}  // namespace

Config::Config()
    : network{.listen = {Address::loopback(false).with_port(5060)}},
      http(Address::loopback(false).with_port(8080)) {
  engine.shards = usable_cores();
}

std::span<const Setting> settings() { return kSettings; }

void check(const Config& config) {
  if (config.network.listen.empty())
    throw UsageError("sip.listen is empty: give an address, such as 127.0.0.1:5060");
}

}  // namespace tercet::cli
