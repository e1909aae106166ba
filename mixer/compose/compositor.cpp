#include "mixer/compose/compositor.hpp"

#include <algorithm>

#include "mixer/compose/pressure.hpp"
#include "mixer/compose/snapshot.hpp"

namespace tercet::mixer {
namespace {

constexpr Duration kTooLate = 400ms;
constexpr Duration kKeyframeSpacing = 250ms;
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
  if (const auto* frame = std::get_if<VideoJob::Decode>(&job.work)) {
    const auto input = stage->second.inputs.find(frame->source);
    if (input != stage->second.inputs.end()) decode(job.room, input->second, *frame, now);
  } else if (const auto output = stage->second.outputs.find(std::get<VideoJob::Keyframe>(job.work).view);
             output != stage->second.outputs.end()) {
    output->second.wants_keyframe = true;
  }
}

void Compositor::replan(RoomId room, VideoJob::Plan plan, Time now) {
  Stage before = std::exchange(stages_[room], {});
  Stage& stage = stages_[room];
  for (auto& [id, view] : plan.views) {
    for (const View::Tile& tile : view.tiles) {
      stage.inputs.insert(before.inputs.extract(tile.source));
      stage.inputs[tile.source];
    }
    stage.outputs.insert(before.outputs.extract(id));
    Output& output = stage.outputs[id];
    if (!output.encoder) output.due = now;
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

void Compositor::decode(RoomId room, Input& input, const VideoJob::Decode& job, Time now) {
  const bool was_skipping = input.skipping;
  input.skipping = now - job.arrival > kTooLate || (input.skipping && !job.frame.keyframe);
  if (input.skipping) {
    counters_.skipped.add();
    if (!was_skipping || now - job.arrival <= kTooLate) emit_({room, VideoResult::Damaged{job.source}});
    return;
  }
  if (!input.decoder || input.still.codec != job.codec || input.baseline != job.baseline) {
    input = {codecs::make_video_decoder(job.codec, job.baseline),
             job.baseline,
             false,
             {.codec = job.codec},
             input.next_snapshot};
  }
  if (!input.decoder) return;
  const codecs::VideoDecoder::Result result = input.decoder->decode(job.frame.bytes, input.still.picture);
  if (result.has_picture) input.still.number = ++pictures_;
  if (result.damaged) emit_({room, VideoResult::Damaged{job.source}});
  counters_.decoded.add();
  if (!result.has_picture || now < input.next_snapshot) return;
  input.next_snapshot = now + kSnapshotSpacing;
  emit_({room, VideoResult::Snapshot{job.source, snapshot(input.still.picture)}});
}

void Compositor::render(RoomId room, ViewId id, Time now, int pressure) {
  Stage& stage = stages_.at(room);
  Output& output = stage.outputs.at(id);
  const View& view = output.view;
  std::vector<const Still*> stills;
  for (const View::Tile& tile : view.tiles) {
    const Still& still = stage.inputs.at(tile.source).still;
    stills.push_back(tile.live && still.number != 0 ? &still : nullptr);
  }
  const View::Shape shape = shape_under(view, pressure);
  const bool moves = std::ranges::any_of(view.tiles, &View::Tile::live);
  const Duration period = Duration(1s) / (moves ? shape.frame_rate : kStillFrameRate);
  // Frames keep to their grid, unless a whole one has been missed.
  const Time time = now - output.due < period ? output.due : now;
  output.due = time + period;

  const codecs::VideoEncoder::Settings settings{view.codec, shape.size, shape.frame_rate, view.bitrate,
                                                view.max_unit};
  codecs::VideoEncoder::Settings at_new_bitrate = std::exchange(output.settings, settings);
  const bool same_bitrate = std::exchange(at_new_bitrate.bitrate, view.bitrate) == view.bitrate;
  if (!output.encoder || at_new_bitrate != settings ||
      (!same_bitrate && !output.encoder->set_bitrate(view.bitrate))) {
    output.encoder = codecs::make_video_encoder(settings);
  }
  if (!output.encoder) return;

  const bool keyframe = output.wants_keyframe && now - output.last_keyframe >= kKeyframeSpacing;
  codecs::CodedFrame frame = output.encoder->encode(
      output.canvas.draw(view, shape.size, stills, captions_),
      std::chrono::duration_cast<std::chrono::milliseconds>(time.time_since_epoch()), keyframe);
  if (frame.keyframe) {
    output.wants_keyframe = false;
    output.last_keyframe = now;
  }
  counters_.encoded.add();
  if (!frame.bytes.empty()) emit_({room, VideoResult::Encoded{id, std::move(frame), time}});
}

void Compositor::render_next(Time now, int pressure) {
  const Time earliest = deadline();
  if (earliest > now) return;
  for (const auto& [room, stage] : stages_) {
    const auto due =
        std::ranges::find(stage.outputs, earliest, [](const auto& entry) { return entry.second.due; });
    if (due == stage.outputs.end()) continue;
    render(room, due->first, now, pressure);
    return;
  }
}

Time Compositor::deadline() const {
  Time earliest = kNever;
  for (const auto& [room, stage] : stages_) {
    for (const auto& [id, output] : stage.outputs) earliest = std::min(earliest, output.due);
  }
  return earliest;
}

}  // namespace tercet::mixer
