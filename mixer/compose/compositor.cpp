#include "mixer/compose/compositor.hpp"

#include <algorithm>

#include "mixer/compose/pressure.hpp"
#include "mixer/compose/snapshot.hpp"
#include "rtp/video/playout.hpp"

namespace tercet::mixer {
namespace {

constexpr Duration kTooLate = 400ms;
constexpr Duration kKeyframeSpacing = 250ms;
constexpr Duration kKeyframeDebt = 30ms;
constexpr Duration kStrainedKeyframeSpacing = 1s;
/// The room asks for more on behalf of receivers that cannot.
constexpr int kKeyframeSeconds = 60;
constexpr Duration kLateFrame = 33ms;
constexpr Duration kSnapshotSpacing = 1s;
constexpr int kStillFrameRate = 5;  // When no tile moves.

}  // namespace

void Compositor::take(VideoJob job, Time now) {
  if (auto* plan = std::get_if<VideoJob::Plan>(&job.work)) {
    replan(job.room, std::move(*plan), now);
    return;
  }
  const auto stage = stages_.find(job.room);
  if (stage == stages_.end()) return;
  if (auto* frame = std::get_if<VideoJob::Decode>(&job.work)) {
    const auto input = stage->second.inputs.find(frame->source);
    if (input != stage->second.inputs.end()) input->second.waiting.push_back(std::move(*frame));
    decode_due(job.room, stage->second, now);
  } else if (const auto output = stage->second.outputs.find(std::get<VideoJob::Keyframe>(job.work).view);
             output != stage->second.outputs.end()) {
    output->second.wants_keyframe = true;
  }
}

void Compositor::replan(RoomId room, VideoJob::Plan plan, Time now) {
  Stage before = std::exchange(stages_[room], {});
  Stage& stage = stages_[room];
  stage.epoch = before.outputs.empty() ? now : before.epoch;
  for (auto& [id, view] : plan.views) {
    for (const View::Tile& tile : view.tiles) {
      stage.inputs.insert(before.inputs.extract(tile.source));
      stage.inputs[tile.source];
    }
    stage.outputs.insert(before.outputs.extract(id));
    Output& output = stage.outputs[id];
    if (output.due == Time()) output.due = now;
    output.view = std::move(view);
  }
  for (const LegId leg : plan.watched) {
    stage.inputs.insert(before.inputs.extract(leg));
    stage.inputs[leg];
  }
  for (auto& [leg, input] : stage.inputs) {
    const bool watched = std::ranges::count(plan.watched, leg) > 0;
    if (!watched || input.next_snapshot == kNever) input.next_snapshot = watched ? now : kNever;
  }
  if (stage.inputs.empty() && stage.outputs.empty()) stages_.erase(room);
}

/// A picture that no view has had yet gets a little longer, so that two which come close together are both
/// seen.
Time Compositor::Input::deadline() const {
  if (waiting.empty()) return kNever;
  const Time due = waiting.front().due;
  return shown_at ? std::max(due, *shown_at + 1ns) : due + (still.number != 0 ? rtp::Playout::kSlack : 0ms);
}

Time Compositor::Stage::next_frame() const {
  Time earliest = kNever;
  for (const auto& [id, output] : outputs) earliest = std::min(earliest, output.due);
  return earliest;
}

void Compositor::decode_next(RoomId room, Input& input, Time now) {
  const VideoJob::Decode job = std::move(input.waiting.front());
  input.waiting.pop_front();
  const bool was_skipping = input.skipping;
  input.skipping = now - job.due > kTooLate || (input.skipping && !job.frame.keyframe);
  if (input.skipping) {
    counters_.skipped.add();
    if (!was_skipping || now - job.due <= kTooLate) emit_({room, VideoResult::Damaged{job.source}});
    return;
  }
  if (!input.decoder || input.codec != job.codec)
    input.decoder = codecs::make_video_decoder(input.codec = job.codec);
  if (!input.decoder) return;
  const codecs::VideoDecoder::Result result =
      input.decoder->decode(job.frame.bytes, job.quarter_turns != 0 ? input.unturned : input.still.picture);
  if (result.damaged) emit_({room, VideoResult::Damaged{job.source}});
  counters_.decoded.add();
  if (!result.has_picture) return;
  if (job.quarter_turns != 0) turn(input.unturned, job.quarter_turns, input.still.picture);
  input.still.number = ++pictures_;
  input.shown_at.reset();
  if (now < input.next_snapshot) return;
  input.next_snapshot = now + kSnapshotSpacing;
  emit_({room, VideoResult::Snapshot{job.source, snapshot(input.still.picture)}});
}

void Compositor::decode_due(RoomId room, Stage& stage, Time now) {
  // A worker that is behind must go on decoding, or its cameras' frames would pile up.
  const Time until = std::clamp(stage.next_frame(), now - kLateFrame, now);
  for (auto& [leg, input] : stage.inputs) {
    while (input.deadline() <= until || input.waiting.size() > kMaxWaiting) decode_next(room, input, now);
  }
}

bool Compositor::prepare_encoder(Output& output, const View::Shape& shape) {
  const View& view = output.view;
  codecs::VideoEncoder::Settings& has = output.settings;
  const bool fits = output.encoder && has.codec == view.codec && has.size == shape.size &&
                    has.frame_rate == shape.frame_rate && has.max_unit == view.max_unit;
  if (fits && (has.bitrate == view.bitrate || output.encoder->set_bitrate(view.bitrate))) {
    has.bitrate = view.bitrate;
    return true;
  }
  // Each new encoder costs a keyframe, so one that cannot change its rate rises only in large steps.
  if (fits && view.bitrate > has.bitrate && view.bitrate < has.bitrate * 5 / 4) return true;
  has = {view.codec,    shape.size,       shape.frame_rate, view.bitrate,
         view.max_unit, view.max_bitrate, kKeyframeSeconds};
  output.encoder = codecs::make_video_encoder(has);
  return output.encoder != nullptr;
}

void Compositor::render(RoomId room, ViewId id, Time now, int pressure) {
  Stage& stage = stages_.at(room);
  Output& output = stage.outputs.at(id);
  const View& view = output.view;
  const View::Shape shape = shape_under(view, pressure, output.rate.begin_frame(view, now));
  const bool moves = std::ranges::any_of(view.tiles, &View::Tile::live);
  const Duration period = Duration(1s) / (moves ? shape.frame_rate : kStillFrameRate);
  // Frames keep to their grid, unless a whole one has been missed.
  const Time time = now - output.due < period ? output.due : now;
  output.due = stage.epoch + (time - stage.epoch + period * 3 / 2) / period * period;
  if (output.rate.must_skip() || !prepare_encoder(output, shape)) return;

  std::vector<const Still*> stills;
  std::uint64_t newest = 0;
  for (const View::Tile& tile : view.tiles) {
    Input& input = stage.inputs.at(tile.source);
    if (!input.shown_at) input.shown_at = time;
    if (tile.live && (stills.empty() || view.layout != Layout::large))
      newest = std::max(newest, input.still.number);
    stills.push_back(tile.live && input.still.number != 0 ? &input.still : nullptr);
  }
  // On a link with no room to spare, keyframes in a row would take it all.
  const Duration spacing = output.rate.debt() > kKeyframeDebt ? kStrainedKeyframeSpacing : kKeyframeSpacing;
  codecs::CodedFrame frame =
      output.encoder->encode(output.canvas.draw(view, shape.size, stills, captions_),
                             std::chrono::duration_cast<std::chrono::milliseconds>(time.time_since_epoch()),
                             output.wants_keyframe && now - output.last_keyframe >= spacing);
  counters_.encoded.add();
  if (frame.bytes.empty()) return;
  if (!output.rate.accept(view, shape.size, frame, now)) {
    output.encoder.reset();
    return;
  }
  if (frame.keyframe) {
    output.wants_keyframe = false;
    output.last_keyframe = now;
  }
  const bool is_new = newest > std::exchange(output.newest_still, newest);
  emit_({room, VideoResult::Encoded{id, std::move(frame), time, is_new}});
}

void Compositor::render_next(Time now, int pressure) {
  std::pair<Time, RoomId> earliest{kNever, {}};
  for (auto& [room, stage] : stages_) {
    decode_due(room, stage, now);
    earliest = std::min(earliest, {stage.next_frame(), room});
  }
  const auto [time, room] = earliest;
  if (time > now) return;
  const auto& outputs = stages_.at(room).outputs;
  render(room, std::ranges::find(outputs, time, [](const auto& entry) { return entry.second.due; })->first,
         now, pressure);
}

Time Compositor::deadline() const {
  Time earliest = kNever;
  for (const auto& [room, stage] : stages_) {
    earliest = std::min(earliest, stage.next_frame());
    for (const auto& [leg, input] : stage.inputs) earliest = std::min(earliest, input.deadline());
  }
  return earliest;
}

}  // namespace tercet::mixer
