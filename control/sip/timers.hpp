// Time for the SIP layers. It moves only when advance() is called, so tests can run it at any speed.
#pragma once

#include <functional>
#include <map>

#include "rtp/time.hpp"

namespace tercet::sip {

// RFC 3261 §17.1.1.1.
inline constexpr Duration kT1 = 500ms;
inline constexpr Duration kT2 = 4s;
inline constexpr Duration kTransactionTimeout = 64 * kT1;

class Timer;

class Timers {
 public:
  explicit Timers(Time start) : now_(start) {}

  [[nodiscard]] Time now() const { return now_; }
  [[nodiscard]] Time deadline() const { return queue_.empty() ? kNever : queue_.begin()->first; }
  [[nodiscard]] std::size_t pending() const { return queue_.size(); }
  /// Moves the time on, for a caller that must not be re-entered by a timer.
  void set_now(Time now) { now_ = std::max(now_, now); }
  /// Moves the time on and runs what is due, in order.
  void advance(Time now);

 private:
  friend class Timer;
  using Queue = std::multimap<Time, Timer*>;

  Time now_;
  Queue queue_;
};

/// Stops when destroyed, which may happen in its own callback.
class Timer {
 public:
  explicit Timer(Timers& timers) : timers_(timers), entry_(timers.queue_.end()) {}
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { stop(); }

  void start(Duration delay, std::function<void()> callback);
  void stop();
  [[nodiscard]] bool running() const { return entry_ != timers_.queue_.end(); }

 private:
  friend class Timers;

  Timers& timers_;
  Timers::Queue::iterator entry_;
  std::function<void()> callback_;
};

}  // namespace tercet::sip
