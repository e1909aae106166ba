// The heavy half of video, for any number of rooms: decodes each source once, and composes and encodes each
// view once. It takes jobs and the time, so it runs as well in a test as on a worker.
#pragma once

#include <deque>
#include <functional>
#include <map>

#include "mixer/compose/canvas.hpp"
#include "mixer/compose/rate_keeper.hpp"
#include "rtp/counters.hpp"

namespace tercet::mixer {

struct CompositorCounters {
  rtp::Counter decoded;
  rtp::Counter encoded;
  rtp::Counter skipped;  ///< Frames given up undecoded, for being too far behind.
  std::atomic<int> pressure{0};
};

class Compositor {
 public:
  /// A camera's frames that can wait to be shown. Past this, the oldest is decoded early.
  static constexpr std::size_t kMaxWaiting = 64;

  Compositor(CompositorCounters& counters, std::function<void(VideoResult)> emit)
      : counters_(counters), emit_(std::move(emit)) {}

  void take(VideoJob job, Time now);
  /// Decodes what is due, and makes the one frame that is most overdue, if any is due.
  void render_next(Time now, int pressure);
  [[nodiscard]] Time deadline() const;

 private:
  struct Input {
    std::unique_ptr<codecs::VideoDecoder> decoder;
    codecs::VideoCodec codec = codecs::VideoCodec::h264;
    std::deque<VideoJob::Decode> waiting;
    bool skipping = false;
    codecs::Picture unturned;
    Still still;
    std::optional<Time> shown_at;  ///< When `still` first went into a view.
    Time next_snapshot = kNever;

    [[nodiscard]] Time deadline() const;
  };
  struct Output {
    View view;
    Canvas canvas;
    std::unique_ptr<codecs::VideoEncoder> encoder;
    codecs::VideoEncoder::Settings settings;
    RateKeeper rate;
    std::uint64_t newest_still = 0;
    Time due;
    bool wants_keyframe = true;
    Time last_keyframe;
  };
  struct Stage {
    std::map<LegId, Input> inputs;
    std::map<ViewId, Output> outputs;
    Time epoch;  ///< Of the times at which its views are made.

    [[nodiscard]] Time next_frame() const;
  };

  void replan(RoomId room, VideoJob::Plan plan, Time now);
  void decode_next(RoomId room, Input& input, Time now);
  /// Of what must be in the stage's next frames.
  void decode_due(RoomId room, Stage& stage, Time now);
  static bool prepare_encoder(Output& output, const View::Shape& shape);
  void render(RoomId room, ViewId id, Time now, int pressure);

  CompositorCounters& counters_;
  std::function<void(VideoResult)> emit_;
  Captions captions_;
  std::map<RoomId, Stage> stages_;
  std::uint64_t pictures_ = 0;
};

}  // namespace tercet::mixer
