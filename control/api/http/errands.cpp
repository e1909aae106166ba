#include "control/api/http/errands.hpp"

namespace tercet::api {

Errands::Errands(rtp::Loop& loop, std::function<Response(const Request&)> handle)
    : handle_(std::move(handle)), wakeup_(rtp::Handle::wakeup(loop, [this] { serve(); })) {}

Response Errands::run(const Request& request) {
  const auto errand = std::make_shared<Errand>(Errand{request});
  std::future<Response> response = errand->response.get_future();
  {
    const std::scoped_lock lock(mutex_);
    if (closed_) return problem(503, "the bridge is shutting down");
    waiting_.push_back(errand);
    wakeup_.wake();
  }
  if (response.wait_for(kPatience) != std::future_status::ready) {
    const std::scoped_lock lock(mutex_);
    if (std::erase(waiting_, errand) > 0) return problem(503, "the bridge is too busy");
  }
  return response.get();
}

void Errands::serve() {
  std::unique_lock lock(mutex_);
  const std::deque<std::shared_ptr<Errand>> batch = std::exchange(waiting_, {});
  lock.unlock();
  for (const auto& errand : batch) {
    try {
      errand->response.set_value(handle_(errand->request));
    } catch (const std::exception& error) {
      errand->response.set_value(problem(500, error.what()));  // No request is worth the calls in progress.
    }
  }
}

void Errands::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  for (const auto& errand : std::exchange(waiting_, {}))
    errand->response.set_value(problem(503, "the bridge is shutting down"));
}

}  // namespace tercet::api
