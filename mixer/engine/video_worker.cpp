#include "mixer/engine/video_worker.hpp"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>
#include "mixer/engine/spsc_queue.hpp"

#include "mixer/compose/pressure.hpp"

namespace tercet::mixer {
namespace {
constexpr int kNiceness = 5;
constexpr int kJobsPerFrame = 16;
}  // namespace

struct VideoWorker::Queues {
  moodycamel::BlockingReaderWriterQueue<VideoJob> jobs{64};
  moodycamel::ReaderWriterQueue<VideoResult> results{64};
};

VideoWorker::VideoWorker(rtp::Loop& shard_loop, CompositorCounters& counters,
                         std::function<void(const VideoResult&)> on_result)
    : queues_(std::make_unique<Queues>()),
      counters_(counters),
      results_ready_(rtp::Handle::wakeup(shard_loop, [this, deliver = std::move(on_result)] {
        for (VideoResult result; queues_->results.try_dequeue(result);) deliver(result);
      })) {}

VideoWorker::~VideoWorker() {
  if (!thread_.joinable()) return;
  stopping_ = true;
  queues_->jobs.enqueue(VideoJob());
  thread_.join();
}

bool VideoWorker::submit(VideoJob job) {
  const bool is_plan = std::holds_alternative<VideoJob::Plan>(job.work);
  if (!is_plan && queues_->jobs.size_approx() >= kMaxJobs) return false;
  if (!thread_.joinable()) thread_ = std::thread([this] { run(); });
  return queues_->jobs.enqueue(std::move(job));
}

void VideoWorker::run() {
  pthread_setname_np(pthread_self(), "video");
  // A batch thread never takes the core from a shard that is running, and a nicer one yields it sooner.
  const sched_param no_priority{};
  pthread_setschedparam(pthread_self(), SCHED_BATCH, &no_priority);
  const auto self = static_cast<id_t>(gettid());
  setpriority(PRIO_PROCESS, self, getpriority(PRIO_PROCESS, self) + kNiceness);

  Compositor compositor(counters_, [this](VideoResult result) {
    // If the shard has stalled, its receivers will ask for a keyframe.
    if (queues_->results.size_approx() < kMaxJobs) queues_->results.enqueue(std::move(result));
    results_ready_.wake();
  });
  Pressure pressure;
  while (!stopping_) {
    const Time due = compositor.deadline();
    const Time before = Clock::now();
    VideoJob job;
    const auto patience =
        std::chrono::ceil<std::chrono::microseconds>(std::clamp(due, before, before + 1s) - before);
    bool has_job = queues_->jobs.wait_dequeue_timed(job, patience.count());
    const Time start = std::min(Clock::now(), std::max(due, before));
    for (int taken = 0; has_job; has_job = ++taken < kJobsPerFrame && queues_->jobs.try_dequeue(job))
      compositor.take(std::exchange(job, {}), Clock::now());
    compositor.render_next(Clock::now(), pressure.level());
    const Time end = Clock::now();
    pressure.note(end - start, end);
    counters_.pressure.store(pressure.level(), std::memory_order_relaxed);
  }
}

}  // namespace tercet::mixer
