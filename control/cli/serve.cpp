#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "control/cli/bridge.hpp"
#include "control/cli/commands.hpp"

namespace tercet::cli {
namespace {

constexpr std::size_t kFilesPerShard = 8;
constexpr std::size_t kOtherFiles = 64;
constexpr std::size_t kFilesPerCall = 6;
constexpr std::size_t kFewestCalls = 10;

void check_file_limit(const Config& config, Log& log) {
  const std::size_t limit = rtp::raise_file_limit();
  const std::size_t overhead = kOtherFiles + kFilesPerShard * config.engine.shards;
  const std::size_t wanted = overhead + 2 * static_cast<std::size_t>(config.engine.ports.pairs());
  const std::string advice =
      fmt::format("Raise it with `ulimit -n {0}`, or LimitNOFILE={0} under systemd", wanted);
  if (limit < std::min(wanted, overhead + kFewestCalls * kFilesPerCall)) {
    throw std::runtime_error(
        fmt::format("the limit of {} open files is too low to carry calls. {}", limit, advice));
  }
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

}  // namespace

int serve(const Config& config) {
  check(config);
  Log log(config.log_level);
  check_file_limit(config, log);
  if (!config.state.empty()) prepare_state(config.state);

  rtp::Loop loop;
  Bridge bridge(loop, config, log);
  bool closing = false;
  const auto stop = [&] {
    if (std::exchange(closing, true)) {
      loop.stop();
    } else {
      bridge.close([&] { loop.stop(); });
    }
  };
  const std::array signals{rtp::Handle::signal(loop, SIGINT, stop), rtp::Handle::signal(loop, SIGTERM, stop)};

  log.info(fmt::format("started version={} shards={} io={}", TERCET_VERSION, bridge.engine().shard_count(),
                       bridge.engine().io_mode() == rtp::IoMode::uring ? "uring" : "plain"));
  const std::optional<Address> http = bridge.http_address();
  fmt::print("Tercet is ready: dial {} (any room name will do){}\n", fmt::join(bridge.uris("room"), " or "),
             http ? "; metrics at http://" + http->to_string() + "/metrics" : "");
  std::fflush(stdout);
  loop.run();
  return 0;
}

}  // namespace tercet::cli
