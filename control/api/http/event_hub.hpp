// Hands server-sent events from the control thread to the HTTP threads that stream them.
#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "rtp/time.hpp"

namespace tercet::api {

class EventHub {
 public:
  static constexpr std::size_t kMaxListeners = 32;
  /// A listener who falls this far behind is cut off, and so knows to read the state anew.
  static constexpr std::size_t kMaxWaitingBytes = 4 * std::size_t{1024} * 1024;

  struct Listener {
    std::string waiting;
    bool cut_off = false;
  };

  /// Null if there are too many. It listens until it is dropped, which must be before the hub is.
  std::shared_ptr<Listener> listen();
  /// What has come, perhaps nothing in that time. No value once the stream should end.
  std::optional<std::string> take(Listener& listener, Duration patience);

  [[nodiscard]] bool heard() const { return count_ > 0; }
  /// `data` is one line.
  void publish(std::string_view event, std::string_view data);
  void close();

 private:
  std::mutex mutex_;
  std::condition_variable news_;
  std::list<Listener> listeners_;
  std::atomic<std::size_t> count_{0};
  bool closed_ = false;
};

}  // namespace tercet::api
