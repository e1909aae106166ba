// The heavy half of video, for any number of rooms: decodes each source once, and composes and encodes each
// view once. It takes jobs and the time, so it runs as well in a test as on a worker.
#pragma once

#include <functional>
#include <map>

#include "mixer/compose/canvas.hpp"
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
  Compositor(CompositorCounters& counters, std::function<void(VideoResult)> emit)
      : counters_(counters), emit_(std::move(emit)) {}

  void take(VideoJob job, Time now);
  /// Makes the one frame that is most overdue, if any is due.
  void render_next(Time now, int pressure);
  [[nodiscard]] Time deadline() const;

 private:
  struct Input {
    std::unique_ptr<codecs::VideoDecoder> decoder;
    bool baseline = true;
    bool skipping = false;
    Still still;
    Time next_snapshot = kNever;
  };
  struct Output {
    View view;
    Canvas canvas;
    std::unique_ptr<codecs::VideoEncoder> encoder;
    codecs::VideoEncoder::Settings settings;
    Time due;
    bool wants_keyframe = true;
    Time last_keyframe;
  };
  struct Stage {
    std::map<LegId, Input> inputs;
    std::map<ViewId, Output> outputs;
  };

  void replan(RoomId room, VideoJob::Plan plan, Time now);
  void decode(RoomId room, Input& input, const VideoJob::Decode& job, Time now);
  void render(RoomId room, ViewId id, Time now, int pressure);

  CompositorCounters& counters_;
  std::function<void(VideoResult)> emit_;
  Captions captions_;
  std::map<RoomId, Stage> stages_;
  std::uint64_t pictures_ = 0;
};

}  // namespace tercet::mixer
