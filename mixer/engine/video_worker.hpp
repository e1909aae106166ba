// A shard's compositor, on a thread of its own at lower priority, so that a frame never delays audio or text.
#pragma once

#include <thread>

#include "mixer/compose/compositor.hpp"
#include "rtp/io/loop.hpp"

namespace tercet::mixer {

class VideoWorker {
 public:
  /// Frames that wait for the decoder. Past this, new ones are dropped.
  static constexpr std::size_t kMaxJobs = 1024;

  /// `on_result` is called on `shard_loop`. The thread starts with the first job.
  VideoWorker(rtp::Loop& shard_loop, CompositorCounters& counters,
              std::function<void(const VideoResult&)> on_result);
  VideoWorker(const VideoWorker&) = delete;
  VideoWorker& operator=(const VideoWorker&) = delete;
  ~VideoWorker();

  /// False if it was a frame, and the queue is full.
  bool submit(VideoJob job);

 private:
  struct Queues;

  void run();

  std::unique_ptr<Queues> queues_;
  CompositorCounters& counters_;
  rtp::Handle results_ready_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

}  // namespace tercet::mixer
