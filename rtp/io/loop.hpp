// Owning wrappers for a libuv loop and its handles. A handle may be destroyed inside its own callback.
#pragma once

#include <functional>
#include <memory>

#include "rtp/io/socket.hpp"

struct uv_loop_s;

namespace tercet::rtp {

class Loop {
 public:
  Loop();
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  /// Every handle must be gone by now.
  ~Loop();

  void run();
  /// Waits for something to happen, and handles it.
  void run_once();
  void stop();
  uv_loop_s* raw() { return loop_.get(); }

 private:
  std::unique_ptr<uv_loop_s> loop_;
};

class Handle {
 public:
  using Callback = std::function<void()>;

  Handle() = default;

  /// Calls back while `fd` can be read. Destroy it before closing `fd`.
  static Handle readable(Loop& loop, int fd, Callback callback);
  /// Calls back after wake(), which any thread may call.
  static Handle wakeup(Loop& loop, Callback callback);
  static Handle signal(Loop& loop, int number, Callback callback);
  /// Calls back each time the loop is about to sleep.
  static Handle before_sleep(Loop& loop, Callback callback);

  void wake() const;
  explicit operator bool() const { return state_ != nullptr; }

 private:
  struct State;
  struct Closer {
    void operator()(State* state) const;
  };

  explicit Handle(Callback callback);

  std::unique_ptr<State, Closer> state_;
};

/// A timer on an absolute deadline. libuv's own have whole milliseconds, too coarse for the audio tick.
class Alarm {
 public:
  Alarm(Loop& loop, Handle::Callback callback);

  /// kNever switches it off. Once it has rung, it must be set again before the loop sleeps.
  void set(Time deadline);

 private:
  Descriptor timer_;
  Time deadline_ = kNever;
  bool rang_ = false;
  Handle watch_;
};

}  // namespace tercet::rtp
