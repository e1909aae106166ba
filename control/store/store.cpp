#include "control/store/store.hpp"

#include <fcntl.h>
#include <sys/file.h>

namespace tercet::store {
namespace {

/// Each round costs a system call for each recording. A crash loses at most this much.
constexpr Duration kRound = 400ms;
constexpr Duration kStalled = 3s;
/// So that a short trouble is not missed by whoever looks.
constexpr Duration kAlarmHold = 3s;

rtp::Descriptor lock_folder(const std::filesystem::path& path) {
  rtp::Descriptor folder(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (flock(folder.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw std::runtime_error("another bridge is using " + path.string() + ". Give each its own --state");
  return folder;
}

std::vector<std::shared_ptr<mixer::Tape>> make_tapes(std::size_t count) {
  std::vector<std::shared_ptr<mixer::Tape>> tapes(count);
  for (auto& tape : tapes) tape = std::make_shared<mixer::Tape>();
  return tapes;
}

}  // namespace

Store::Store(const StoreSettings& settings, std::size_t shards,
             const std::function<void(const std::string&)>& warn)
    : settings_(settings),
      lock_(lock_folder(settings.state)),
      tapes_(make_tapes(shards)),
      scribe_(settings, tapes_) {
  const LogServiceSettings& services = settings.services;
  std::optional<Signer> signer;
  if (!services.key.empty()) signer.emplace(services.certificate, services.key);
  for (const std::string& url : services.urls)
    senders_.emplace_back(settings.state / kLogFile, url, services, signer, warn);
  try {
    for (const Row& row : Database(settings.state / kLogFile, Database::Access::read)
                              .run("SELECT service, count(*) FROM outbox GROUP BY service")) {
      if (std::ranges::count(services.urls, row[0]) == 0)
        warn(row[1] + " log events wait for " + row[0] + ", which is no longer in log_events.services");
    }
  } catch (const DatabaseError& error) {
    warn(error.what());
  }
  writer_ = std::jthread([this, warn](const std::stop_token& stop) { run(stop, warn); });
}

void Store::post_log_event(const std::string& payload) {
  for (const LogSender& sender : senders_) post(outbox_entry(sender.url(), payload));
}

std::string Store::alarm(Time now) const {
  const std::scoped_lock lock(mutex_);
  if (now - last_round_ > kStalled) return "recording has stalled: the disk is too slow";
  return now - troubled_ < kAlarmHold ? trouble_ : "";
}

void Store::run(const std::stop_token& stop, const std::function<void(const std::string&)>& warn) {
  pthread_setname_np(pthread_self(), "writer");
  std::condition_variable_any never;
  for (bool last = false; !last;) {
    last = stop.stop_requested();
    const Time start = Clock::now();
    std::string trouble = scribe_.round(start, last);
    std::unique_lock lock(mutex_);
    last_round_ = Clock::now();
    if (!trouble.empty()) std::tie(trouble_, troubled_) = std::pair(std::move(trouble), last_round_);
    never.wait_until(lock, stop, start + kRound, [] { return false; });
  }
  for (const Time limit = Clock::now() + kStalled; scribe_.unlogged() > 0 && Clock::now() < limit;
       std::this_thread::sleep_for(100ms))
    scribe_.round(Clock::now(), true);
  if (scribe_.unlogged() > 0)
    warn(std::to_string(scribe_.unlogged()) + " entries could not be written to the call log");
}

}  // namespace tercet::store
