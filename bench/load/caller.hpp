// One party of a run: its call, and a probe for each medium.
#pragma once

#include "bench/load/media/audio_probe.hpp"
#include "bench/load/media/recording.hpp"
#include "bench/load/media/text_probe.hpp"
#include "bench/load/media/video_probe.hpp"
#include "bench/load/wire.hpp"

namespace tercet::load {

/// What the phones play, encoded once for any number of runs.
struct Media {
  explicit Media(const Plan& plan) {
    if (plan.has(rtp::Medium::audio)) speech.emplace(plan);
    if (plan.has(rtp::Medium::video)) film.emplace(plan);
  }

  std::optional<Speech> speech;
  std::optional<Film> film;
};

struct Stage {
  AudioStage audio;
  VideoStage video;
  TextStage text;
};

class Caller final : private sip::SessionHandler, private sdp::StreamHost {
 public:
  /// A call that is not answered in this time has failed.
  static constexpr Duration kPatience = 10s;

  struct Place {
    int room;
    int seat;
    std::uint64_t seed;
    Recording* recording;  ///< May be null.
  };

  /// Places the call.
  Caller(sip::UserAgent& agent, const Address& listening, Wiring& wiring, const Media& media, Stage& stage,
         Place place);
  Caller(const Caller&) = delete;
  Caller& operator=(const Caller&) = delete;
  ~Caller() override { session_->hang_up(); }

  /// Every 20 ms, for audio and text.
  void tick(std::int64_t number);
  /// Every Film::kFrameTime.
  void tick_video();
  /// Fetches its state ahead of a tick: first its own, then what that points to.
  void prefetch(bool deep) const;
  /// Reads what is left, and completes the tally.
  void finish();
  void hang_up();

 private:
  sip::Answer on_offer(std::string_view sdp) override { return negotiator_.answer(sdp); }
  std::string make_offer(const sip::Flow& flow, bool everything) override;
  bool on_answer(std::string_view sdp) override;
  void on_offer_refused() override { negotiator_.settle(); }
  void on_progress(const sip::Message& response) override;
  void on_ended(const sip::Ending& ending) override;

  [[nodiscard]] bool reaches(bool v6) const override { return v6 == local_.is_v6(); }
  std::optional<Address> open(rtp::StreamKey key, bool v6) override;
  void configure(const rtp::StreamConfig& config) override;
  void close(rtp::StreamKey key) override;

  void fail(const std::string& cause);

  Wiring& wiring_;
  const Media& media_;
  Stage& stage_;
  Place place_;
  rtp::PerMedium<std::unique_ptr<Wire>> wires_;
  std::optional<AudioProbe> audio_;
  std::unique_ptr<TextProbe> text_;
  std::unique_ptr<VideoProbe> video_;
  sip::Tokens& tokens_;
  sdp::Negotiator negotiator_;
  std::shared_ptr<sip::Session> session_;
  Address local_;
  Time dialled_ = Clock::now();
  bool connected_ = false;
  bool finished_ = false;  ///< A bridge may end a conference as soon as one party has left.
  bool over_ = false;
  sip::Timer patience_;
};

}  // namespace tercet::load
