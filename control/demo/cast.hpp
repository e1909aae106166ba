// The demo's three people, and a performance of theirs at a bridge that is running.
#pragma once

#include <list>
#include <mutex>
#include <thread>

#include "control/demo/party.hpp"

namespace tercet::demo {

/// Calls `uri` from each phone, and returns when all have typed their lines. `loss` is from 0 to 1.
void perform(rtp::Loop& loop, std::list<Party>& parties, const std::string& uri, double loss,
             std::uint64_t seed, const std::function<bool()>& stopped);
/// Runs the loop until `done`. Throws std::runtime_error if a call fails or time runs out.
void run_until(rtp::Loop& loop, const std::list<Party>& parties, const std::function<bool()>& done);
void hang_up(rtp::Loop& loop, std::list<Party>& parties);

/// The demo on a thread of its own, for the console to show.
class BackgroundDemo {
 public:
  /// False if the last is still running.
  bool start(const std::string& uri);
  /// Why the last one failed; empty if it did not.
  [[nodiscard]] std::string failure() const;

 private:
  mutable std::mutex mutex_;
  bool running_ = false;
  std::string failure_;
  std::jthread thread_;
};

}  // namespace tercet::demo
