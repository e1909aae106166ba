#include "control/api/export_queue.hpp"

#include <sys/resource.h>
#include <unistd.h>

namespace tercet::api {

namespace fs = std::filesystem;

ExportQueue::ExportQueue(fs::path state, std::uintmax_t reserve)
    : state_(std::move(state)),
      reserve_(reserve),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

std::optional<ExportQueue::Export> ExportQueue::start(const std::string& call,
                                                      exporting::TextOptions options) {
  const std::scoped_lock lock(mutex_);
  exports_.remove_if([&](const Export& each) { return each.call == call && each.finished != kNever; });
  if (const auto same = std::ranges::find(exports_, call, &Export::call); same != exports_.end())
    return *same;
  if (exports_.size() == kMaxKept) {
    if (exports_.front().finished == kNever) return std::nullopt;
    exports_.pop_front();
  }
  changed_.notify_one();
  return exports_.emplace_back(Export{call, options});
}

std::optional<ExportQueue::Export> ExportQueue::find(const std::string& call) {
  const std::scoped_lock lock(mutex_);
  const auto found = std::ranges::find(exports_, call, &Export::call);
  return found != exports_.end() ? std::optional(*found) : std::nullopt;
}

void ExportQueue::remove_unlisted() {
  std::error_code error;
  for (fs::directory_iterator each(state_ / "exports", error); !error && each != fs::directory_iterator();
       each.increment(error)) {
    const std::optional<Export> listed = find(each->path().filename());
    if (!listed || listed->state == Export::State::waiting) fs::remove_all(each->path(), error);
  }
}

void ExportQueue::make(Export& job, const std::stop_token& stop) {
  const auto progress = [&](double done) {
    if (stop.stop_requested()) throw std::runtime_error("the bridge is shutting down");
    const fs::space_info space = fs::space(state_);
    if (space.available < std::min(reserve_, space.capacity / 5))
      throw std::runtime_error(
          "the disk's free space is needed for recording; use `tercet calls export` to write elsewhere");
    const std::scoped_lock lock(mutex_);
    job.state = Export::State::running;
    job.progress = done;
  };
  exporting::Exported result;
  std::string failure;
  try {
    progress(0);
    store::Archive archive(state_);
    result = exporting::export_call(archive, job.call, folder(job.call), job.options, progress);
  } catch (const std::exception& error) {
    failure = error.what();
  }
  const std::scoped_lock lock(mutex_);
  job.state = failure.empty() ? Export::State::done : Export::State::failed;
  job.result = std::move(result);
  job.failure = std::move(failure);
  job.finished = Clock::now();
}

void ExportQueue::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "export");
  setpriority(PRIO_PROCESS, static_cast<id_t>(gettid()), 19);
  while (!stop.stop_requested()) {
    remove_unlisted();
    std::unique_lock lock(mutex_);
    auto next = exports_.end();
    changed_.wait_for(lock, stop, 1min, [&] {
      return (next = std::ranges::find(exports_, Export::State::waiting, &Export::state)) != exports_.end();
    });
    exports_.remove_if([](const Export& each) { return each.finished < Clock::now() - kKeptFor; });
    if (next == exports_.end()) continue;
    lock.unlock();
    make(*next, stop);
  }
  std::error_code error;
  fs::remove_all(state_ / "exports", error);
}

}  // namespace tercet::api
