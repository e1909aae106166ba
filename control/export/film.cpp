#include "control/export/film.hpp"

namespace tercet::exporting {
namespace {

constexpr std::size_t kMostTiles = 9;
constexpr Duration kKeyframeSpacing = 2s;
constexpr Duration kStaysInView = 1s;

codecs::VideoEncoder::Settings settings_for(const Contents& contents) {
  const auto cameras =
      std::ranges::count_if(contents.parties, [](const auto& party) { return party.second.has_video; });
  // Without any, there is still a picture, since players show subtitles only on one.
  if (cameras == 0) return {.size = {640, 360}, .frame_rate = 2, .bitrate = 100'000};
  return {.size = cameras == 1 ? codecs::Size{640, 480} : codecs::Size{1280, 720},
          .frame_rate = 25,
          .bitrate = cameras == 1 ? 1'500'000 : 3'000'000};
}

}  // namespace

Film::Film(std::filesystem::path path, const Contents& contents, const Script& script)
    : path_(std::move(path)),
      contents_(contents),
      script_(script),
      cues_(cues_of(script)),
      settings_(settings_for(contents)),
      video_encoder_(codecs::make_video_encoder(settings_)),
      audio_encoder_(codecs::make_encoder(codecs::AudioCodec::opus, contents.sample_rate)) {
  if (!video_encoder_) throw std::runtime_error("the H.264 encoder cannot be started");
}

void Film::add_picture() {
  mixer::View view;
  std::vector<const mixer::Still*> stills;
  const Duration time = contents_.start + now_;
  for (const bool cameras : {true, false}) {
    for (const auto& [id, party] : contents_.parties) {
      if (party.has_video != cameras) continue;
      const mixer::Still* still = cameras ? tracks_[id].at(now_) : nullptr;
      if (time > party.last + kStaysInView) tracks_.erase(id);
      if (time < party.first || time > party.last + kStaysInView || stills.size() == kMostTiles) continue;
      const auto name = script_.names.find(id);
      view.tiles.push_back(
          {mixer::LegId{id}, name != script_.names.end() ? codecs::t140::clean_name(name->second) : ""});
      stills.push_back(still);
    }
    if (!stills.empty()) break;
  }
  const bool keyframe = now_ >= next_keyframe_;
  if (keyframe) next_keyframe_ = now_ + kKeyframeSpacing;
  const codecs::CodedFrame frame = video_encoder_->encode(
      canvas_.draw(view, settings_.size, stills, captions_), now_ / 1ms * 1ms, keyframe);
  if (frame.bytes.empty()) throw std::runtime_error("the H.264 encoder failed");
  if (!file_) file_ = Matroska::create(path_, settings_.size, settings_.frame_rate, frame.bytes);
  file_->write(Matroska::Track::video, now_, Duration(1s) / settings_.frame_rate, frame.bytes,
               frame.keyframe);
}

void Film::add_cues(Duration until) {
  for (; next_cue_ < cues_.size() && cues_[next_cue_].from < until; ++next_cue_) {
    const Cue& cue = cues_[next_cue_];
    file_->write(Matroska::Track::text, cue.from, cue.to - cue.from, rtp::as_bytes(as_subrip_text(cue)));
  }
}

void Film::add(std::span<const std::int16_t> sound) {
  if (now_ % (Duration(1s) / settings_.frame_rate) == 0s) add_picture();
  std::array<std::uint8_t, rtp::kMaxPayload> payload{};
  file_->write(Matroska::Track::audio, now_, kStep,
               Bytes(payload).first(audio_encoder_->encode(sound, payload)));
  add_cues(now_ += kStep);
}

void Film::finish() {
  add_cues(Duration::max());
  file_->finish();
}

}  // namespace tercet::exporting
