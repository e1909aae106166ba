#include "control/sip/timers.hpp"

namespace tercet::sip {

void Timers::advance(Time now) {
  set_now(now);
  while (deadline() <= now_) {
    Timer& timer = *queue_.begin()->second;
    const std::function<void()> callback = std::move(timer.callback_);
    timer.stop();
    callback();
  }
}

void Timer::start(Duration delay, std::function<void()> callback) {
  stop();
  callback_ = std::move(callback);
  entry_ = timers_.queue_.emplace(timers_.now_ + delay, this);
}

void Timer::stop() {
  if (running()) timers_.queue_.erase(std::exchange(entry_, timers_.queue_.end()));
  callback_ = nullptr;
}

}  // namespace tercet::sip
