#include "mixer/engine/shard_thread.hpp"

#include <pthread.h>
#include "mixer/engine/spsc_queue.hpp"

namespace tercet::mixer {
namespace {
/// Per turn of the loop, so that a rush of calls cannot hold up a tick.
constexpr int kCommandsPerTurn = 64;
}  // namespace

struct ShardThread::Queues {
  explicit Queues(std::size_t length) : size(2 * length), commands(length), events(size) {}

  std::size_t size;  ///< Of `events`.
  moodycamel::ReaderWriterQueue<Command> commands;
  moodycamel::ReaderWriterQueue<Event> events;
};

ShardThread::ShardThread(std::size_t index, const ShardSettings& settings, std::size_t queue_size,
                         std::function<void()> notify)
    : queues_(std::make_unique<Queues>(queue_size)),
      notify_(std::move(notify)),
      wakeup_(rtp::Handle::wakeup(loop_, [this] { take_commands(); })) {
  std::promise<rtp::IoMode> started;
  std::future<rtp::IoMode> result = started.get_future();
  thread_ = std::thread([this, index, settings, promise = std::move(started)]() mutable {
    pthread_setname_np(pthread_self(), ("shard-" + std::to_string(index)).c_str());
    run(settings, promise);
  });
  try {
    io_mode_ = result.get();
  } catch (...) {
    thread_.join();
    throw;
  }
}

ShardThread::~ShardThread() {
  for (push_backlog(); congested(); push_backlog()) std::this_thread::yield();
  stopping_.store(true);
  wakeup_.wake();
  thread_.join();
}

void ShardThread::run(const ShardSettings& settings, std::promise<rtp::IoMode>& started) {
  std::optional<Shard> shard;
  try {
    shard_ = &shard.emplace(
        loop_, settings, counters_,
        [this](Event event) {
          // Half the queue is kept for the events that calls depend on.
          const bool fits = !event.notice.can_wait() || queues_->events.size_approx() < queues_->size / 2;
          if (!fits || !queues_->events.try_enqueue(std::move(event))) counters_.dropped_events.add();
        },
        notify_);
  } catch (...) {
    started.set_exception(std::current_exception());
    return;
  }
  started.set_value(shard->io_mode());
  loop_.run();
  shard_ = nullptr;
}

void ShardThread::take_commands() {
  if (shard_ == nullptr) return;
  const bool stopping = stopping_.load();
  Command command;
  int taken = 0;
  for (; taken < kCommandsPerTurn && queues_->commands.try_dequeue(command); ++taken)
    shard_->apply(std::exchange(command, {}));
  if (wants_room_.exchange(false)) notify_();
  if (taken == kCommandsPerTurn) {
    wakeup_.wake();
  } else if (stopping) {
    loop_.stop();
  }
}

bool ShardThread::submit(Command command) {
  backlog_.push_back(std::move(command));
  push_backlog();
  return !congested();
}

void ShardThread::push_backlog() {
  // try_enqueue leaves its argument alone when it fails.
  while (congested() && queues_->commands.try_enqueue(std::move(backlog_.front()))) backlog_.pop_front();
  if (congested()) wants_room_.store(true);
  wakeup_.wake();
}

void ShardThread::poll(const std::function<void(const Event&)>& handle) {
  for (Event event; queues_->events.try_dequeue(event);) handle(event);
  if (congested()) push_backlog();
}

}  // namespace tercet::mixer
