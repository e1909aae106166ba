#include "rtp/io/loop.hpp"

#include <sys/timerfd.h>
#include <uv.h>

#include "rtp/io/check.hpp"

namespace tercet::rtp {

Loop::Loop() : loop_(std::make_unique<uv_loop_t>()) {
  check(uv_loop_init(raw()), "cannot create an event loop");
}

Loop::~Loop() {
  while (uv_loop_close(raw()) == UV_EBUSY) uv_run(raw(), UV_RUN_ONCE);  // Closing a handle takes a turn.
}

void Loop::run() { uv_run(raw(), UV_RUN_DEFAULT); }

void Loop::run_once() { uv_run(raw(), UV_RUN_ONCE); }

void Loop::stop() { uv_stop(raw()); }

struct Handle::State {
  template <class Raw, class... Ignored>
  static void call(Raw* raw, Ignored... /*details*/) {
    static_cast<State*>(raw->data)->callback();
  }

  /// libuv stops watching a socket that reports an error, which for UDP is only news about one datagram.
  static void poll_again(uv_poll_t* poll, int status, int /*events*/) {
    if (status < 0) uv_poll_start(poll, UV_READABLE, poll_again);
    call(poll);
  }

  union {
    uv_poll_t poll;
    uv_async_t async;
    uv_signal_t signal;
    uv_prepare_t prepare;
    uv_handle_t any;
  } raw{};
  Callback callback;
};

void Handle::Closer::operator()(State* state) const {
  if (state->raw.any.type == UV_UNKNOWN_HANDLE) {
    delete state;
  } else {
    uv_close(&state->raw.any, [](uv_handle_t* raw) { delete static_cast<State*>(raw->data); });
  }
}

Handle::Handle(Callback callback) : state_(new State{.callback = std::move(callback)}) {
  state_->raw.any.data = state_.get();
}

Handle Handle::readable(Loop& loop, int fd, Callback callback) {
  Handle handle(std::move(callback));
  check(uv_poll_init(loop.raw(), &handle.state_->raw.poll, fd), "cannot watch a descriptor");
  uv_poll_start(&handle.state_->raw.poll, UV_READABLE, State::poll_again);
  return handle;
}

Handle Handle::wakeup(Loop& loop, Callback callback) {
  Handle handle(std::move(callback));
  check(uv_async_init(loop.raw(), &handle.state_->raw.async, State::call), "cannot create a wake-up");
  return handle;
}

Handle Handle::signal(Loop& loop, int number, Callback callback) {
  Handle handle(std::move(callback));
  check(uv_signal_init(loop.raw(), &handle.state_->raw.signal), "cannot watch a signal");
  uv_signal_start(&handle.state_->raw.signal, State::call, number);
  return handle;
}

Handle Handle::before_sleep(Loop& loop, Callback callback) {
  Handle handle(std::move(callback));
  uv_prepare_init(loop.raw(), &handle.state_->raw.prepare);
  uv_prepare_start(&handle.state_->raw.prepare, State::call);
  return handle;
}

void Handle::wake() const { uv_async_send(&state_->raw.async); }

Alarm::Alarm(Loop& loop, Handle::Callback callback)
    : timer_(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)) {
  check(timer_ ? 0 : -errno, "cannot create a timer");
  watch_ = Handle::readable(loop, timer_.get(), [this, ring = std::move(callback)] {
    rang_ = true;
    ring();
  });
}

void Alarm::set(Time deadline) {
  if (deadline == deadline_ && !rang_) return;
  deadline_ = deadline;
  rang_ = false;
  // Setting the timer also clears it, which saves a read.
  itimerspec when{};
  if (deadline != kNever) {
    const Duration since_boot = std::max(deadline.time_since_epoch(), Duration(1));
    when.it_value = {since_boot / 1s, (since_boot % 1s).count()};
  }
  timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &when, nullptr);
}

}  // namespace tercet::rtp
