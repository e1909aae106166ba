#include "control/api/metrics.hpp"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace tercet::api {
namespace {

using mixer::ShardCounters;
using Labels = std::vector<prometheus::ClientMetric::Label>;

constexpr Duration kStalled = 5s;

class Report {
 public:
  explicit Report(const mixer::Engine& engine) : engine_(engine) {}

  /// Names that end in `_total` are counters, the others gauges.
  Report& family(std::string name, std::string help) {
    const auto type =
        name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge;
    families_.push_back({std::move(name), std::move(help), type, {}});
    return *this;
  }

  template <class Number>
  Report& value(Number number, Labels labels = {}) {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    metric.label = std::move(labels);
    metric.counter.value = metric.gauge.value = static_cast<double>(number);
    return *this;
  }

  template <class Pick>
  Report& sum(const Pick& pick, Labels labels = {}) {
    std::uint64_t total = 0;
    for (std::size_t shard = 0; shard < engine_.shard_count(); ++shard)
      total += pick(engine_.counters(shard)).get();
    return value(total, std::move(labels));
  }

  Report& media(rtp::Counter mixer::Counters::* counter, Labels labels = {}) {
    return sum([&](const ShardCounters& shard) -> auto& { return shard.media.*counter; }, std::move(labels));
  }

  void per_medium(rtp::Counter rtp::TrafficCounters::* counter) {
    for (const rtp::Medium medium : rtp::kMedia) {
      sum([&](const ShardCounters& shard) -> auto& { return shard.media.traffic[medium].*counter; },
          {{"medium", std::string(rtp::name_of(medium))}});
    }
  }

  void per_shard(rtp::Counter ShardCounters::* counter) {
    for (std::size_t shard = 0; shard < engine_.shard_count(); ++shard)
      value((engine_.counters(shard).*counter).get(), {{"shard", std::to_string(shard)}});
  }

  [[nodiscard]] std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  const mixer::Engine& engine_;
  std::vector<prometheus::MetricFamily> families_;
};

void add_store(Report& report, const store::Store& store) {
  const store::ScribeCounters& counters = store.counters();
  report.family("tercet_recordings", "Recordings that are open.").value(counters.recordings.load());
  report.family("tercet_recording_alarm", "1 while recordings or the call log cannot be written in full.")
      .value(store.alarm(Clock::now()).empty() ? 0 : 1);
  report.family("tercet_recording_gaps_total", "Gaps in recordings.").value(counters.gaps.get());
  report.family("tercet_state_free_bytes", "On the disk of the state folder.")
      .value(counters.free_bytes.load());
  report.family("tercet_call_log_lost_total", "Entries and log events for which there was no room.")
      .value(counters.lost_entries.load());
  if (store.senders().empty()) return;
  report.family("tercet_log_events_waiting", "Log events that a logging service has not taken yet.");
  for (const store::LogSender& sender : store.senders())
    report.value(sender.waiting(), {{"service", sender.url()}});
  report.family("tercet_log_events_refused_total", "Log events that a logging service will never take.");
  for (const store::LogSender& sender : store.senders())
    report.value(sender.refused(), {{"service", sender.url()}});
}

void add_process(Report& report) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const auto seconds = [](const timeval& time) {
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
  };
  report.family("process_cpu_seconds_total", "User and system CPU time.")
      .value(seconds(usage.ru_utime) + seconds(usage.ru_stime));
  long pages = 0;
  long resident = 0;
  if (std::ifstream("/proc/self/statm") >> pages >> resident) {
    report.family("process_resident_memory_bytes", "Resident memory.")
        .value(resident * sysconf(_SC_PAGESIZE));
  }
  std::error_code error;
  const std::filesystem::directory_iterator descriptors("/proc/self/fd", error);
  if (!error)
    report.family("process_open_fds", "Open file descriptors.").value(std::distance(descriptors, {}));
}

/// Reading the later counter first keeps the difference from going below 0.
std::uint64_t difference(const rtp::Counter& begun, const rtp::Counter& ended) {
  const std::uint64_t gone = ended.get();
  return std::max(begun.get(), gone) - gone;
}

}  // namespace

std::string render_metrics(const mixer::Engine& engine, const ControlCounters& control,
                           const store::Store* store, std::string_view version) {
  using mixer::Counters;
  Report report(engine);
  report.family("tercet_info", "The version, and how audio sockets are read.")
      .value(1, {{"version", std::string(version)},
                 {"io", engine.io_mode() == rtp::IoMode::uring ? "uring" : "plain"}});
  report.family("tercet_shards", "Media threads.").value(engine.shard_count());
  report.family("tercet_conferences", "Conferences in progress.")
      .value(difference(control.conferences_opened, control.conferences_closed));
  report.family("tercet_participants", "Parties in conferences.")
      .value(difference(control.calls_joined, control.calls_left));
  report.family("tercet_calls_waiting", "Calls in queues, those that are ringing too.")
      .value(control.calls_waiting.load());
  report.family("tercet_agents_free", "Agents who could be rung now.").value(control.agents_free.load());
  report.family("tercet_calls_abandoned_total", "Emergency calls that ended with nobody to take them.")
      .value(control.calls_abandoned.load());
  report.family("tercet_calls_abandoned_open", "Abandoned calls that nobody has called back or closed.")
      .value(control.abandoned_open.load());
  report.family("tercet_calls_total", "Calls that joined a conference.").value(control.calls_joined.get());
  report.family("tercet_calls_refused_total", "Calls that the focus refused.")
      .value(control.calls_refused.get());
  report.family("tercet_packets_received_total", "RTP and RTCP packets taken.")
      .per_medium(&rtp::TrafficCounters::received);
  report.family("tercet_packets_sent_total", "RTP and RTCP packets sent.")
      .per_medium(&rtp::TrafficCounters::sent);
  report.family("tercet_packets_rejected_total", "Packets that were malformed or not from the peer.")
      .per_medium(&rtp::TrafficCounters::rejected);
  report.family("tercet_audio_concealed_frames_total", "Frames in which missing audio was concealed.")
      .media(&Counters::audio_concealed);
  report.family("tercet_audio_discarded_packets_total", "Audio packets that came late or twice.")
      .media(&Counters::audio_discarded);
  report.family("tercet_opus_decoded_total", "Opus packets decoded. Faint background is not.")
      .media(&Counters::opus_decoded);
  report.family("tercet_opus_encoded_total", "Opus packets encoded. One may serve many listeners.")
      .media(&Counters::opus_encoded);
  report.family("tercet_text_characters_total", "Characters received.").media(&Counters::text_characters);
  report
      .family("tercet_text_loss_marks_total",
              "Loss marks made, for text lost on its way here or dropped for a slow receiver.")
      .media(&Counters::text_marks_received, {{"cause", "network"}})
      .media(&Counters::text_marks_dropped, {{"cause", "overload"}});
  report.family("tercet_video_keyframe_requests_total", "Keyframe requests sent.")
      .media(&Counters::keyframe_requests);
  report
      .family("tercet_video_frames_total",
              "Frames that the video workers decoded, encoded or skipped as too late.")
      .sum([](const ShardCounters& shard) -> auto& { return shard.video.decoded; }, {{"work", "decoded"}})
      .sum([](const ShardCounters& shard) -> auto& { return shard.video.encoded; }, {{"work", "encoded"}})
      .sum([](const ShardCounters& shard) -> auto& { return shard.video.skipped; }, {{"work", "skipped"}});
  report.family("tercet_video_pressure",
                "Steps by which a video worker has cut its pictures down to keep up.");
  for (std::size_t shard = 0; shard < engine.shard_count(); ++shard)
    report.value(engine.counters(shard).video.pressure.load(), {{"shard", std::to_string(shard)}});
  report.family("tercet_shard_load",
                "The share of a core that a shard has used lately. Admission follows it.");
  for (std::size_t shard = 0; shard < engine.shard_count(); ++shard)
    report.value(engine.counters(shard).load.load(), {{"shard", std::to_string(shard)}});
  report
      .family("tercet_floods_total",
              "Times that a media socket was left unread for sending too many packets.")
      .per_shard(&ShardCounters::floods);
  report.family("tercet_draining", "1 once the bridge takes no new conferences.")
      .value(control.draining ? 1 : 0);
  report.family("tercet_ticks_total", "Audio ticks run.").per_shard(&ShardCounters::ticks);
  report.family("tercet_late_ticks_total", "Audio ticks begun over 10 ms late.")
      .per_shard(&ShardCounters::late_ticks);
  report.family("tercet_skipped_ticks_total", "Audio ticks given up after a stall.")
      .per_shard(&ShardCounters::skipped_ticks);
  report.family("tercet_dropped_events_total", "Notices that did not fit a shard's event queue.")
      .per_shard(&ShardCounters::dropped_events);
  report.family("tercet_command_queue_full_total", "Commands that had to wait for room in a shard's queue.")
      .value(engine.full_queue_count());
  if (store != nullptr) add_store(report, *store);
  add_process(report);
  return report.text();
}

std::string health_problem(const mixer::Engine& engine, const ControlCounters& control, Time now) {
  if (now - control.heartbeat.load(std::memory_order_relaxed) > kStalled)
    return "the control thread has stalled";
  for (std::size_t shard = 0; shard < engine.shard_count(); ++shard) {
    if (now - engine.counters(shard).heartbeat.load(std::memory_order_relaxed) > kStalled)
      return "shard " + std::to_string(shard) + " has stalled";
  }
  return {};
}

}  // namespace tercet::api
