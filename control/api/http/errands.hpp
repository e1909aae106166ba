// Has requests from the HTTP threads handled on the control thread.
#pragma once

#include <deque>
#include <future>

#include "control/api/exchange.hpp"
#include "rtp/io/loop.hpp"

namespace tercet::api {

class Errands {
 public:
  static constexpr Duration kPatience = 5s;

  Errands(rtp::Loop& loop, std::function<Response(const Request&)> handle);

  /// For any other thread. A request that gets 503 here has not been carried out, and will not be.
  Response run(const Request& request);
  void close();

 private:
  struct Errand {
    const Request& request;
    std::promise<Response> response;
  };

  void serve();

  std::function<Response(const Request&)> handle_;
  std::mutex mutex_;
  std::deque<std::shared_ptr<Errand>> waiting_;  ///< No more than there are HTTP threads.
  bool closed_ = false;
  rtp::Handle wakeup_;
};

}  // namespace tercet::api
