// The state folder of a running bridge, and the threads that write it and post its log events.
#pragma once

#include <list>

#include "control/store/log_sender.hpp"
#include "control/store/scribe.hpp"

namespace tercet::store {

enum class Recorded : std::uint8_t { emergency, all, none };

struct StoreSettings : ScribeSettings {
  Recorded recorded = Recorded::emergency;
  LogServiceSettings services;
};

class Store {
 public:
  /// Throws std::runtime_error, saying what to do. `warn` is called from any thread.
  Store(const StoreSettings& settings, std::size_t shards,
        const std::function<void(const std::string&)>& warn);
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  /// Writes what is left.
  ~Store() = default;

  // Any thread may use the rest.
  void post(Job job) { scribe_.post(std::move(job)); }
  /// Queues an i3 log event for each service.
  void post_log_event(const std::string& payload);

  /// What is wrong, or was in the last seconds; empty if nothing.
  [[nodiscard]] std::string alarm(Time now) const;
  [[nodiscard]] const StoreSettings& settings() const { return settings_; }
  [[nodiscard]] const std::vector<std::shared_ptr<mixer::Tape>>& tapes() const { return tapes_; }
  [[nodiscard]] const ScribeCounters& counters() const { return scribe_.counters(); }
  [[nodiscard]] const std::list<LogSender>& senders() const { return senders_; }

 private:
  void run(const std::stop_token& stop, const std::function<void(const std::string&)>& warn);

  StoreSettings settings_;
  rtp::Descriptor lock_;
  std::vector<std::shared_ptr<mixer::Tape>> tapes_;
  Scribe scribe_;
  std::list<LogSender> senders_;
  mutable std::mutex mutex_;  ///< For the next three.
  std::string trouble_;
  Time troubled_;
  Time last_round_ = Clock::now();
  std::jthread writer_;
};

}  // namespace tercet::store
