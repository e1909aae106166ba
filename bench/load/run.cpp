#include "bench/load/run.hpp"

#include <unistd.h>

#include <csignal>
#include <deque>

#include "bench/load/process.hpp"
#include "bench/load/rota.hpp"

namespace tercet::load {
namespace {

using rtp::Medium;

/// For jitter buffers to adapt, keyframes to arrive and first reports to be sent.
constexpr Duration kSettling = 2s;
constexpr Duration kShortestDrain = AudioProbe::kLongestDelay + 200ms;
/// Text that takes turns in one stream, or whose loss only a report can show, takes this long.
constexpr Duration kLongestDrain = 15s;
constexpr Duration kFarewell = 5s;
constexpr double kLeastHangUpsPerSecond = 500;
constexpr std::size_t kMaxSamples = 3600;
/// Packets that are due within this time may share a wake-up: those that jitter held, and video once we are
/// busy.
constexpr Duration kBunching = 1ms;
constexpr double kBusyCpu = 50;
constexpr int kVideoSlotsPerTurn = 16;
constexpr int kDecodedRooms = 2;
constexpr int kOtherFiles = 64;

double percent(Duration cpu, Duration span) { return 100 * (cpu / 1.0s) / std::max(span / 1.0s, 1e-9L); }

class Run final : private sip::Application {
 public:
  Run(const Plan& plan, const Media& media, const std::function<void(const Sample&)>& progress)
      : plan_(plan),
        media_(media),
        progress_(progress),
        random_(plan.seed),
        network_(loop_, {.listen = phone::local_addresses(plan.phone), .tls = plan.phone.tls}),
        agent_({.product = "Tercet load",
                .outbound_proxy = plan.phone.proxy,
                .credentials = plan.phone.credentials},
               network_, network_.timers(), tokens_, *this),
        wiring_(loop_, plan, result_.tally),
        alarm_(loop_, [this] { on_alarm(); }) {
    result_.plan = plan;
    network_.attach(agent_);
    for (const int number : {SIGINT, SIGTERM})
      signals_.push_back(rtp::Handle::signal(loop_, number, [this] { interrupt(); }));
  }

  Result complete() {
    alarm_.set(start_);
    loop_.run();
    callers_.clear();
    result_.own_overflows = wiring_.overflows;
    result_.out_of_ports = wiring_.out_of_ports;
    if (!plan_.audio_folder.empty() && media_.speech)
      recording_.save(plan_.audio_folder, *media_.speech, plan_.parties - 1, plan_.parties);
    return std::move(result_);
  }

 private:
  struct Reading {
    Time at;
    Usage own;
    std::optional<Usage> server;
    std::uint64_t sent;
    std::uint64_t received;
  };

  [[nodiscard]] Reading read() const {
    return {Clock::now(), usage_of(getpid()).value_or(Usage()),
            plan_.server_pid ? usage_of(*plan_.server_pid) : std::nullopt, wiring_.traffic.sent.get(),
            wiring_.traffic.received.get()};
  }

  void on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& /*dialog*/) override {
    // A bridge may ask for a keyframe by INFO. The cameras send one every two seconds anyway.
    agent_.respond(request, request.method() == "OPTIONS" || request.method() == "INFO" ? 200 : 481);
  }

  void dial() {
    const int index = static_cast<int>(callers_.size());
    const int room = index / plan_.parties;
    const int seat = index % plan_.parties;
    if (seat == 0) {
      Stage& stage = stages_.emplace_back();
      stage.audio.first_frame = static_cast<std::int64_t>(random_() % (Speech::kTurnFrames * 60));
      stage.text.typists.resize(static_cast<std::size_t>(std::min(plan_.typists, plan_.parties)));
      stage.video.decoded = room < kDecodedRooms;
      if (media_.film) stage.video.sent.resize(static_cast<std::size_t>(media_.film->cameras()));
    }
    const bool recorded = index == plan_.parties - 1 && !plan_.audio_folder.empty();
    Caller& caller =
        callers_.emplace_back(agent_, network_.settings().listen.at(0), wiring_, media_, stages_.back(),
                              Caller::Place{room, seat, random_(), recorded ? &recording_ : nullptr});
    if (plan_.has(Medium::audio) || plan_.has(Medium::text)) ticks_.add(caller, random_());
    if (plan_.has(Medium::video)) frames_.add(caller, random_());
  }

  void enter(Phase phase, Time now) {
    phase_ = phase;
    phase_start_ = now;
  }

  void begin_window(Time now) {
    window_start_ = read();
    enter(Phase::measuring, now);
  }

  void end_window(Time now) {
    const Reading end = read();
    const Duration span = end.at - window_start_.at;
    result_.own_cpu = percent(end.own.cpu - window_start_.own.cpu, span);
    if (first_.server && window_start_.server && end.server) {
      result_.server = {percent(end.server->cpu - window_start_.server->cpu, span), end.server->resident_kb,
                        (end.server->resident_kb - first_.server->resident_kb) /
                            std::max(result_.tally.calls_connected, 1)};
    }
    enter(Phase::draining, now);
  }

  void interrupt() {
    const Time now = Clock::now();
    if (std::exchange(result_.interrupted, true)) loop_.stop();
    Window& window = result_.tally.window;
    if (phase_ == Phase::measuring) {
      window.until = now;
      end_window(now);
    } else if (phase_ < Phase::measuring) {
      window = {};
      enter(Phase::hanging_up, now);
    }
  }

  [[nodiscard]] bool drained(Duration elapsed) const {
    const Tally& tally = result_.tally;
    const bool text_is_in = tally.media[Medium::text].missing() <= tally.characters_marked;
    return elapsed >= (text_is_in || result_.interrupted ? kShortestDrain + plan_.jitter : kLongestDrain);
  }

  void direct(Time now) {
    Tally& tally = result_.tally;
    const Duration elapsed = now - phase_start_;
    const auto due = [&](double rate) { return std::min<double>(1 + elapsed / 1.0s * rate, plan_.legs()); };
    if (phase_ == Phase::calling) {
      network_.timers().set_now(now);
      while (static_cast<double>(callers_.size() + 1) <= due(plan_.calls_per_second)) dial();
      if (tally.calls_connected + tally.calls_failed < plan_.legs()) return;
      if (tally.calls_connected > 0) tally.window = {now + kSettling, now + kSettling + plan_.duration};
      enter(tally.calls_connected > 0 ? Phase::settling : Phase::hanging_up, now);
    } else if (phase_ == Phase::settling) {
      if (now >= tally.window.from) begin_window(now);
    } else if (phase_ == Phase::measuring) {
      if (now >= tally.window.until) end_window(now);
    } else if (phase_ == Phase::draining) {
      if (!drained(elapsed)) return;
      for (Caller& caller : callers_) caller.finish();
      enter(Phase::hanging_up, now);
    } else {
      network_.timers().set_now(now);
      const double rate = std::max(plan_.calls_per_second, kLeastHangUpsPerSecond);
      for (; hung_up_ < callers_.size() && static_cast<double>(hung_up_) < due(rate); last_bye_ = now)
        callers_[hung_up_++].hang_up();
      const bool nobody_there = tally.calls_connected == 0;
      if (hung_up_ == callers_.size() &&
          (!agent_.waiting() || now > last_bye_ + (nobody_there ? 100ms : kFarewell)))
        loop_.stop();
    }
  }

  void sample() {
    const Reading before = std::exchange(last_, read());
    const Duration span = last_.at - before.at;
    const double seconds = span / 1.0s;
    Sample sample{.seconds = static_cast<double>((last_.at - start_) / 1.0s),
                  .phase = phase_,
                  .legs = std::max(result_.tally.calls_connected - static_cast<int>(hung_up_), 0),
                  .failed = result_.tally.calls_failed,
                  .packets_sent = static_cast<double>(last_.sent - before.sent) / seconds,
                  .packets_received = static_cast<double>(last_.received - before.received) / seconds,
                  .own_cpu = percent(last_.own.cpu - before.own.cpu, span)};
    if (before.server && last_.server) {
      sample.server_cpu = percent(last_.server->cpu - before.server->cpu, span);
      sample.server_mb = last_.server->resident_kb / 1024;
    }
    busy_ = busy_ || sample.own_cpu > kBusyCpu;
    progress_(sample);
    if (samples_taken_++ % (1 + plan_.duration / 1s / kMaxSamples) == 0) result_.samples.push_back(sample);
  }

  /// Only a few slots per turn of the loop, so that SIP is served even when we are behind.
  void on_alarm() {
    const Time now = wiring_.now = Clock::now();
    const auto is_due = [&](const Rota& rota) {
      if (rota.deadline() <= now && phase_ == Phase::measuring)
        result_.own_lateness.add(now - rota.deadline());
      return rota.deadline() <= now;
    };
    if (is_due(ticks_)) ticks_.step([](Caller& caller, std::int64_t round) { caller.tick(round); });
    wiring_.flush();
    for (int slots = 0; slots < kVideoSlotsPerTurn && is_due(frames_); ++slots)
      frames_.step([](Caller& caller, std::int64_t /*round*/) { caller.tick_video(); });
    direct(now);
    if (now >= last_.at + 1s) sample();
    const Time delayed =
        wiring_.delayed.empty() ? kNever : std::max(wiring_.delayed.begin()->first, now + kBunching);
    alarm_.set(std::min({ticks_.deadline(), std::max(frames_.deadline(), busy_ ? now + kBunching : now),
                         delayed, phase_ == Phase::calling ? now + 1ms : kNever}));
  }

  const Plan& plan_;
  const Media& media_;
  const std::function<void(const Sample&)>& progress_;
  Result result_;
  std::mt19937_64 random_;
  rtp::Loop loop_;
  sip::Tokens tokens_;  ///< Not seeded: two runs must not share Call-IDs or keys.
  net::SocketNetwork network_;
  sip::UserAgent agent_;
  Wiring wiring_;
  Recording recording_;
  std::deque<Stage> stages_;
  std::deque<Caller> callers_;
  Time start_ = Clock::now();
  Rota ticks_{start_, mixer::kTick, 6};
  Rota frames_{start_, Film::kFrameTime, 256};
  Phase phase_ = Phase::calling;
  Time phase_start_ = start_;
  std::size_t hung_up_ = 0;
  Time last_bye_;
  Reading first_ = read();
  Reading last_ = first_;
  Reading window_start_ = first_;
  std::size_t samples_taken_ = 0;
  bool busy_ = false;
  rtp::Alarm alarm_;
  std::vector<rtp::Handle> signals_;
};

}  // namespace

Result run(const Plan& plan, const Media& media, const std::function<void(const Sample&)>& progress) {
  return std::make_unique<Run>(plan, media, progress)->complete();
}

int most_rooms(const Plan& plan) {
  const auto files = static_cast<int>(std::min<std::size_t>(rtp::raise_file_limit(), 1 << 20));
  return std::min(plan.ports.pairs(), (files - kOtherFiles) / 2) / (plan.streams() / plan.rooms);
}

}  // namespace tercet::load
