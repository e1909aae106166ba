#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "control/api/http/connections.hpp"
#include "control/bridge/bridge.hpp"
#include "control/cli/commands.hpp"
#include "control/config/certificates.hpp"

namespace tercet::cli {
namespace {

constexpr std::size_t kFilesPerShard = 8;
constexpr std::size_t kOtherFiles = 64;
constexpr std::size_t kFilesPerCall = 6;
constexpr std::size_t kFewestCalls = 10;

/// Connections get a part of the descriptors, so that they cannot take those that calls need.
void share_out_files(Config& config, bridge::Log& log) {
  const std::size_t limit = rtp::raise_file_limit();
  const std::size_t overhead = kOtherFiles + kFilesPerShard * config.engine.shards;
  const std::size_t wanted = overhead + 2 * static_cast<std::size_t>(config.engine.ports.pairs());
  const std::string advice =
      fmt::format("Raise it with `ulimit -n {0}`, or LimitNOFILE={0} under systemd", wanted);
  if (limit < std::min(wanted, overhead + kFewestCalls * kFilesPerCall)) {
    throw std::runtime_error(
        fmt::format("the limit of {} open files is too low to carry calls. {}", limit, advice));
  }
  config.network.max_connections = std::min(config.network.max_connections, (limit - overhead) / 8);
  const std::size_t for_http = config.http ? std::min(api::Connections::kMaxConnections, limit / 8) : 0;
  const std::size_t left = limit - std::min(limit, overhead + config.network.max_connections + for_http);
  // A stream takes two. A recording takes one, and has two streams or more once its call is answered.
  config.engine.max_streams = config.store.state.empty() ? left / 2 : left * 2 / 5;
  if (limit < wanted * 9 / 10) {
    log.warn(
        fmt::format("the limit of {} open files allows about {} calls with all three media, fewer than "
                    "--rtp-ports does. {}",
                    limit, (limit - overhead) / kFilesPerCall, advice));
  }
}

void prepare_state(const std::string& path) {
  namespace fs = std::filesystem;
  std::error_code error;
  if (fs::create_directories(path, error)) fs::permissions(path, fs::perms::owner_all, error);
  if (!error && access(path.c_str(), W_OK | X_OK) != 0) error.assign(errno, std::generic_category());
  if (error)
    throw std::runtime_error(
        fmt::format("cannot use {} for state: {}. Give --state a folder that this user may write to", path,
                    error.message()));
}

void reload(bridge::Bridge& bridge, const Config& running, const std::function<Config()>& read_config,
            bridge::Log& log) {
  try {
    Config next = read_config();
    check_certificates(next, config::Strictness::to_run);
    bridge.reload(next);
    log.info("reloaded", {{"agents", std::to_string(next.centre.agents.size())},
                          {"services", std::to_string(next.centre.services.size())}});
    for (const std::string& warning : next.warnings) log.warn(warning);
    if (const std::vector<std::string> keys = keys_needing_restart(running, next); !keys.empty())
      log.warn(fmt::format("these changes need a restart: {}", fmt::join(keys, ", ")));
  } catch (const std::runtime_error& error) {
    log.warn(std::string("not reloaded, so the settings stay as they were: ") + error.what());
  }
}

}  // namespace

int check_config(Config config) {
  check_certificates(config, config::Strictness::to_check);
  for (const std::string& warning : config.warnings) fmt::print(stderr, "tercet: warning: {}\n", warning);
  fmt::print("The configuration is valid. Agents: {}. Services: {}. Queues of its own: {}.\n",
             config.centre.agents.size(), config.centre.services.size(), config.centre.queues.size());
  return 0;
}

int serve(const std::function<Config()>& read_config) {
  Config config = read_config();
  check_certificates(config, config::Strictness::to_run);
  bridge::Log log(config.log_level, config.log_json);
  for (const std::string& warning : config.warnings) log.warn(warning);
  share_out_files(config, log);
  if (!config.store.state.empty()) prepare_state(config.store.state);

  rtp::Loop loop;
  bridge::Bridge bridge(loop, config, log);
  bool draining = false;
  bool closing = false;
  const auto stop = [&] {
    if (std::exchange(closing, true)) {
      loop.stop();
    } else {
      bridge.close([&] { loop.stop(); });
    }
  };
  const auto drain = [&] {
    if (closing || std::exchange(draining, true)) {
      stop();
    } else {
      bridge.drain(config.drain_time, stop);
    }
  };
  const std::array signals{
      rtp::Handle::signal(loop, SIGINT, stop), rtp::Handle::signal(loop, SIGTERM, drain),
      rtp::Handle::signal(loop, SIGHUP, [&] { reload(bridge, config, read_config, log); })};

  log.info("started", {{"version", TERCET_VERSION},
                       {"shards", std::to_string(bridge.engine().shard_count())},
                       {"io", bridge.engine().io_mode() == rtp::IoMode::uring ? "uring" : "plain"}});
  const std::string http = bridge.http_url();
  // Scripts read the addresses from this line, so they keep their form.
  fmt::print("Tercet is ready: dial {} ({}){}\n", fmt::join(bridge.uris("room"), " or "),
             config.focus.ad_hoc_rooms ? "any room name will do" : "with a number or echo in place of room",
             http.empty() ? "" : fmt::format("; console at {0}/; metrics at {0}/metrics", http));
  std::fflush(stdout);
  loop.run();
  log.info("stopped", {});
  return 0;
}

}  // namespace tercet::cli
