#include "control/api/http/event_hub.hpp"

namespace tercet::api {

std::shared_ptr<EventHub::Listener> EventHub::listen() {
  const std::scoped_lock lock(mutex_);
  if (listeners_.size() >= kMaxListeners) return nullptr;
  const auto entry = listeners_.emplace(listeners_.end());
  ++count_;
  return {&*entry, [this, entry](Listener* /*listener*/) {
            const std::scoped_lock leaving(mutex_);
            listeners_.erase(entry);
            --count_;
          }};
}

std::optional<std::string> EventHub::take(Listener& listener, Duration patience) {
  std::unique_lock lock(mutex_);
  news_.wait_for(lock, patience, [&] { return closed_ || listener.cut_off || !listener.waiting.empty(); });
  if (closed_ || listener.cut_off) return std::nullopt;
  return std::exchange(listener.waiting, {});
}

void EventHub::publish(std::string_view event, std::string_view data) {
  const std::scoped_lock lock(mutex_);
  for (Listener& listener : listeners_) {
    listener.cut_off = listener.cut_off || listener.waiting.size() > kMaxWaitingBytes;
    if (!listener.cut_off)
      listener.waiting.append("event: ").append(event).append("\ndata: ").append(data).append("\n\n");
  }
  news_.notify_all();
}

void EventHub::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  news_.notify_all();
}

}  // namespace tercet::api
