// A shard on its own thread, behind two bounded single-producer queues. For the control thread alone.
#pragma once

#include <deque>
#include <future>
#include <thread>

#include "mixer/engine/shard.hpp"

namespace tercet::mixer {

class ShardThread {
 public:
  /// `notify` is called on the shard's thread when poll() has work. Throws if the shard cannot start.
  ShardThread(std::size_t index, const ShardSettings& settings, std::size_t queue_size,
              std::function<void()> notify);
  ShardThread(const ShardThread&) = delete;
  ShardThread& operator=(const ShardThread&) = delete;
  /// Lets the shard finish the commands it has been given.
  ~ShardThread();

  /// False if the queue was full. The command is not lost: it waits here, in order.
  bool submit(Command command);
  /// Passes on the shard's events, and gives it the commands that were waiting.
  void poll(const std::function<void(const Event&)>& handle);

  [[nodiscard]] bool congested() const { return !backlog_.empty(); }
  [[nodiscard]] const ShardCounters& counters() const { return counters_; }
  [[nodiscard]] rtp::IoMode io_mode() const { return io_mode_; }

 private:
  struct Queues;

  void run(const ShardSettings& settings, std::promise<rtp::IoMode>& started);
  void take_commands();
  void push_backlog();

  std::unique_ptr<Queues> queues_;
  std::deque<Command> backlog_;
  std::function<void()> notify_;
  alignas(64) ShardCounters counters_;
  alignas(64) std::atomic<bool> wants_room_{false};
  std::atomic<bool> stopping_{false};
  rtp::IoMode io_mode_ = rtp::IoMode::plain;
  rtp::Loop loop_;
  rtp::Handle wakeup_;
  Shard* shard_ = nullptr;  ///< For its own thread alone.
  std::thread thread_;
};

}  // namespace tercet::mixer
